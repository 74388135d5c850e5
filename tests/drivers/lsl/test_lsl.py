"""What needs no pylsl. The trials that do are in tests/support/lab.py."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_drivers import InputError
from harken_drivers.errors import SourceError
from harken_drivers.lsl.channels import Channel, described_columns, named_columns
from harken_drivers.lsl.library import load_pylsl, name_in
from harken_drivers.lsl.stamps import Stamps
from harken_drivers.sensors import CHANNELS
from harken_drivers.sources import source_at
from harken_drivers.units import Units

NOW_S = 1.8e9


def axes(label="{}", kind="", unit=""):
    return [Channel(label.format(axis), kind, unit) for axis in "XYZ"]


@pytest.mark.parametrize(
    ("channels", "stream_type", "sensors", "units"),
    [
        (axes(unit="g"), "ACC", ["acc"], Units("g")),
        (axes("", unit="degrees per second"), "", ["gyro"], Units(None, "deg/s")),
        (axes("Acc_{}", unit="meters_per_second_squared"), "MoCap", ["acc"], Units("m/s2")),
        ([Channel("timestamp"), *axes("Accel {} (mg)")], "IMU", ["acc"], Units("mg")),
        (axes(kind="accelerometer") + axes(kind="gyroscope"), "IMU", ["acc", "gyro"], Units()),
    ],
)
def test_motion_is_found_in_a_description(channels, stream_type, sensors, units):
    columns = described_columns(channels, stream_type)
    assert list(columns.channels) == [axis for sensor in sensors for axis in CHANNELS[sensor]]
    assert (columns.units, columns.time) == (units, None)


@pytest.mark.parametrize("channels", [axes(unit="meters"), [Channel()] * 6, [Channel("ax")]])
def test_what_may_be_anything_is_not_taken_for_motion(channels):
    assert described_columns(channels, "MoCap") is None


def test_a_unit_in_columns_wins_over_the_senders():
    channels = axes(unit="g") + axes(unit="dps")
    names = ["ax (mg)", "ay (mg)", "az (mg)", "gx", "ignore", ""]
    assert named_columns(names, channels)[2:] == (
        {"acc_x": 0, "acc_y": 1, "acc_z": 2, "gyro_x": 3},
        Units("mg", "dps"),
    )


@given(st.text(), st.text(), st.text())
def test_any_text_may_describe_a_channel_beside_the_motion(label, kind, unit):
    columns = described_columns([*axes("acc{}"), Channel(f"é{label}é", kind, unit)], "IMU")
    assert list(columns.channels.values()) == [0, 1, 2]


@pytest.mark.parametrize(("first_s", "clock"), [(500, "lsl"), (NOW_S, "unix"), (9e4, "device")])
def test_stamps_on_any_clock_become_unix_times(first_s, clock):
    stamps, steps = Stamps(), np.array([-0.05, -0.02, 0])
    times = stamps.unix_times(first_s + steps, NOW_S - 500, NOW_S)
    assert stamps.clock == clock
    assert np.allclose(times - NOW_S, steps, atol=1e-5)


def test_a_noisy_offset_is_followed_in_order_and_a_jump_at_once():
    stamps, noise = Stamps(), np.random.default_rng(0).normal(0, 0.002, 500)
    chunks = np.arange(10_000).reshape(500, 20) / 1000
    offsets = NOW_S + noise + 1e-3 * chunks[:, 0]
    times = [stamps.unix_times(*each, NOW_S) for each in zip(chunks, offsets, strict=True)]
    assert np.diff(np.concatenate(times)).min() > 0.0009
    assert times[-1][-1] - NOW_S == pytest.approx(10.009, abs=0.002)
    assert stamps.unix_times(np.array([10.0]), NOW_S + 3600, NOW_S)[0] == NOW_S + 3610


def test_a_name_stays_text():
    assert name_in(source_at("""lsl://Bo's "IMU" 1/2%3F?stream=bo""").url) == """Bo's "IMU" 1/2?"""


@pytest.mark.parametrize(
    ("url", "message"),
    [("lsl://", "lsl://NAME"), ("lsl://a@b", "%40"), ("lsl://a?columns=ax,ax", "comes twice")],
)
def test_a_wrong_url_is_refused(url, message):
    with pytest.raises(InputError, match=message):
        source_at(url)


def test_a_pylsl_without_its_library_is_explained(tmp_path, monkeypatch):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library was not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pylsl")
    with pytest.raises(SourceError, match=r"PYLSL_LIB.*was not found"):
        load_pylsl()
