"""The payloads of phones, watches and boards."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harken_drivers import InputError
from harken_drivers.notices import Remark, SignAssumed
from harken_drivers.simulators.watch import wrist_motion
from tests.support.payloads import NOW_S, logger, received
from tests.support.programs import shared

NOW_NS = NOW_S * 10**9
G = 9.80665


def entry(name, x=0, y=0, z=0, time=NOW_NS, **extra):
    return {"name": name, "time": time, "values": {"z": z, "y": y, "x": x}, **extra}


@pytest.mark.parametrize(
    "name",
    ["live_sensorlogger_ios.json", "live_sensorlogger_android.json", "live_sensorserver.jsonl"],
)
def test_real_payloads_give_their_stated_values(name):
    expected = json.loads(shared("samples/expected.json").read_text())["files"][name]
    data = shared(f"samples/{name}").read_bytes()
    items = received(data.splitlines() if name.endswith("l") else [data], rate=2)
    values, stated = items.values(), expected["first_total_accel_android_sign_ms2"]
    stated += expected["first_gyro_rad_s"] or []
    assert len(values) == expected["samples"]
    np.testing.assert_allclose(values[0, : len(stated)], stated, atol=2e-6)
    if expected[
        "mean_rate_hz"
    ]:  # the device's own times count, and not the rate that was asked for
        assert 1 / np.diff(items.times()).mean() == pytest.approx(
            expected["mean_rate_hz"], abs=0.01
        )
        assert items.times()[0] == pytest.approx(NOW_S, abs=1)


APPLE_WATCH = wrist_motion(NOW_NS, np.array([0, 0, G, 0, 0, 0, 1, 0, 0, 0]))
STANDARDISED = {f"{key}{axis}": 0 for key in ("acceleration", "gravity") for axis in "XYZ"}
AT_REST = {
    "android": logger(entry("accelerometer", accuracy=3), entry("gravity", z=G)),
    "android, total alone": logger(entry("totalacceleration", z=G)),
    "iphone": logger(entry("accelerometer"), entry("gravity", z=-G)),
    "iphone, in g": logger(entry("accelerometeruncalibrated", z=-1)),
    "apple watch": logger(APPLE_WATCH),
    "standardised": logger(APPLE_WATCH | {"values": STANDARDISED | {"gravityZ": G}}),
    "airpods": logger(
        APPLE_WATCH | {"name": "headphone", "values": STANDARDISED | {"gravityZ": -G}}
    ),
    "wear os": logger(entry("Watch Accelerometer"), entry("watchgravity", z=G)),
    "sensorlog": {
        "loggingTime": "2026-12-21 05:46:40.000 -0500",
        "accelerometerTimestamp_sinceReboot": "77.5",
        "motionRotationRateX": "null",
        **{
            f"accelerometerAcceleration{a}": v for a, v in zip("XYZ", ["0", "0", "-1"], strict=True)
        },
    },
    "sensorspot": {"type": "android.sensor.accelerometer", "timestamp": 5, "values": [0, 0, G]},
    "board": {"Ax": 0, "Ay": 0, "Az": G, "t": 1500},
    "board, as text": {"imu": {"accX": "0", "accY": "0", "accZ": str(G)}},
    "board, by sensor": {"accel": {"x": 0, "y": 0, "z": G}, "timestamp": NOW_S * 1000},
    "bangle": {"x": 0, "y": 0, "z": 1, "diff": 0, "mag": 1},
}


@pytest.mark.parametrize("message", AT_REST.values(), ids=AT_REST)
def test_a_resting_device_reads_one_g_upwards_now(message):
    (block,) = received([message]).blocks()
    assert block.channels[:3] == ("acc_x", "acc_y", "acc_z")
    np.testing.assert_allclose(block.values[0, :3], [0, 0, G], rtol=1e-6)
    assert block.times == pytest.approx([NOW_S], abs=1e-3)


def test_without_gravity_it_is_linacc():
    (block,) = received([logger(entry("accelerometer", accuracy=3))]).blocks()
    assert block.channels[0] == "linacc_x"


def test_the_sign_is_an_assumption_that_better_evidence_or_the_url_replaces():
    later = logger(entry("totalacceleration", time=NOW_NS + 10**7))
    signs = received([AT_REST["iphone"], later, AT_REST["iphone"]]).of(SignAssumed)
    assert [notice.sign for notice in signs] == ["apple", "android"]
    assert received([AT_REST["iphone"]], sign="android").values()[0, 2] == pytest.approx(-G)


@pytest.mark.parametrize(
    ("stream", "ids"), [(None, ["anna-s-phone", "anna-s-watch"]), ("a", ["a", "a-watch"])]
)
def test_a_watch_that_lags_its_phone_is_a_stream_of_its_own_and_loses_nothing(stream, ids):
    times = [NOW_NS + n * 10**7 for n in range(300)]
    lagging = [APPLE_WATCH | {"time": time - 8 * 10**9} for time in times]
    phone = [entry("totalacceleration", time=time) for time in times]
    pushes = [logger(*lagging[n : n + 100], *phone[n : n + 100]) for n in (0, 100, 200)]
    items = received(pushes, every_s=1, stream=stream)
    assert [len(items.times(stream_id)) for stream_id in ids] == [300, 300]


def test_unknown_sensors_are_named():
    message = logger(entry("totalacceleration"), entry("Watch Wobble"), {"name": "camera"})
    assert received([message]).of(Remark)[0].text.endswith(": watchwobble")


@pytest.mark.parametrize(
    ("units", "az", "gz"), [(("g", "deg/s"), 1, 90), (("16384", "131"), 16384, 131 * 90)]
)
def test_a_boards_units_come_from_the_url(units, az, gz):
    message = {"ax": 0, "ay": 0, "az": az, "gx": 0, "gy": 0, "gz": gz}
    values = received([message], acc_unit=units[0], gyro_unit=units[1]).values()
    np.testing.assert_allclose(values[0, [2, 5]], [G, np.pi / 2], rtol=1e-6)


def test_a_board_with_no_time_has_its_rate_measured():
    steps = np.diff(received([{"ax": 0, "ay": 0, "az": G}] * 200, every_s=1 / 40).times())
    np.testing.assert_allclose(steps, np.full(199, 1 / 40), rtol=0.01)


def test_samples_that_share_a_timestamp_are_all_kept():
    messages = [{"ax": n, "ay": 0, "az": 0, "t": 30 * (n // 3)} for n in range(9)]
    items = received(messages, every_s=0.01)
    assert items.values()[:, 0].tolist() == list(range(9))
    np.testing.assert_allclose(np.diff(items.times()), 0.01, atol=1e-5)


@pytest.mark.parametrize("rate_hz", [20, 200])
def test_a_clock_of_whole_seconds_gives_even_steps(rate_hz):
    messages = [
        {"ax": n % 5, "ay": 0, "az": 0, "time": NOW_S + n // rate_hz} for n in range(4 * rate_hz)
    ]
    steps = np.diff(received(messages, every_s=1 / rate_hz).times())
    np.testing.assert_allclose(steps, np.full(4 * rate_hz - 1, 1 / rate_hz), atol=1e-5)


def test_milliseconds_since_boot_stay_so_after_twelve_days():
    messages = [{"ax": 0, "ay": 0, "az": G, "t": 10**9 + 20 * n} for n in range(-2, 3)]
    np.testing.assert_allclose(np.diff(received(messages).times()), [0.02] * 4, atol=1e-5)


def test_lists_of_untimed_samples_have_their_rate_measured():
    lists = [[{"ax": 0, "ay": 0, "az": G}] * 100] * 4
    np.testing.assert_allclose(np.diff(received(lists, every_s=2.5).times()), 0.025, rtol=0.01)


def test_when_the_accelerometer_stops_the_other_sensors_go_on():
    def sample(sensor, number):
        return {
            "type": f"android.sensor.{sensor}",
            "timestamp": number * 10**8,
            "values": [0, 0, 1],
        }

    messages = [sample("accelerometer", 0), *(sample("gyroscope", n) for n in range(100))]
    assert len(received(messages, every_s=0.1).times()) == 100


def test_a_standardised_watch_shows_its_phones_sign_and_no_sign_outlasts_a_pause():
    both = logger(
        entry("accelerometer"), entry("gravity", z=G), *AT_REST["standardised"]["payload"]
    )
    items = received([both, AT_REST["iphone"]], every_s=60)
    assert items.values("anna-s-phone")[:, 2] == pytest.approx([G, G])


def damaged(value, draw):
    if draw(st.integers(0, 12)) == 0:
        return draw(
            st.sampled_from([None, "x", [], {}, [1], 1e300, -(10**400), math.nan, "\ud800"])
        )
    if isinstance(value, dict):
        return {key: damaged(inner, draw) for key, inner in value.items()}
    return [damaged(inner, draw) for inner in value] if isinstance(value, list) else value


@given(st.lists(st.sampled_from(list(AT_REST.values())), max_size=4), st.data())
def test_damaged_payloads_give_sound_blocks_or_a_clear_error(messages, data):
    try:
        items = received([damaged(message, data.draw) for message in messages], stream="anna")
    except InputError:
        return
    for block in items.blocks():
        assert np.isfinite(block.times).all()
        assert block.values.shape == (len(block), len(block.channels))
