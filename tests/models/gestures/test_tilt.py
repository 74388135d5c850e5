"""`match` on a sensor that is held otherwise than when it was taught."""

from dataclasses import replace

import numpy as np
import pytest

from harken_drivers import read_recordings
from harken_drivers.recordings import LabelSpan
from harken_models import ModelError, Recogniser, train
from harken_models.gestures.searcher import Searcher
from tests.models.gestures.test_matches import events_of, labels_of, turned
from tests.support.movements import KNOWN, gestures, session, without_gyroscope
from tests.support.programs import shared

DIRECTIONS = {"left": (0, 1, 0), "right": (0, -1, 0), "up": (0, 0, 1), "down": (0, 0, -1)}


def stroke(label, seed=0):
    """Return a quick move of the hand in a straight line."""
    still = session(("rest", 5), seed=seed)
    values = still.values.copy()
    values[125:165, :3] += np.outer(7 * np.sin(np.linspace(0, 2 * np.pi, 40)), DIRECTIONS[label])
    return replace(still, values=values, labels=(LabelSpan(0, 5, label),))


def one_after_another(*recordings):
    values = np.concatenate([recording.values for recording in recordings])
    return replace(recordings[0], times=np.arange(len(values)) / 50, values=values)


@pytest.fixture(scope="module")
def model():
    return replace(train([gestures(*KNOWN)]), name="mine")


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize("degrees", [-45, 45])
def test_a_tilted_sensor_finds_its_gestures(model, axis, degrees):
    assert labels_of(model, turned(gestures(*KNOWN, seed=1), axis, degrees)) == list(KNOWN)


def test_directions_stay_apart_as_the_tilt_changes_with_no_gyroscope():
    model = train([without_gyroscope(stroke(label)) for label in DIRECTIONS], segment="match")
    tilts = [("x", 55), ("x", -55), ("y", 55), ("x", 0)]
    strokes = [turned(stroke(label, 1), *tilt) for tilt in tilts for label in DIRECTIONS]
    assert labels_of(model, without_gyroscope(one_after_another(*strokes))) == [*DIRECTIONS] * 4


def test_each_gesture_is_turned_back_to_its_own_posture():
    def wiggle(label, degrees):
        wave = turned(gestures("wave"), "x", degrees)
        return replace(wave, labels=(wave.labels[0]._replace(label=label),))

    model = train([wiggle("palm_down", 0), wiggle("palm_up", 150)], segment="match")
    for label, degrees in (("palm_down", -50), ("palm_up", 200)):
        assert labels_of(model, wiggle(label, degrees)) == [label]


def test_the_tilt_is_kept_in_a_saved_state_and_blocks_change_nothing(model):
    recording, events, recogniser = turned(gestures(*KNOWN, seed=1), "y", 50), [], Recogniser(model)
    for block in recording.blocks(0.7):
        events += recogniser.push(block.times, block.values)
        recogniser = Recogniser.restore(model, recogniser.state())
    assert events == events_of(model, recording)


def test_any_orientation_is_refused_for_its_reason():
    with pytest.raises(ModelError, match="tells gestures apart by their direction"):
        train([gestures(*KNOWN)], segment="match", any_orientation=True)


def test_the_made_up_inputs_give_their_stated_values():
    model = train(read_recordings(shared("inputs-2/gestures/train"), folder_labels=True))
    for name in ("plain", "tilted_45"):
        (recording,) = read_recordings(shared(f"inputs-2/gestures/{name}.csv"))
        assert labels_of(model, recording) == ["lift", "twist"] * 3


def test_a_tilt_that_is_too_great_is_warned_of_until_a_gesture_matches(model):
    recording, recogniser = gestures("wave", "curl", seed=1, rest_s=3), Recogniser(model)
    for block in turned(recording, "x", 100).blocks(0.5):
        assert recogniser.push(block.times, block.values) == []
    (warning,) = recogniser.warnings
    assert "not tilted so far" in warning
    assert len(recogniser.push(recording.times + 60, recording.values)) == 2
    assert recogniser.warnings == []


def test_a_rest_in_another_posture_does_not_spoil_a_gesture_soon_after(model):
    wave = gestures("wave", seed=1)
    soon = replace(wave, values=wave.values[70:])
    elsewhere = turned(session(("rest", 5)), "y", 55)
    assert labels_of(model, one_after_another(elsewhere, soon)) == ["wave"]


def test_stillness_that_is_not_followed_changes_no_match(model):
    rest = session(("rest", 15))
    recording = one_after_another(*(each for label in KNOWN for each in (rest, gestures(label))))
    samples, library = recording.values[::2].copy(), model.method.library_
    skipping, following = model.cutter(), model.cutter()
    following._searcher = Searcher(library.bank, model.rate_hz, 0.0, library.wholes)
    cuts, skipped = [], 0
    for first in range(0, len(samples), 7):
        cuts += skipping.push(samples[first : first + 7], ends_run=False)
        skipped += skipping._searcher._followed < first
    assert skipped > 50
    assert len(cuts) == len(KNOWN)
    expected = following.segments_in(samples)
    assert [(c.first, c.end, c.match) for c in cuts] == [
        (c.first, c.end, c.match) for c in expected
    ]
