"""From samples to epochs: ENMO, the angle, gaps, clipping and calibration."""

import io
import itertools

import numpy as np
import pytest

from harken_drivers import Recording
from harken_drivers.sensors import G
from harken_models.actigraphy.calibration import calibrate
from harken_models.interface import Epochs, epochs_of, join_epochs
from tools.weeks import MONDAY_S, Scene, Wrist

ACC = ("acc_x", "acc_y", "acc_z")
FACES = np.vstack([np.eye(3), -np.eye(3)])
CORNERS = np.array(list(itertools.product([-1, 1], repeat=3))) / np.sqrt(3)
SCALE, OFFSET_G = np.array([1.03, 0.97, 1.02]), np.array([0.04, -0.03, 0.05])


def recording(values_g, rate_hz=10, *, times=None, channels=ACC):
    times = np.arange(len(values_g)) / rate_hz if times is None else times
    values = (G * np.asarray(values_g)).astype(np.float32)
    return Recording(name="wrist", times=MONDAY_S + times, values=values, channels=channels)


def bouncing(samples):
    """Half of the samples read 1.4 g and half 0.6 g, so ENMO is 200 mg."""
    return np.resize([[0, 0, 1.4], [0, 0, 0.6]], (samples, 3))


def on_a_table(orientations):
    lying = np.repeat(orientations, 700, axis=0)
    noise = np.random.default_rng(0).normal(0, 0.003, lying.shape)
    return recording(lying * SCALE + OFFSET_G + noise)


def assert_same(one, other):
    for name, array in one.to_arrays().items():
        np.testing.assert_array_equal(array, other.to_arrays()[name], name)


@pytest.mark.parametrize("rate_hz", [10, 12.4, 100, 800])
def test_enmo_drops_what_is_under_one_g_before_the_mean(rate_hz):
    epochs = epochs_of(recording(bouncing(round(20 * rate_hz)), rate_hz))
    assert (epochs.start_s - MONDAY_S).tolist() == [0, 5, 10, 15]
    assert epochs.enmo_mg == pytest.approx(200, abs=0.01)
    assert epochs.recorded_s == pytest.approx(5)
    assert epochs.sd_g[:, 2] == pytest.approx(0.4, abs=1e-4)


def test_the_angle_is_that_of_z_and_ignores_a_knock():
    values = np.tile([np.sqrt(0.75), 0, 0.5], (150, 1))
    values[70:75] = [0, 3, -3]
    assert epochs_of(recording(values)).angle_deg == pytest.approx(30, abs=1e-3)


def test_gaps_and_dropouts_are_not_recorded():
    times = np.concatenate([np.arange(100), 600 + np.arange(100)]) / 10
    values = bouncing(200)
    values[10:30, 1], values[150:] = np.nan, np.inf
    epochs = epochs_of(recording(values, times=times))
    assert (epochs.start_s - MONDAY_S).tolist() == [0, 5, 60]
    assert epochs.recorded_s == pytest.approx([2.9, 5, 5], abs=1e-3)
    assert epochs.enmo_mg == pytest.approx(200, abs=0.01)


def test_irregular_times_leave_no_gaps():
    times = np.cumsum(np.random.default_rng(0).uniform(0, 0.2, 3000))
    epochs = epochs_of(recording(bouncing(3000), times=times))
    assert epochs.recorded_s[:-1] == pytest.approx(5)
    assert epochs.enmo_mg.mean() == pytest.approx(200, abs=1)


@pytest.mark.parametrize("filler", [[0, 0, 1.03], [0, 0, 0]])
def test_filled_idle_sleep_is_recorded_and_is_no_movement(filler):
    epochs = epochs_of(recording(np.vstack([bouncing(50), np.tile(filler, (1000, 1))])))
    assert epochs.enmo_mg == pytest.approx([200] + 20 * [0], abs=0.01)


def test_a_stuck_sensor_is_left_out_but_a_cut_peak_is_not():
    peaks = np.resize([[0, 0, 8], [0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0]], (50, 3))
    epochs = epochs_of(recording(np.vstack([peaks, np.tile([8, 0, 1], (100, 1)), bouncing(50)])))
    assert epochs.enmo_mg == pytest.approx([1400, 200], abs=0.01)
    assert epochs.notes == ("left out 10 s in which the sensor was stuck at its limit",)


