"""Real exports of logging apps, against the values that were worked out for them independently."""

import json
import shutil

import numpy as np
import pytest

from harken_drivers import read_recordings
from harken_drivers.plausibility import vectors_of
from harken_drivers.recordings.summary import summarise
from tests.support.payloads import logger, received
from tests.support.programs import shared

SAMPLES = """
    sensorlogger_iphone_2021 sensorlogger_android_2023 sensorlogger_wearos_2025
    sensorlogger_applewatch_2024 sensorlogger_applewatch_2026 live_sensorlogger_ios.json
    live_sensorlogger_android.json live_sensorserver.jsonl phyphox_iphone_semicolon
    phyphox_android_semicolon phyphox_iphone_excel.xls sensorlog_applewatch.csv sensorlog_iphone.csv
    physicstoolbox_multi.csv metabase_wrist_2019 xsens_mt_old.txt xsens_mtw.txt
    xsens_dot_quaternion.csv movella_dot_euler.csv myo_datacapture edgeimpulse_phone.json
    edgeimpulse_wand.csv wisdm_watch
"""
# In these the gyroscope has times of its own, so its first row is no sample of the joined stream.
GYRO_APART = ("sensorlogger_wearos", "sensorlog_", "metabase")


@pytest.mark.parametrize("name", SAMPLES.split())
def test_each_sample_gives_its_stated_values(name, tmp_path):
    path = shared(f"samples/{name}")
    expected = json.loads(shared("samples/expected.json").read_text())["files"][name]
    recording, *others = read_recordings(path)
    assert [other.name[-4:] for other in others] == ["-emg"] * ("emg" in expected["sensors"])
    assert len(recording.times) == expected["samples"]
    assert summarise(recording)["warnings"] == []
    if rate_hz := expected["mean_rate_hz"]:
        assert (len(recording.times) - 1) / recording.duration_s == pytest.approx(rate_hz, abs=0.01)

    total = expected["first_total_accel_android_sign_ms2"]
    assert recording.channels[0] == ("acc_x" if total else "linacc_x")
    np.testing.assert_allclose(
        recording.values[0, :3], total or expected["first_accel_ms2"], atol=3e-6
    )
    gyro = vectors_of("gyro", recording.values, recording.channels).get("gyro")
    assert (gyro is None) == (expected["first_gyro_rad_s"] is None)
    if gyro is not None:
        tolerance = 0.1 if name.startswith(GYRO_APART) else 2e-6
        np.testing.assert_allclose(gyro[0], expected["first_gyro_rad_s"], atol=tolerance)

    if path.is_dir():
        zipped, *_ = read_recordings(shutil.make_archive(tmp_path / "export", "zip", path))
        np.testing.assert_array_equal(zipped.values, recording.values)


def test_a_watchs_export_and_its_live_pushes_give_the_same_samples():
    folder = shared("samples/sensorlogger_applewatch_2026")
    header, *rows = (
        line.split(",") for line in (folder / "WristMotion.csv").read_text().splitlines()
    )
    entries = [
        {
            "name": "wrist motion",
            "time": int(row[0]),
            "values": dict(zip(header, map(float, row), strict=True)),
        }
        for row in rows
    ]
    live = received([logger(*entries[n : n + 51]) for n in range(0, len(entries), 51)], every_s=0.5)
    (saved,) = read_recordings(folder)
    assert live.blocks()[0].channels == saved.channels
    np.testing.assert_array_equal(live.times(), saved.times)
    np.testing.assert_allclose(live.values(), saved.values, atol=1e-5)


def test_a_watch_that_slept_has_a_gap():
    (recording,) = read_recordings(shared("samples/sensorlogger_applewatch_2024"))
    assert np.flatnonzero(np.diff(recording.times) > 0.5).tolist() == [203]


@pytest.mark.parametrize(("name", "samples"), [("float32", 96), ("quat-matrix-mag", 92)])
def test_a_raw_xbus_log(name, samples):
    (recording,) = read_recordings(shared(f"devices/captures/mtdata2-{name}.bin"))
    assert (recording.format, len(recording.times)) == ("Xbus log", samples)
