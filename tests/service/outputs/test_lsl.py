import pytest

from harken.events import NewEvent, Numbered
from harken.outputs.labels import Occurrences
from harken.outputs.lsl import LslOutput, marker_of
from harken_drivers import InputError
from harken_drivers.urls import SourceUrl
from tests.support import lab
from tests.support.daemon import running
from tests.support.programs import until


def test_real_outlets_feed_the_daemon_and_its_markers_come_back(model_file):
    lab.run(model_file)


def test_a_corrected_label_ends_where_it_began_and_a_label_stays_one_part():
    occurrences, markers = Occurrences(), []
    for label, end_s, final in [("curl", 12, False), ("curl", 14, False), ("up/down", 16, True)]:
        fields = {"type": "activity", "stream": "wrist", "model": "reps", "label": label}
        event = Numbered.of(1, NewEvent("bo", fields | {"start": 10, "end": end_s, "final": final}))
        markers += [marker_of(event, each) for each in occurrences.of(event)]
    assert markers == [
        ("bo/wrist/reps/curl/start", 10),
        ("bo/wrist/reps/curl/end", 10),
        ("bo/wrist/reps/up%2Fdown/start", 10),
        ("bo/wrist/reps/up%2Fdown/end", 16),
    ]


def test_a_type_that_makes_no_markers_is_refused():
    with pytest.raises(InputError, match="markers are of the types"):
        LslOutput(SourceUrl("lsl://?type=bout"))


async def test_without_pylsl_the_status_says_what_to_install():
    async with running(source="lsl://wrist", output="lsl://") as client:

        async def errors():
            status = await client.get("status")
            found = [each["error"] for each in status["sources"] + status["outputs"]]
            return all(found) and found

        assert ["pip install pylsl" in error for error in await until(errors)] == [True, True]
