"""Floors for the accuracy on real recordings of people whom the model never saw."""

import functools
import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from harken_drivers import read_recordings
from harken_models import load_model, train
from harken_models.evaluation.evaluate import evaluate_model
from harken_models.files.ready import READY_FOLDER
from harken_models.training.guessing import kind_of_take
from tests.support.programs import shared
from tools import datasets
from tools.scoring import gestures, sets, spotting

WALKING = ("walking", "walking_upstairs", "walking_downstairs")
SAX = functools.partial(
    train, method="sax", vote=7, reject=0, validate=False, settings={"fallback": False}
)


def test_sax_tells_three_kinds_of_walking_apart():
    """On every other person, and in one fold, to be quick."""
    files = sorted(shared("data/hapt").glob("s?[02468]_*"))
    known, new = read_recordings(*files[8:]), read_recordings(*files[:8])
    assert not {r.subject for r in known} & {r.subject for r in new}
    assert evaluate_model(SAX(known, labels=WALKING), new, WALKING).scores.accuracy >= 0.95


def test_shoulder_names_and_counts_the_sets_of_its_two_unseen_people():
    unseen = read_recordings(
        *sorted(shared("data/spar").glob("s09_*")), *sorted(shared("data/spar").glob("s10_*"))
    )
    for change in (lambda recording: recording, sets.with_rests, datasets.turned_round):
        score = sets.Score()
        sets.whole_files(load_model("shoulder"), map(change, unseen), 20, score)
        assert score.right >= 0.75 * score.sets == 21


def test_reps_counts_a_real_gym_session_and_little_else():
    truth, score = sets.true_sets(shared("data/ulift")), sets.Score()
    for recording in read_recordings(*sorted(shared("data/ulift").glob("*.gz"))[:4]):
        score.add(load_model("reps"), recording, truth[recording.name])
    assert score.counted >= 0.8 * score.sets > 40
    assert score.false <= 3


def test_forest_names_the_activities_of_new_people_within_five_seconds():
    """On every fourth person, and in one fold, to be quick."""
    everyone = read_recordings(shared("data/spar"))
    people = sorted({recording.subject for recording in everyone})
    known = [recording for recording in everyone if recording.subject not in people[::4]]
    new = [recording for recording in everyone if recording.subject in people[::4]]
    forest = train(known, method="forest", reject=0, validate=False, settings={"fallback": False})
    evaluation = evaluate_model(forest, new)
    assert evaluation.scores.macro_f1 >= 0.90
    assert evaluation.scores.median_delay_s < 5


@pytest.mark.parametrize("name", ["everyday", "reps", "shoulder", "wrist", "pocket"])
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
    named = rows.pop("others that get a name with 2 taught")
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
    _, own, other = next(spotting.measure(shared("data/actrectut_gesture")))
    assert own >= 0.95
    assert other >= 0.70
