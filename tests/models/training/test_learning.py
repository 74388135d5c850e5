"""Unknown, discovery, teaching and routines, on made-up movements."""

from dataclasses import replace

import numpy as np
import pytest

from harken_drivers.recordings import LabelSpan
from harken_models import Activity, ModelError, Recogniser, Routine, load_model, teach, train
from harken_models.events import Sighting
from harken_models.files.model_file import decode_model, encode_model
from harken_models.methods import METHODS
from harken_models.stages.calibration import Calibration
from harken_models.training import takes
from harken_models.training.teaching import spans_like
from tests.support.movements import KNOWN, gestures, session, training_recordings


def events_of(model, recording, kind=object):
    recogniser = Recogniser(model, discover=True)
    events = recogniser.push(recording.times, recording.values) + recogniser.finish()
    return [e for e in events if isinstance(e, kind) and getattr(e, "final", True)]


def labels_of(model, recording, kind=object):
    return [event.label for event in events_of(model, recording, kind)]


def in_routines(*routines, seed=0):
    """Return a recording of (routine, parts)."""
    spans, at_s = [], 0
    for name, parts in routines:
        spans.append(LabelSpan(at_s, at_s := at_s + sum(s for _, s in parts), name))
    recording = session(*(part for _, parts in routines for part in parts), seed=seed)
    return replace(recording, routines=tuple(spans))


GYM, BAR = ("gym", [("curl", 8), ("wave", 8)] * 2), ("bar", [("shake", 8), ("wave", 8)] * 2)
ALONE = {"fallback": False}
"""A second model, for streams with no gyroscope, would double the training."""


@pytest.fixture(scope="module")
def forest(forest_file):
    return load_model(forest_file)


@pytest.fixture(scope="module")
def with_routines():
    return train([in_routines(GYM, BAR, GYM, BAR)], method="layered", settings=ALONE)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refuses_after_one_example(method):
    model = train([gestures(*KNOWN)], method=method, segment="burst")
    assert labels_of(model, gestures(*KNOWN, seed=1)) == list(KNOWN)
    jolted = gestures("stir")
    jolted.values[100:180] += np.random.default_rng(0).normal(0, 8, (80, 6))
    assert labels_of(model, jolted) == ["unknown"]


def test_background_movement_lowers_a_guessed_threshold():
    def with_a_near_miss():
        recording = gestures("wave")
        recording.values[:, 3] *= 0.3
        recording.values[:, 0] *= 1.8
        return replace(recording, labels=())

    alone = train([gestures(*KNOWN)], segment="burst")
    assert labels_of(alone, with_a_near_miss()) == ["wave"]
    warned = train([gestures(*KNOWN), with_a_near_miss()], segment="burst")
    assert labels_of(warned, with_a_near_miss()) == ["unknown"]
    assert labels_of(warned, gestures(*KNOWN, seed=1)) == list(KNOWN)


@pytest.mark.parametrize("discovery", ["novelty", "mixture"])
def test_only_what_stays_unknown_is_sighted(discovery):
    model = train(
        training_recordings(), method="layered", settings=ALONE | {"discovery": discovery}
    )
    first, again = events_of(model, session(("wave", 20), ("stir", 35), seed=4), Sighting)
    (other,) = events_of(model, session(("sweep", 20)), Sighting)
    assert (first.start, first.end) == pytest.approx((20, 35), abs=2)
    assert model.discoverer.same_as(again.signature, [other.signature, first.signature]) == 1
    assert model.discoverer.same_as(other.signature, [first.signature]) is None
    passing = session(("wave", 20), ("stir", 6), ("curl", 20), ("sweep", 5), ("rest", 60))
    assert events_of(model, passing, Sighting) == []


def test_three_alike_gestures_are_a_sighting_and_two_are_not():
    model = train([gestures(*KNOWN)], segment="burst")
    assert events_of(model, gestures("stir", "sweep", "stir", "wave"), Sighting) == []
    (sighting,) = events_of(model, gestures("stir", "sweep", "stir", "wave", "stir"), Sighting)
    assert len(sighting.excerpts) == 3


def test_what_is_collected_counts_only_where_it_shows_the_discovery(forest):
    (sighting,) = events_of(forest, session(("stir", 20)), Sighting)
    collected = session(("rest", 10), ("stir", 20), ("wave", 20))
    (span,) = spans_like(forest, collected, sighting.signature)
    assert span == pytest.approx((10, 30), abs=2.6)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        *((method, {}) for method in METHODS),
        ("sax", {"fallback": True}),
        ("sax", {"published": True}),
        ("layered", {"discovery": "mixture"}),
    ],
)
def test_any_model_is_taught_again_and_again_from_its_file(method, settings):
    chosen = ALONE | settings
    model = train(training_recordings(), method=method, reject=0, validate=False, settings=chosen)
    for label in ("stir", "sweep"):
        model = teach(decode_model(encode_model(model), "m"), [session((label, 20))])
    model = decode_model(encode_model(model), "m")
    assert model.provenance.taught_s == {"stir": 20, "sweep": 20}
    for label in (*KNOWN, "stir", "sweep"):
        assert labels_of(model, session((label, 20), seed=4), Activity) == [label]


