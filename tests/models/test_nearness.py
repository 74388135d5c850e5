"""What a recogniser tells of the present movement: its nearness to each label, and its curves."""

from dataclasses import replace

import numpy as np
import pytest

from harken_models import Recogniser, teach, train, with_leniency
from harken_models.methods.sax.words import centres
from tests.support.movements import gestures, near_miss, session, training_recordings


@pytest.fixture(scope="module")
def flicks():
    return train([gestures("wave"), gestures("shake")], segment="match")


def followed(model, recording, label, block_s=0.2):
    """Return a label's nearness after each block, and the labels of the events."""
    recogniser, near, events = Recogniser(model), [], []
    for block in recording.blocks(block_s):
        events += recogniser.push(block.times, block.values, block.channels)
        near.append(recogniser.nearness()[label])
    return np.array(near), [event.label for event in events]


def test_a_gesture_rises_is_held_for_a_second_and_falls_at_rest(flicks):
    near, labels = followed(flicks, gestures("wave", seed=1), "wave")
    assert labels == ["wave"]
    assert max(near[:10].max(), near[-1]) < 0.25 < 0.8 < near.max() <= 1
    assert 5 <= (near >= 0.5).sum() <= 10
    assert followed(flicks, gestures("wave", seed=1), "shake")[0].max() < 0.5


@pytest.mark.parametrize("leniency", [0, 0.5, 1])
def test_half_is_the_limit_wherever_the_dial_is(flicks, leniency):
    model, misses = with_leniency(flicks, {"wave": leniency}), []
    for share in np.arange(0.3, 1, 0.05):
        near, labels = followed(model, near_miss(share), "wave")
        assert (near.max() >= 0.5) == ("wave" in labels)
        misses += [] if "wave" in labels else [near.max()]
    assert misses[0] > 0.35


def test_a_counter_example_keeps_it_below_half(flicks):
    false = near_miss(0.5)
    refused = (false.labels[0]._replace(label="unknown"),)
    model = teach(flicks, [replace(false, labels=refused)])
    near, labels = followed(model, false, "wave")
    assert not labels
    assert near[-8:].max() < 0.5


def test_asking_changes_nothing_and_how_often_does_not_matter(flicks):
    asked, unasked = Recogniser(flicks), Recogniser(flicks)
    for block in gestures("wave", "shake", "wave", seed=1).blocks(0.3):
        assert asked.push(block.times, block.values) == unasked.push(block.times, block.values)
        assert asked.nearness() == Recogniser.restore(flicks, unasked.state()).nearness()
        assert asked.state() == unasked.state()
    asked.finish()
    assert asked.nearness() == {"shake": 0, "wave": 0}


def test_a_set_is_near_while_it_lasts(model):
    recording = session(("curl", 16), ("rest", 8))
    near, _ = followed(model, recording, "curl", 1)
    assert near[9:16].min() >= 0.5
    assert near[0] == near[-1] == 0
    assert followed(model, recording, "wave", 1)[0].max() < 0.5


def test_a_window_is_near_only_to_what_it_is_called(window_model):
    near, _ = followed(window_model, session(("curl", 10), ("stir", 10)), "curl", 1)
    assert near[6:9].min() >= 0.5 > near[-4:].max()


def explained(model, recording):
    recogniser = Recogniser(model)
    events = recogniser.push(recording.times, recording.values)
    return recogniser.explanation(), events


def test_a_gesture_lies_over_its_template(flicks):
    why, (_, event) = explained(flicks, gestures("shake", "wave", seed=1))
    assert (why["label"], why["end"]) == ("wave", event.end)
    assert why["curves"].keys() == why["word"].keys() == why["template"].keys()
    for curve in why["curves"].values():
        assert np.corrcoef(curve["movement"], curve["template"])[0, 1] > 0.8


@pytest.mark.parametrize("published", [False, True])
def test_a_curve_is_in_the_scale_of_its_word(model, published):
    if published:
        settings = {"published": True, "central_frames": 16, "fallback": False}
        model = train(training_recordings()[:3], method="sax", settings=settings, reject=0)
    why, _ = explained(model, session(("curl", 15)))
    assert why["label"] == "curl"
    assert why["curves"].keys() == why["word"].keys()
    for name, curve in why["curves"].items():
        for spelt, drawn in (("word", "movement"), ("template", "template")):
            levels = centres(7)[[ord(letter) - ord("a") for letter in why[spelt][name]]]
            middles = (np.arange(len(levels)) + 0.5) * 60 / len(levels) - 0.5
            assert np.abs(np.interp(middles, range(60), curve[drawn]) - levels).mean() < 0.25
