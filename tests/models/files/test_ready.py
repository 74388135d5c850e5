"""The ready model `everyday`: its labels, its steps, and a device that is put down."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from harken_drivers import read_recordings
from harken_models import Activity, Recogniser, load_model, teach
from harken_models.methods.forest.onset import OnsetFeatures
from harken_models.methods.forest.rhythm import RhythmFeatures
from tests.support.movements import session, walk
from tests.support.programs import shared


@pytest.fixture(scope="module")
def everyday():
    return load_model("everyday")


def activities(model, times, values):
    recogniser = Recogniser(model)
    events = recogniser.push(times, values[:, :3]) + recogniser.finish()
    return [event for event in events if isinstance(event, Activity) and event.final]


def lying(seconds, up=(0, 0, 1), noise=0.03, rate_hz=25):
    values = np.random.default_rng(0).normal(0, noise, (round(seconds * rate_hz), 3))
    return values + 9.81 * np.array(up) / np.linalg.norm(up)


def timed(*parts, rate_hz=25):
    values = np.concatenate(parts)
    return np.arange(len(values)) / rate_hz, values


def test_it_has_the_designs_labels_and_needs_acceleration_alone(everyday):
    assert set(everyday.labels) == {"stationary", "walking", "running", "active", "not_worn"}
    assert everyday.channels == ("acc_x", "acc_y", "acc_z")


@pytest.mark.parametrize("rate_hz", [12.5, 50, 200])
@pytest.mark.parametrize("cadence_hz", [1.4, 2.0])
def test_steps_are_counted_at_any_rate_and_any_way_up(everyday, rate_hz, cadence_hz):
    values = Rotation.random(None, 3).apply(walk(60, cadence_hz, rate_hz))
    (found,) = activities(everyday, *timed(values, rate_hz=rate_hz))
    assert found.label == "walking"
    assert found.steps == pytest.approx(60 * cadence_hz, abs=3)


def test_only_a_gait_has_steps(everyday):
    found = activities(everyday, *timed(lying(20, (1, 0, 0)), walk(30), lying(20, (1, 0, 0))))
    assert [(a.label, a.steps) for a in found] == [
        ("stationary", None),
        ("walking", pytest.approx(54, abs=4)),
        ("stationary", None),
    ]


@pytest.mark.parametrize("seconds", [4, 6, 20])
def test_a_walk_is_announced_early_and_its_steps_keep_rising(everyday, seconds):
    rest = lying(10, walk(4).mean(axis=0))
    (times, values), recogniser, heard = timed(rest, walk(seconds), rest), Recogniser(everyday), []
    for rows in np.arange(len(times)).reshape(-1, 5):
        events = recogniser.push(times[rows], values[rows])
        heard += [(times[rows[-1]], event) for event in events if event.label == "walking"]
    times_s, events = zip(*heard, strict=True)
    assert times_s[0] - 10 <= 3.5
    assert np.diff(times_s).max() <= 3
    assert np.diff([event.steps for event in events[:-1]]).min(initial=1) > 0
    assert (events[-1].final, events[-1].steps) == (True, pytest.approx(1.8 * seconds, abs=2))


@pytest.mark.parametrize(
    ("name", "steps"),
    [("cycling_pocket", 0), ("noise", 0), ("jumping_jacks_10", 0), ("gentle_walk", 112)],
)
def test_only_a_walk_gives_steps_and_not_a_ride_a_set_or_noise(everyday, name, steps):
    (recording,) = read_recordings(shared(f"inputs-2/{name}.csv"))
    found = activities(everyday, recording.times, recording.values)
    assert sum(activity.steps or 0 for activity in found) == pytest.approx(steps, rel=0.03)
    assert any(activity.label in everyday.gaits for activity in found) == bool(steps)


def test_real_rides_give_few_steps(everyday):
    rides = read_recordings(shared("data/bike_pocket"))
    steps = sum(a.steps or 0 for r in rides for a in activities(everyday, r.times, r.values))
    assert steps < 15 * sum(ride.duration_s for ride in rides) / 60


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 0, -1), (0.2, 1, 0.6)])
@pytest.mark.parametrize("noise", [0, 0.02, 0.15])
def test_a_device_that_is_put_down_is_not_worn_until_it_is_picked_up(everyday, up, noise):
    found = activities(everyday, *timed(walk(20), lying(400, up, noise), walk(20)))
    (off,) = (activity for activity in found if activity.label == "not_worn")
    assert off.start < 20 + 240
    assert off.end == pytest.approx(420, abs=5)
    assert found[-1].label == "walking"


def test_someone_who_only_breathes_still_wears_it(everyday):
    values = lying(900, (0.5, 0, 1))
    values[:, 1] += 0.04 * np.sin(2 * np.pi * 0.2 * np.arange(len(values)) / 25)
    assert [activity.label for activity in activities(everyday, *timed(values))] == ["stationary"]


def test_it_can_be_taught_and_goes_on_counting(everyday):
    taught = teach(everyday, [session(("curl", 30))])
    found = activities(
        taught, *timed(walk(30, rate_hz=50), session(("curl", 20)).values[:, :3], rate_hz=50)
    )
    assert (found[0].label, found[-1].label) == ("walking", "curl")
    assert found[0].steps == pytest.approx(54, abs=5)
    assert "not_worn" in taught.labels
    assert taught.stillness is None


def test_the_rule_for_stillness_spares_the_method_and_changes_no_activity(everyday):
    times, values = timed(lying(30), walk(10), lying(30, (1, 2, 0)), lying(20, noise=0.08))
    ruled, judged = (
        [(a.label, a.start, a.end, a.steps) for a in activities(model, times, values)]
        for model in (everyday, replace(everyday, stillness=None))
    )
    assert ruled == judged
    windows = everyday.cutter().segments_in(values[::2].astype(np.float32))
    is_still = [np.ptp(window.samples, axis=0).max() <= 0.3 for window in windows]
    assert 40 < sum(is_still) < 60
    assert (everyday.judge(windows).novelty == 0).tolist() == is_still


def described(describe, values):
    table = np.empty((1, describe.count), np.float32)
    describe(values.astype(np.float32)[np.newaxis], table, 0)
    return table[0]


def test_rhythm_is_the_same_any_way_up_and_peaks_at_the_stride():
    values, rhythm = walk(6, 2.0, 12.5), RhythmFeatures([0, 1, 2], 12.5)
    turned = Rotation.random(None, 1).apply(values)
    features = described(rhythm, values)
    np.testing.assert_allclose(described(rhythm, turned), features, atol=1e-3)
    highest_of_the_vector = features[19:36:2]
    assert highest_of_the_vector[4] > 0.85 > highest_of_the_vector[:4].max()  # 0.88 to 1.12 s


@pytest.mark.parametrize("count", [1, 2, 7, 75])
def test_an_onset_is_the_same_any_way_up_however_short_the_segment(count):
    values, onset = walk(6, 2.0, 12.5)[:count], OnsetFeatures([0, 1, 2], 12.5, recent_s=3)
    turned = Rotation.random(None, 1).apply(values)
    features = described(onset, values)
    assert np.isfinite(features).all()
    np.testing.assert_allclose(described(onset, turned), features, atol=1e-3)


def test_a_real_watch_on_a_table_is_not_worn_and_quiet_people_are(everyday):
    (table,) = read_recordings(shared("data/pebble_steps/stepsamples2_watch_on_table.csv.gz"))
    assert activities(everyday, table.times, table.values)[-1].label == "not_worn"
    sessions = sorted(shared("data/galaxyppg_wrist").glob("*session*"))
    seated = sorted(shared("data/hongn_wrist").glob("*seated*"))
    for person in read_recordings(*sessions[::2], *seated[::4]):
        assert "not_worn" not in {
            a.label for a in activities(everyday, person.times, person.values)
        }


def test_on_a_watch_that_it_never_saw_it_counts_walks_and_not_drives_or_desks(everyday):
    steps, hours = {}, {}
    for day in read_recordings(shared("data/bangle_life")):
        day = replace(day, values=Rotation.random(None, 2).apply(day.values.astype(float)))  # noqa: PLW2901
        steps[day.name] = sum(a.steps or 0 for a in activities(everyday, day.times, day.values))
        hours[day.name] = day.duration_s / 3600
    assert steps["s1_walk_1834"] == pytest.approx(1834, rel=0.1)
    assert steps["s1_walk_2331"] == pytest.approx(2331, rel=0.1)
    assert 550 <= steps["s1_housework_a958_b2658"] <= 958
    seated = ["s1_drive_18", "s1_drive_29min_0", "s1_work_0"]
    assert sum(map(steps.get, seated)) - 18 < 30 * sum(map(hours.get, seated))