def test_taught_labels_that_are_alike_are_not_withheld_for_it(forest):
    unsure = replace(forest, calibration=Calibration(unsure_below=0.7))
    twin = replace(session(("stir", 20), seed=3), labels=(LabelSpan(0, 20, "whisk"),))
    taught = teach(unsure, [session(("stir", 20)), twin, session(("sweep", 20))])
    taught, either = decode_model(encode_model(taught), "m"), session(("stir", 20), seed=6)
    assert set(labels_of(taught, either, Activity)) in ({"stir"}, {"whisk"}, {"stir", "whisk"})
    assert "unknown" in labels_of(replace(taught, calibration=unsure.calibration), either, Activity)
    thresholds = dict(zip(taught.verdict_labels, taught.thresholds, strict=True))
    assert thresholds["sweep"] == pytest.approx(0.7, abs=0.05)
    assert thresholds["curl"] == 0.7


def test_a_label_taught_later_has_the_earlier_ones_as_rivals(forest):
    unsure = replace(forest, calibration=Calibration(unsure_below=0.7))
    first = teach(unsure, [session(("stir", 20))])
    assert first.calibration == unsure.calibration
    twin = replace(session(("stir", 20), seed=3), labels=(LabelSpan(0, 20, "whisk"),))
    second = teach(first, [twin])
    third = teach(second, [session(("sweep", 20))])
    assert third.calibration.taught_below["whisk"] == second.calibration.taught_below["whisk"] < 0.5


def test_takes_too_short_to_halve_leave_the_threshold_alone(model):
    unsure = replace(model, calibration=Calibration(unsure_below=0.4))
    taught = teach(unsure, [session(("stir", 20)), session(("sweep", 6))])
    assert {"stir", "sweep"} < set(taught.labels)
    assert taught.calibration == unsure.calibration


def test_a_weaker_gesture_than_any_before_can_be_taught():
    faint = gestures("stir")
    faint.values[:] = (faint.values - [0, 0, 9.81, 0, 0, 0]) / 4 + [0, 0, 9.81, 0, 0, 0]
    model = train([gestures(*KNOWN)], segment="burst")
    assert labels_of(model, faint) == []
    assert labels_of(teach(model, [faint]), faint) == ["stir"]


def test_teaching_names_what_is_wrong(model):
    take = session(("stir", 20))
    with pytest.raises(ModelError, match="anna: the model needs acc_x"):
        teach(model, [replace(take, values=take.values[:, 3:], channels=take.channels[3:])])
    with pytest.raises(ModelError, match="no repetitions were found in stir"):
        teach(model, [replace(take, values=session(("rest", 20)).values)])


def test_routines_come_from_a_column(with_routines):
    events = events_of(with_routines, in_routines(BAR, GYM, seed=1), Routine)
    assert [event.label for event in events] == ["bar", "gym"]
    assert events[0].end == events[1].start == pytest.approx(32, abs=4)


def test_the_published_bag_decides_once_when_it_is_full():
    model = train([in_routines(GYM, BAR, GYM, BAR)], method="layered", settings=ALONE | {"bag": 32})
    events = events_of(model, in_routines(BAR, GYM), Routine)
    assert [(event.label, event.start) for event in events] == [("bar", 0), ("gym", 32)]


def test_a_routine_is_taught_from_takes_and_the_earlier_ones_stay(forest, with_routines):
    cooking = [in_routines(("cooking", [(label, 20)])) for label in ("stir", "sweep")]
    mixed = session(*[("stir", 10), ("sweep", 10)] * 2, seed=1)
    assert labels_of(teach(forest, cooking), mixed, Routine) == ["cooking"]
    assert labels_of(teach(forest, cooking), session(("wave", 40)), Routine) == []
    both = decode_model(encode_model(teach(with_routines, cooking)), "m")
    assert labels_of(both, mixed, Routine) == ["cooking"]
    assert labels_of(both, in_routines(GYM, seed=1), Routine) == ["gym"]


def test_a_new_label_leaves_the_routines_as_they_were(with_routines):
    taught = teach(with_routines, [replace(session(("stir", 20)), labels=(LabelSpan(0, 20, "a"),))])
    assert labels_of(taught, in_routines(BAR, GYM, seed=1), Routine) == ["bar", "gym"]


def test_a_take_that_is_empty_or_clipped_is_warned_of():
    cut, saturated = gestures("curl"), session(("wave", 5))
    cut = replace(cut, times=cut.times[:160], values=cut.values[:160])
    saturated.values[:] = (saturated.values * 4).clip(-19.6, 19.6)
    assert takes.faults_of(gestures("wave")) == takes.faults_of(session(("wave", 5))) == []
    assert "empty" in takes.faults_of(session(("rest", 5)))[0]
    assert "under way at its end" in takes.faults_of(cut)[0]
    assert "the sensor's range" in takes.faults_of(saturated)[0]


def test_a_take_that_is_more_like_another_label_is_warned_of(model):
    others = [gestures(label, seed=seed) for label in KNOWN for seed in (1, 2)]
    wrong = replace(gestures("wave"), labels=(LabelSpan(0, 9, "curl"),))
    assert takes.mistaken_among(wrong, others) == "wave"
    assert takes.mistaken_among(gestures("curl"), others) is None
    assert takes.mistaken_by(model, replace(session(("wave", 9)), labels=wrong.labels)) == "wave"
    assert takes.mistaken_by(model, session(("stir", 9))) is None