@pytest.mark.parametrize(
    ("channels", "values", "why"),
    [
        (("gyro_x", "gyro_y", "gyro_z"), bouncing(100), "no usable samples"),
        (("arm.acc_x", "arm.acc_y", "arm.acc_z"), bouncing(100), "no usable samples"),
        (ACC, bouncing(100) * np.nan, "no usable samples"),
        (ACC, bouncing(1), "no usable samples"),
        (ACC, bouncing(100) - [0, 0, 0.99], "gravity"),
    ],
)
def test_without_one_accelerometer_that_feels_gravity_there_are_no_epochs(channels, values, why):
    epochs = epochs_of(recording(values, channels=channels))
    assert len(epochs) == 0
    assert why in epochs.notes[0]


@pytest.mark.parametrize("block_s", [0.7, 61, 1e6])
def test_how_the_blocks_are_split_changes_nothing(block_s):
    wrist = Wrist([Scene("off", 1.5), Scene("walk", 0.3)] * 14, 10, MONDAY_S + 442.37)

    class Split:
        def blocks(self, _):
            return wrist.blocks(block_s)

    whole = epochs_of(wrist)
    assert whole.calibration.applied
    assert_same(epochs_of(Split()), whole)


def test_epochs_are_stored_with_no_pickle():
    epochs, file = epochs_of(on_a_table(FACES)), io.BytesIO()
    np.savez(file, **epochs.to_arrays())
    file.seek(0)
    loaded = Epochs.from_arrays(np.load(file, allow_pickle=False))
    assert loaded.calibration == epochs.calibration
    assert_same(loaded, epochs)


def test_joined_overlaps_count_once_and_the_fuller_epoch_wins():
    early = epochs_of(recording(bouncing(120)))
    late = epochs_of(recording(bouncing(130), times=7 + np.arange(130) / 10))
    joined = join_epochs([late, Epochs(), early, early])
    assert (joined.start_s - MONDAY_S).tolist() == [0, 5, 10, 15]
    assert joined.recorded_s == pytest.approx(5)


def test_a_calibrated_device_on_a_table_reads_no_movement_in_any_orientation():
    table = on_a_table(np.vstack([FACES, CORNERS]))
    raw, epochs = epochs_of(table, calibrated=False), epochs_of(table)
    assert (raw.calibration.applied, raw.calibration.reason) == (False, "turned off")
    assert raw.enmo_mg.max() > 65
    assert epochs.enmo_mg.max() < 3
    assert epochs.calibration.scale == pytest.approx(1 / SCALE, abs=1e-3)
    assert epochs.calibration.offset_g == pytest.approx(-OFFSET_G / SCALE, abs=1e-3)
    assert epochs.calibration.error_before_mg > 30
    assert epochs.calibration.worst_error_mg < 1


@pytest.mark.parametrize("orientations", [FACES[:5], CORNERS[[0, 7]]])
def test_too_few_orientations_change_nothing(orientations):
    epochs = epochs_of(on_a_table(orientations))
    assert "enough orientations" in epochs.calibration.reason
    assert epochs.calibration.error_after_mg == epochs.calibration.error_before_mg
    assert epochs.enmo_mg.max() > 40


def test_a_device_that_is_never_still_has_no_error_to_give():
    calibration = epochs_of(recording(bouncing(600))).calibration
    assert (calibration.reason, calibration.error_before_mg) == ("the device was never still", None)


def test_a_correction_that_leaves_ten_mg_is_refused():
    calibration = calibrate(np.vstack([FACES * 1.05, CORNERS * 0.95]))
    assert not calibration.applied
    assert "would still be" in calibration.reason


def test_a_small_mean_error_does_not_hide_one_bad_orientation():
    good = np.vstack([FACES, CORNERS[1:]]).repeat(100, axis=0)
    points = np.vstack([good, 1.03 * CORNERS[:1].repeat(10, axis=0)])
    calibration = calibrate(points * SCALE + OFFSET_G)
    assert calibration.error_after_mg < 1
    assert calibration.reason == "the error in one orientation is still 30 mg"
