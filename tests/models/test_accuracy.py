"""Floors for the accuracy on real recordings of people whom the model never saw."""

import functools
import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import gestures, spotting
from benchmarks.repetitions import WALKING
from harken_drivers import read_recordings
from harken_models import Gesture, Recogniser, load_model, train
from harken_models.evaluation.evaluate import Split, evaluate_model
from harken_models.ready import READY_FOLDER
from harken_models.training.kinds import kind_of_take
from tests.support.programs import shared

SAX = functools.partial(train, method="sax", vote=7, reject=0, validate=False)


def test_sax_tells_three_kinds_of_walking_apart():
    """On every other person, and in one fold, to be quick."""
    files = sorted(shared("data/hapt").glob("s?[02468]_*"))
    known, new = read_recordings(*files[8:]), read_recordings(*files[:8])
    assert not {r.subject for r in known} & {r.subject for r in new}
    assert evaluate_model(SAX(known, labels=WALKING), new, WALKING).scores.accuracy >= 0.95


def test_sax_names_and_counts_shoulder_exercises():
    recordings = read_recordings(shared("data/spar"))
    assert Split(recordings).evaluate("sax", SAX, timed=False).scores.accuracy >= 0.80
    counts, shoulder = [], load_model("shoulder")
    for recording in recordings:
        recogniser = Recogniser(shoulder)
        events = recogniser.push(recording.times, recording.values) + recogniser.finish()
        counts.append(sum(isinstance(event, Gesture) for event in events))
    assert sum(abs(count - 20) <= 1 for count in counts) >= 0.85 * len(counts)


def test_forest_names_the_activities_of_new_people_within_five_seconds():
    split = Split(read_recordings(shared("data/spar")))
    forest = functools.partial(train, method="forest", reject=0, validate=False)
    evaluation = split.evaluate("forest", forest)
    assert evaluation.scores.macro_f1 >= 0.90
    assert evaluation.scores.median_delay_s < 5


@pytest.mark.parametrize("name", ["everyday", "shoulder", "wrist", "pocket"])
def test_a_ready_model_is_small_and_says_where_it_comes_from(name):
    provenance = load_model(name).provenance
    assert (READY_FOLDER / f"{name}.harken").stat().st_size < 3e6
    assert provenance.about.keys() == {"placement", "credit"}
    assert provenance.validation.split == "subject"


def own_takes(person, numbers):
    files = (shared("data/utd_gestures").glob(f"{person}_*-{n}.csv.gz") for n in numbers)
    return read_recordings(*sorted(itertools.chain(*files)))


def test_match_finds_gestures_as_they_are_really_made():
    (walk,) = read_recordings(shared("data/wisdm_watch/s1610_walking.csv.gz"))
    rows = defaultdict(list)
    for row, value in gestures.measure(
        own_takes("s02", "124"), own_takes("s02", "3"), walk, "match"
    ):
        rows[row].append(value)
    named = rows.pop("the other 19 that then get a name")
    assert {row: np.mean(values) for row, values in rows.items() if np.mean(values) < 0.9} == {}
    assert np.mean(named) <= 0.1


@pytest.mark.parametrize("segment", ["match", "burst"])
def test_gestures_are_named_between_rests_and_not_in_daily_life(segment):
    model = train(own_takes("s03", "123"), segment=segment)
    assert gestures.f1_of(model, gestures.joined(own_takes("s03", "4"))) >= 0.95
    days = read_recordings(*shared("data/wisdm_watch").glob("s160[12]_*"))
    days += read_recordings(shared("data/bangle_life/s1_mixed_390.csv.gz"))
    assert sum(len(gestures.named_gestures(model, day)) for day in days) <= 1


def test_every_real_gesture_is_taken_for_one_however_tightly_it_is_cut():
    for take in own_takes("s01", "1234"):
        rows = gestures.moving_part(take.values)
        tight = replace(take, times=take.times[rows], values=take.values[rows])
        assert kind_of_take(take) == kind_of_take(tight) == "gesture"


def test_spot_finds_gestures_amid_other_movement():
    for _, own, other in spotting.measure(shared("data/actrectut_gesture")):
        assert own >= 0.95
        assert other >= 0.70
