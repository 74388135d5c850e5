"""Sets: one activity for each, with its name, its count and its range of motion."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from harken_drivers import read_recordings
from harken_drivers.recordings import LabelSpan
from harken_models import Activity, Gesture, Recogniser, load_model, teach, train
from harken_models.sets.measures import range_of_motion
from harken_models.training.guessing import kind_of_take, repetitions_of
from tests.support.movements import gestures, lifts, session, strolling, without_gyroscope
from tests.support.programs import shared


@pytest.fixture(scope="module")
def exercises():
    takes = [lifts(("raise", 10)), lifts(("twist", 10)), lifts(("tilt", 10))]
    return train(takes, method="sax")


def events_of(model, recording):
    recogniser = Recogniser(model)
    events = recogniser.push(recording.times, recording.values, recording.channels)
    return events + recogniser.finish()


def finals(model, recording):
    return [e for e in events_of(model, recording) if isinstance(e, Activity) and e.final]


def sets_in(model, recording):
    return [(activity.label, activity.count) for activity in finals(model, recording)]


@pytest.mark.parametrize(
    "manner",
    [
        {},
        {"period_s": 1},
        {"period_s": 10},
        {"rest_s": 5},
        {"hold_s": 5},
        {"rest_s": 3, "hold_s": 3},
        {"rest_s": [0, 4, 1, 5, 0.5, 2]},
        {"hold_s": [3, 0, 5, 1]},
    ],
    ids=str,
)
def test_a_set_is_one_activity_whatever_its_pace_and_its_pauses(exercises, manner):
    recording = lifts(("raise", 12), seed=1, **manner)
    assert sets_in(exercises, recording) == [("raise", 12)]
    assert sets_in(exercises, without_gyroscope(recording)) == [("raise", 12)]


def test_a_tiring_wearer_who_slows_down_and_lifts_less_makes_one_set(exercises):
    tiring = {"period_s": np.linspace(1.5, 4, 12), "degrees": np.linspace(90, 60, 12)}
    found = sets_in(exercises, lifts(("raise", 12), **tiring))
    assert found == [("raise", pytest.approx(12, abs=1))]


def test_the_count_rises_within_a_second_of_each_repetition(exercises):
    recording, recogniser, late_s = lifts(("raise", 10), rest_s=2), Recogniser(exercises), {}
    for block in recording.blocks(0.1):
        for event in recogniser.push(block.times, block.values):
            if isinstance(event, Activity) and not event.final:
                late_s[event.count] = block.times[-1] - (2 + 4 * event.count - 2)
    assert list(late_s) == list(range(1, 11))
    assert max(late_s[count] for count in range(4, 11)) < 1.2


@pytest.mark.parametrize("other", ["twist", "tilt"])
def test_a_change_of_exercise_with_no_rest_makes_two_sets(exercises, other):
    found = sets_in(exercises, lifts(("raise", 8), (other, 9), seed=1))
    assert found == [("raise", 8), (other, 9)]


def test_a_long_rest_parts_two_sets_of_one_exercise(exercises):
    recording = lifts(("raise", 6), ("raise", 7), rest_s=[0] * 5 + [12] + [0] * 7)
    assert sets_in(exercises, recording) == [("raise", 6), ("raise", 7)]


def test_walking_and_a_movement_made_twice_give_nothing(exercises):
    assert events_of(exercises, strolling(60)) == []
    assert events_of(exercises, lifts(("raise", 2))) == []


def test_a_set_has_its_tempo_and_each_repetition_its_range(exercises):
    degrees = np.linspace(100, 70, 8)
    *events, final = events_of(exercises, lifts(("raise", 8), period_s=3, degrees=degrees))
    assert [e.range_deg for e in events if isinstance(e, Gesture)] == pytest.approx(degrees, abs=3)
    assert (final.tempo_s, final.range_deg) == (pytest.approx(3, abs=0.1), pytest.approx(85, abs=3))
    assert finals(exercises, without_gyroscope(lifts(("raise", 8))))[0].range_deg is None


def test_the_range_agrees_with_a_real_devices_own_orientation():
    errors = []
    for take in read_recordings(*sorted(shared("data/myo_lis").glob("*-01.csv.gz"))):
        poses = Rotation.from_quat(take.values[::5, 6:], scalar_first=True)
        own = max(np.degrees((pose.inv() * poses).magnitude().max()) for pose in poses)
        errors.append(abs(range_of_motion(take.values, np.array([3, 4, 5]), 50.0) / own - 1))
    assert np.median(errors) < 0.1


def test_one_set_of_one_exercise_is_a_model_and_the_walk_after_it_is_no_part_of_it():
    lifting, walk = lifts(("raise", 8)), strolling(12)
    values = np.concatenate([lifting.values, walk.values])
    times = np.arange(len(values)) / 50
    take = replace(lifting, times=times, values=values, labels=(LabelSpan(0, times[-1], "raise"),))
    assert (kind_of_take(take), repetitions_of(take)) == ("exercise", 8)
    model = train([take])
    assert sets_in(model, lifts(("raise", 11), seed=1, period_s=2.6)) == [("raise", 11)]
    assert sets_in(model, lifts(("twist", 8))) == [("unknown", 8)]
    assert events_of(model, strolling(40)) == []
    assert sets_in(teach(model, [lifts(("twist", 6))]), lifts(("twist", 8))) == [("twist", 8)]


def test_each_kind_of_take_is_told_from_the_others():
    assert kind_of_take(lifts(("raise", 6), rest_s=3)) == "exercise"
    assert kind_of_take(gestures("wave", "wave", "wave")) == "gesture"
    assert kind_of_take(strolling(30)) == "activity"
    assert kind_of_take(session(("rest", 30))) == "activity"  # a posture
    assert kind_of_take(session(("rest", 3))) == "gesture"


def test_one_activity_is_enough_for_a_model():
    model = train([replace(strolling(30), labels=(LabelSpan(0, 30, "stroll"),))])
    assert [activity.label for activity in finals(model, strolling(20))] == ["stroll"]
    assert [activity.label for activity in finals(model, session(("curl", 20)))] == ["unknown"]


def test_unlabelled_rows_teach_what_is_no_set():
    takes = [lifts((label, 10), seed=n) for label in ("raise", "tilt") for n in range(3)]
    sips = [replace(lifts(("twist", 8), seed=n), labels=()) for n in range(5)]
    model = train([*takes, *sips], method="sax", segment="cycle")
    assert sets_in(model, lifts(("twist", 8), ("raise", 8), seed=7)) == [("raise", 8)]


def test_reps_counts_what_it_was_never_taught_and_leaves_walking_out():
    model = load_model("reps")
    assert (model.labels, model.channels) == (("exercise",), ("acc_x", "acc_y", "acc_z"))
    found = sets_in(model, lifts(("raise", 8), ("twist", 9), period_s=2.5))
    assert found == [("exercise", 8), ("exercise", 9)]
    assert events_of(model, strolling(60)) == []


@pytest.mark.parametrize("name", ["hold_0s", "hold_2s", "hold_4s"])
def test_the_made_up_inputs_give_their_stated_values(name):
    model = train(read_recordings(shared("inputs/reps/train")), segment="cycle", method="sax")
    (recording,) = read_recordings(shared(f"inputs/reps/{name}.csv"))
    assert sets_in(model, recording) == [("raise", 7)]
    assert [e.label for e in events_of(model, recording) if isinstance(e, Gesture)] == ["raise"] * 7


def test_samples_that_can_wait_complete_no_repetition(exercises):
    still = session(("rest", 10)).values[:1].repeat(500, axis=0)
    sets = lifts(("raise", 5), ("twist", 5), period_s=4).values
    samples = np.concatenate([still, sets, still])[::2].copy()
    waiting, eager, waited, found = exercises.cutter(), exercises.cutter(), 0, 0
    for end in range(5, len(samples), 5):
        waited += end < waiting.needed
        eager._due = 0
        cuts = [each.push(samples[end - 5 : end], ends_run=False) for each in (waiting, eager)]
        assert [cut[:2] for cut in cuts[0]] == [cut[:2] for cut in cuts[1]]
        found += len(cuts[0])
    assert found > 10
    assert waited > 160  # of 319, and 120 lie between two looks
