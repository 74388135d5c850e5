"""Floors for the accuracy on real recordings of people whom the model never saw."""

import functools

import pytest

from benchmarks import gestures, spotting
from benchmarks.repetitions import WALKING
from harken_drivers import read_recordings
from harken_models import Gesture, Recogniser, load_model, train
from harken_models.evaluation.evaluate import Split, evaluate_model
from harken_models.ready import READY_FOLDER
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


@pytest.mark.parametrize(("taught", "least_f1"), [(3, 0.95), (1, 0.90)])
def test_burst_names_each_persons_gestures_and_keeps_quiet_otherwise(taught, least_f1):
    takes = read_recordings(shared("data/utd_gestures"))
    daily = gestures.ten_minutes_of_daily_life(shared("data/wisdm_watch"))
    for person in {take.subject for take in takes}:
        f1, false_events = gestures.measure(
            [t for t in takes if t.subject == person], taught, daily
        )
        assert f1 >= least_f1
        assert false_events <= 2


def test_spot_finds_gestures_amid_other_movement():
    for _, own, other in spotting.measure(shared("data/actrectut_gesture")):
        assert own >= 0.95
        assert other >= 0.70
