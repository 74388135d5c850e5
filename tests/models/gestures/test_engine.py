"""The exported C gives the events that its model gives."""

import sys
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from harken_drivers.recordings import LabelSpan
from harken_models import ModelError, load_model, teach, train, with_leniency
from harken_models.interface import export_model
from tests.models.gestures.test_matches import turned
from tests.models.gestures.test_tilt import one_after_another
from tests.support import programs
from tests.support.movements import gestures, near_miss
from tools.scoring.exported import agreement, at_rate, compiled, events_of_c, events_of_python
from tools.scoring.parts import DRAWN, drawn

AWKWARD = 'a "b" \\ ??/ */ %s $c\né7'
SANITISERS = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"


def take(label, *parts):
    recording = gestures(*parts, rest_s=0)
    return replace(recording, labels=(LabelSpan(0, recording.duration_s, label),))


def built(model, rate_hz, folder):
    if sys.platform != "linux":
        pytest.skip("Only Linux is known to have the C compiler's sanitisers.")
    programs.program("cc")
    return compiled(model, rate_hz, folder, *SANITISERS)


def agreed_labels(program, model, stream):
    ours, theirs = events_of_c(program, stream), events_of_python(model, stream)
    assert agreement(ours, theirs) == (len(theirs), len(theirs)), (ours, theirs)
    return [label for _, label in ours]


@pytest.fixture(scope="module")
def model():
    takes = [
        gestures("curl", "wave"),
        take(AWKWARD, "shake"),
        take("long", "curl", "wave", "shake"),
    ]
    trained = train(takes, segment="match", settings={"mirror": True})
    refused = replace(near_miss(0.3), labels=take("unknown", "wave").labels)
    return replace(with_leniency(teach(trained, [refused]), {"curl": 0.3}), name=AWKWARD)


@pytest.fixture(scope="module")
def program(model, tmp_path_factory):
    return built(model, 50, tmp_path_factory.mktemp("export"))


def test_a_whole_is_one_event_and_held_parts_come_one_by_one(program, model):
    stream = one_after_another(
        gestures("curl", "wave", "shake", seed=1, rest_s=0.3),
        gestures("curl", "wave", seed=2, rest_s=0.2),
        gestures("shake", seed=3),
    )
    assert agreed_labels(program, model, stream) == ["long", "curl", "wave", AWKWARD]


def test_tilt_pace_and_the_other_arm(program, model):
    plain = gestures("wave", seed=1)
    stream = one_after_another(
        replace(plain, values=plain.values * np.float32([-1, 1, 1, 1, -1, -1])),
        gestures("wave", seed=1, pace=1.7),
        turned(plain, "y", 50),
    )
    assert agreed_labels(program, model, stream) == ["wave"] * 3


def test_a_counter_example_and_an_untaught_gesture_are_refused(program, model):
    stream = one_after_another(*map(near_miss, (0.05, 0.32, 1)))
    assert agreed_labels(program, model, stream) == ["wave"]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -3e38])
def test_dropouts_are_bridged_and_a_gap_begins_the_stream_anew(program, model, bad):
    stream = gestures("wave", "curl", "shake", seed=1)
    first, end = (round(50 * at_s) for at_s in stream.labels[1][:2])
    stream.values[:3] = stream.values[::17, 1] = stream.values[first:end] = bad
    assert agreed_labels(program, model, stream) == ["wave", AWKWARD]


def test_it_recovers_from_any_values(program):
    random, calm = np.random.default_rng(0), gestures("wave", seed=1)
    wild = random.normal(size=(600, 6)) * 10.0 ** random.uniform(-45, 14, (600, 6))
    wild[:100], wild[-30:] = 0, np.nan
    stream = one_after_another(replace(calm, values=wild.astype(np.float32)), calm)
    assert events_of_c(program, stream)[-1][1] == "wave"


@pytest.mark.parametrize(("edition", "rate_hz"), [(2, 25), (1, 119)])
def test_drawn_gestures_by_the_rules_of_each_edition(edition, rate_hz, tmp_path):
    model = train([drawn(DRAWN, 1)], segment="match")
    method = model.method.dialled({})
    method.adopt(list(model.labels), msgspec.structs.replace(method.learnt_, edition=edition))
    model, stream = replace(model, method=method), at_rate(drawn([*DRAWN] * 2, 2), rate_hz)
    assert len(agreed_labels(built(model, rate_hz, tmp_path), model, stream)) >= len(DRAWN)


@pytest.mark.parametrize("rate_hz", [0, 9, 1001, np.nan])
def test_an_unusable_rate_is_refused(model, rate_hz):
    with pytest.raises(ModelError, match="from 10 to 1000 Hz"):
        export_model(model, rate_hz)


def test_another_kind_is_refused():
    with pytest.raises(ModelError, match="only gestures of --segment match"):
        export_model(load_model("everyday"), 50)
