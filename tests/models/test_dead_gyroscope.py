from dataclasses import replace

import numpy as np
import pytest

from harken_drivers import read_recordings
from harken_drivers.recordings import LabelSpan
from harken_models import Recogniser, teach, train
from harken_models.files.model_file import decode_model, encode_model
from tests.support.movements import gestures
from tests.support.programs import shared

MADE = ["curl", "wave"] * 3


@pytest.fixture(scope="module")
def taught():
    return train([gestures("curl", "wave", seed=seed) for seed in (1, 2)], segment="match")


def zeroed(recording, rows=slice(None)):
    values = recording.values.copy()
    values[rows, 3:] = 0
    return replace(recording, values=values)


def run(model, recording, block_s=60, *, restoring=False):
    recogniser, events = Recogniser(model), []
    for block in recording.blocks(block_s):
        events += recogniser.push(block.times, block.values, block.channels)
        if restoring:
            recogniser = Recogniser.restore(model, recogniser.state())
    return events + recogniser.finish(), " ".join(recogniser.warnings)


@pytest.mark.parametrize(
    ("rows", "ends_dead"), [(slice(None), True), (slice(420, None), True), (slice(420), False)]
)
def test_no_gesture_is_lost_as_it_dies_or_revives_however_samples_come(taught, rows, ends_dead):
    recording = zeroed(gestures(*MADE), rows)
    events, warnings = run(taught, recording)
    assert [event.label for event in events] == MADE
    assert ("gyroscope is dead" in warnings) == ends_dead
    assert run(taught, recording, 0.14)[0] == events
    assert run(taught, recording, 0.3, restoring=True)[0] == events


def test_zeros_at_rest_are_no_death_even_with_a_knock(taught):
    recording = gestures(*MADE)
    recording = zeroed(recording, np.abs(recording.values[:, 3:]).max(axis=1) < 0.2)
    recording.values[20:24, 2] += 8
    assert not recording.values[:100, 3:].any()
    recogniser = Recogniser(taught)
    for block in recording.blocks(0.1):
        recogniser.push(block.times, block.values)
        assert recogniser.running is taught


def test_no_moment_is_told_twice_by_a_model_of_activities(window_model):
    events, warnings = run(window_model, zeroed(gestures(*MADE, rest_s=0), slice(300, None)))
    before, *later = [event for event in events if getattr(event, "final", False)]
    assert "runs on acceleration alone" in warnings
    for event in later:
        assert event.start >= before.end
        before = event
    assert before.start >= 5


def test_an_older_file_gives_the_events_that_it_gave_and_a_warning(taught):
    old = decode_model(encode_model(replace(taught, drops_dead_gyroscope=False)), "old")
    recording = zeroed(gestures(*MADE))
    events, warnings = run(old, recording)
    assert events == run(replace(taught, fallback=None), recording)[0]
    assert "gyroscope is dead" in warnings


def test_training_and_teaching_do_without_it(taught):
    model = train([gestures("curl", "wave"), zeroed(gestures("curl", "wave"))], segment="match")
    assert model.channels == taught.fallback.channels
    assert "gyro_x is dead in anna" in model.provenance.warnings[0]
    assert teach(taught, [zeroed(gestures("stir"))]).channels == model.channels


def test_the_shared_recording_gives_every_gesture():
    folder = shared("inputs-2/gestures")
    takes = [(p.parent.name, read_recordings(p)[0]) for p in sorted(folder.glob("train/*/*"))]
    model = train([replace(r, labels=(LabelSpan(0, r.end_s, label),)) for label, r in takes])
    events, warnings = run(model, read_recordings(folder / "gyro_zero.csv")[0])
    assert [event.label for event in events] == ["lift", "twist"] * 3
    assert "gyroscope is dead" in warnings
