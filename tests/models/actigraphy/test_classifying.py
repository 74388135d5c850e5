"""From epochs to wear, intensity and rest, on cases that can be worked by hand."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from harken_models import ModelError
from harken_models.interface import Epochs, Thresholds, classify, epochs_of, join_epochs
from tools.weeks import MONDAY_S, Wrist, day

NOON_S = MONDAY_S + 12 * 3600


def epochs(*scenes, start_s=NOON_S):
    """Make epochs of (kind, minutes). Each `still` scene is in another posture than the last."""
    parts = []
    for number, (kind, minutes) in enumerate(scenes):
        count = minutes * 12
        angle_deg = np.full(count, 30.0 * (number % 3))
        mean_g = np.tile(np.eye(3)[number % 3], (count, 1))
        sd_g = np.full((count, 3), 0.003 if kind == "still" else 0.1)
        part = Epochs(
            start_s=start_s + 5.0 * np.arange(count),
            recorded_s=np.full(count, 5.0),
            enmo_mg=np.full(count, 100.0 if kind == "walk" else 20.0),
            angle_deg=angle_deg if kind == "still" else np.resize([-20.0, -40.0], count),
            mean_g=mean_g,
            sd_g=sd_g,
            lowest_g=mean_g - 3 * sd_g,
            highest_g=mean_g + 3 * sd_g,
        )
        parts += [] if kind == "gap" else [part]
        start_s += minutes * 60
    return join_epochs(parts)


def minutes(flags):
    return flags.sum() / 12


def not_worn_min(some, **thresholds):
    return minutes(~classify(some, Thresholds(**thresholds)).worn)


def asleep(times):
    return [("still", 30)] * times


@pytest.mark.parametrize(
    ("scenes", "expected"),
    [
        ([("up", 60), ("still", 60), ("up", 60)], 60),
        ([("up", 60), ("still", 59), ("up", 60)], 0),
        ([("up", 65), ("still", 95), ("up", 60)], 75),
        ([("still", 55)], 0),
        ([("up", 120), ("still", 45)], 0),
        ([("up", 60), ("still", 10), ("gap", 40), ("still", 10), ("up", 60)], 0),
        ([("still", 600)], 600),
        # Short wear between non-wear: under 3 h and 80%, or under 6 h and 30%.
        ([("still", 60), ("up", 90), ("still", 60)], 210),
        ([("still", 60), ("up", 105), ("still", 60)], 120),
        ([("still", 600), ("up", 345), ("still", 600)], 1545),
        ([("still", 900), ("up", 360), ("still", 900)], 1800),
        ([("still", 60), ("up", 30), ("still", 60), ("up", 150), ("still", 60)], 360),
    ],
)
def test_time_not_worn(scenes, expected):
    assert not_worn_min(epochs(*scenes)) == expected


def test_two_axes_must_be_still_in_deviation_and_in_range():
    still = epochs(("still", 60))
    assert not_worn_min(replace(still, sd_g=still.sd_g * [1, 1, 5])) == 60
    assert not_worn_min(replace(still, sd_g=still.sd_g * [1, 5, 5])) == 0
    still.highest_g[100, :2] += 0.05
    assert not_worn_min(still) == 0
    assert not_worn_min(still, nonwear_range_mg=150) == 60


def test_only_worn_time_is_moderate_to_vigorous():
    some = epochs(("walk", 20), ("up", 400), ("still", 120), ("walk", 15), ("still", 120))
    assert minutes(classify(some, Thresholds()).mvpa) == 20
    assert minutes(classify(some, Thresholds(mvpa_mg=101)).mvpa) == 0


def test_rest_is_the_night_less_its_waking_and_no_nap():
    night = [*asleep(8), ("up", 20), *asleep(6)]
    found = classify(epochs(("up", 60), *asleep(2), ("up", 540), *night, ("up", 200)), Thresholds())
    assert minutes(found.rest) == 420
    assert found.nights == ((NOON_S + 660 * 60, NOON_S + 1100 * 60, None),)
    assert found.rest_is_known.all()


def test_a_night_through_noon_is_whole():
    some = epochs(("up", 1200), *asleep(14), ("up", 600))
    assert minutes(classify(some, Thresholds()).rest) == 420


def test_noon_is_the_wearers_own():
    some = epochs(("up", 60), *asleep(8), ("up", 600), *asleep(10), ("up", 60))
    assert minutes(classify(some, Thresholds()).rest) == 300
    assert minutes(classify(some, Thresholds(), ZoneInfo("America/Anchorage")).rest) == 540


def test_a_sleeper_who_lies_still_wears_the_device_and_the_night_is_doubtful():
    some = epochs(("up", 600), *asleep(4), ("still", 90), ("still", 75), *asleep(5), ("up", 200))
    found = classify(some, Thresholds())
    assert found.worn.all()
    assert minutes(found.rest) == 435
    assert "165 min with no movement" in found.nights[0].doubt
    assert not_worn_min(some, sleeper_still_min=0) == 165


def test_a_device_put_down_on_waking_is_not_worn_and_the_night_is_doubtful():
    found = classify(epochs(("up", 600), *asleep(14), ("still", 90), ("up", 200)), Thresholds())
    assert (minutes(~found.worn), minutes(found.rest)) == (90, 420)
    assert "not worn" in found.nights[0].doubt


@pytest.mark.parametrize(
    "scenes",
    [
        [("up", 600), ("still", 480), ("up", 300)],
        [("up", 600), ("gap", 480), ("up", 300)],
        [("still", 45)],
        [("still", 1440)],
    ],
)
def test_rest_is_not_known_without_a_worn_night(scenes):
    found = classify(epochs(*scenes), Thresholds())
    assert not found.rest.any()
    assert not found.rest_is_known.any()
    assert found.nights == ()


def test_a_gap_in_the_night_adds_no_rest():
    some = epochs(("up", 600), *asleep(6), ("gap", 40), *asleep(6), ("up", 200))
    found = classify(some, Thresholds())
    assert minutes(found.rest) == 360
    assert "not recorded" in found.nights[0].doubt


def test_recordings_decades_apart_and_none_at_all():
    apart = join_epochs([epochs(("still", 60), start_s=0), epochs(("up", 60))])
    assert not_worn_min(apart) == 60
    assert len(classify(Epochs(), Thresholds()).worn) == 0


def test_a_made_up_day_gives_its_truth():
    scenes = day(3)[:-1]
    truth = {kind: sum(each.minutes for each in scenes if each.kind == kind) for kind, _ in scenes}
    found = classify(epochs_of(Wrist(scenes, rate_hz=10)), Thresholds())
    assert truth["off"] - 30 < minutes(~found.worn) <= truth["off"]
    assert minutes(found.rest) == pytest.approx(truth["sleep"], abs=15)
    assert minutes(found.mvpa) == pytest.approx(truth["walk"], abs=2)


@pytest.mark.parametrize(
    "wrong", [{"mvpa_mg": -1}, {"rest_min": np.nan}, {"valid_hours": 25}, {"nonwear_min": 50}]
)
def test_a_senseless_threshold_is_refused_by_name(wrong):
    with pytest.raises(ModelError, match=next(iter(wrong))):
        Thresholds(**wrong)


def test_a_coarse_logger_that_holds_its_value_does_not_cut_the_night_short():
    some = epochs(("up", 300), *asleep(16), ("up", 300))
    flickers = slice((300 + 180) * 12, (300 + 270) * 12)
    some.angle_deg[flickers] += np.resize([0, 0.3], 90 * 12)
    assert minutes(classify(some, Thresholds()).rest) == 16 * 30
