"""Gestures that contain other taught ones, and the hand easing back."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from harken_drivers.recordings import LabelSpan
from harken_models import Recogniser, train
from tests.support.movements import gestures
from tools.scoring.gestures import named_gestures
from tools.scoring.parts import DRAWN, drawn

WHOLES = {"double": ("shake", "shake"), "long": ("curl", "wave", "shake")}


def whole(label):
    take = gestures(*WHOLES[label], rest_s=0)
    return replace(take, labels=(LabelSpan(0, take.duration_s, label),))


@pytest.fixture(scope="module")
def model():
    return train([gestures("shake", "curl", "wave"), *map(whole, WHOLES)], segment="match")


@pytest.fixture(scope="module")
def drawing():
    return train([drawn(DRAWN, 1)], segment="match")


def labels_of(model, recording):
    return [event.label for event in named_gestures(model, recording)]


@pytest.mark.parametrize("pause_s", [0, 0.2, 0.6])
@pytest.mark.parametrize("label", WHOLES)
def test_a_whole_is_announced_once_whatever_its_pauses(model, label, pause_s):
    assert labels_of(model, gestures(*WHOLES[label], seed=1, rest_s=pause_s)) == [label]


@pytest.mark.parametrize(
    ("parts", "rest_s"), [(["curl", "wave"], 0.2), (["curl", "shake"], 0.2), (["shake"] * 2, 2)]
)
def test_parts_are_announced_in_order_when_the_whole_does_not_come(model, parts, rest_s):
    recording = gestures(*parts, seed=1, rest_s=rest_s)
    assert [e.label for e in Recogniser(model).push(recording.times, recording.values)] == parts


@pytest.mark.parametrize(("label", "waits"), [("curl", True), ("wave", False)])
def test_only_what_may_become_a_whole_waits(model, label, waits):
    recording = gestures(label, seed=1)
    soon = recording.times < recording.labels[0].end_s
    assert len(Recogniser(model).push(recording.times[soon], recording.values[soon])) == 1 - waits


def test_a_held_match_survives_any_split_and_a_restart(model):
    recording = gestures("curl", "wave", "shake", "curl", "wave", seed=1, rest_s=0.3)
    expected, events, recogniser = named_gestures(model, recording), [], Recogniser(model)
    for rows in np.array_split(np.arange(len(recording.times)), 37):
        events += recogniser.push(recording.times[rows], recording.values[rows])
        recogniser = Recogniser.restore(model, recogniser.state())
    assert events == expected
    assert [event.label for event in events] == ["long", "curl", "wave"]


def test_a_square_is_not_its_sides_and_easing_back_is_nothing(drawing):
    labels = ["square", "up", "square", "clockwise", "corner"]
    recording = drawn(labels, 2)
    assert labels_of(drawing, recording) == labels
    method = drawing.method.dialled({})
    method.adopt(list(drawing.labels), msgspec.structs.replace(method.learnt_, edition=1))
    assert len(labels_of(replace(drawing, method=method), recording)) > len(labels)
