"""The Myo's payloads, and the driver through unpatched bleak against a fake BlueZ."""

import struct
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("dbus_fast")

from hypothesis import given
from hypothesis import strategies as st

from harken_drivers.ble import myo as protocol
from harken_drivers.ble.make import BATTERY, BleOptions, Setup
from harken_drivers.notices import Connected, Details, DeviceGesture, Dropped, Fault, Remark
from harken_drivers.recordings import LabelSpan
from harken_drivers.simulators.bluez import FakeBluez
from harken_drivers.simulators.myo import SimulatedArmband
from harken_drivers.simulators.playback import Playback
from tests.support.movements import session
from tests.support.programs import captured, until
from tests.support.sources import Items, reading

WAVE = replace(session(("wave", 2)), labels=(LabelSpan(1, 1.5, "fist"),))


def myo_decoder(*, emg):
    return protocol.Myo(Setup("myo", BleOptions(emg=emg)))


def test_captured_payloads():
    records = captured("myo-payloads.txt")
    for name, quat, acc_g, gyro_dps in [
        (
            "imu_1",
            [0.7225, 0.6823, -0.1110, 0.0022],
            [0.1631, 0.9673, 0.0425],
            [0.1875, -0.6875, -0.25],
        ),
        (
            "imu_2",
            [0.7194, 0.6856, -0.1110, 0.0010],
            [0.1694, 0.9717, 0.0405],
            [-0.9375, 0.25, -0.5625],
        ),
        (
            "imu_3",
            [0.7087, 0.6971, -0.1072, -0.0061],
            [-0.4985, 0.7627, -0.7607],
            [4.5625, -0.125, -1.8125],
        ),
    ]:
        (sample,) = protocol.decode_imu(records[name])
        found = [*sample[:3] / 9.80665, *np.degrees(sample[3:6]), *sample[6:]]
        np.testing.assert_allclose(found, acc_g + gyro_dps + quat, atol=6e-5)
    assert [protocol.decode_emg(records[f"emg_{n}"]).tolist() for n in (1, 2, 3)] == [
        [[9, 13, 1, -2, -2, -2, -6, 2], [6, -23, -4, -3, -4, -2, 5, 2]],
        [[-2, 2, 0, -1, 0, 0, -1, 3], [4, 17, 0, 0, -2, -2, 3, 4]],
        [[5, -2, 0, 0, 2, 4, 21, 30], [-14, -13, -1, -2, 2, -4, 1, -19]],
    ]
    events = [records[f"classifier_{n}"] for n in range(1, 6)]
    assert list(map(protocol.decode_pose, events)) == [None, None, "fist", "double_tap", None]
    assert protocol.decode_sync(events[0]) == {"arm": "right", "x_towards": "elbow"}
    assert protocol.decode_sync(events[4]) == {"arm": None, "x_towards": None}
    assert protocol.decode_firmware(records["firmware"]) == "1.5.1970"
    assert records["advertisement"][-16:][::-1].hex() == protocol.SERVICE.replace("-", "")


@pytest.mark.parametrize(
    ("event", "poses"),
    [("030100000000", 1), ("030100", 1), ("", 0), ("03", 0), ("7f0100", 0), ("03ffff", 0)],
)
def test_classifier_events_of_any_length(event, poses):
    items = myo_decoder(emg=False).push(protocol.CLASSIFIER, bytes.fromhex(event), 5)
    assert items == [DeviceGesture("myo", "myo", "fist", 5)] * poses


characteristics = st.sampled_from([protocol.IMU, protocol.CLASSIFIER, *protocol.EMG])


@given(st.lists(st.tuples(characteristics, st.binary(max_size=24))))
def test_any_notifications_give_every_whole_sample_in_rising_time(notifications):
    decoder, items = myo_decoder(emg=True), Items()
    for characteristic, payload in [*notifications, (protocol.IMU, bytes(20))]:
        items += decoder.push(characteristic, payload, 1e9)
    whole = sum(uuid == protocol.IMU and len(payload) >= 20 for uuid, payload in notifications)
    np.testing.assert_allclose(np.diff(items.times("myo")), np.full(whole, 0.02), atol=1e-6)


def test_a_skipped_turn_of_emg_is_counted_and_a_stall_is_warned_of():
    decoder, items = myo_decoder(emg=True), Items()
    for turn in (0, 1, 3):
        items += decoder.push(protocol.EMG[turn], bytes(16), 10)
    items += decoder.push(protocol.IMU, bytes(20), 14)
    assert items.of(Dropped) == [Dropped("myo-emg", 2)]
    assert "no EMG" in items.of(Remark)[0].text


def test_lost_packets_lower_the_rate_and_are_warned_of():
    decoder = myo_decoder(emg=False)
    items = Items(
        item for n in range(1500) for item in decoder.push(protocol.IMU, bytes(20), 1e9 + n / 25)
    )
    np.testing.assert_allclose(np.diff(items.times()[-250:]), 1 / 25, rtol=0.05)
    assert "only 25 of 50" in items.of(Remark)[-1].text


def armband(address="02:00:00:00:00:01", **options):
    return SimulatedArmband(Playback(WAVE, **{"speed": 4} | options), address)


async def test_motion_emg_poses_battery_and_a_clean_stop(bus):
    myo = armband()
    myo.readable[BATTERY] = bytes([37])
    async with FakeBluez([myo]).on(bus), reading("myo://?stream=anna&emg=true&poses=true") as items:
        await items.samples(400, "anna-emg")
        await items.source.vibrate("long")
    np.testing.assert_allclose(items.values("anna")[:, :6], WAVE.values, atol=0.003)
    np.testing.assert_allclose(np.diff(items.times("anna-emg")), 1 / 200, rtol=0.21)
    assert [gesture.label for gesture in items.of(DeviceGesture)] == ["fist"]
    assert Details({"battery_percent": 37}) in items
    assert " ".join(command.hex() for command in myo.written) == (
        "090101 0a0102 0103020101 030103 0103000000 090100"
    )


async def test_never_sleep_is_sent_on_every_connection_and_the_battery_is_optional(bus):
    myo = armband(loop=True)
    del myo.readable[BATTERY]
    bluez = FakeBluez([myo])
    async with bluez.on(bus), reading("myo://") as items:
        await items.samples(1)
        bluez.drop_links()
        await until(lambda: len(items.of(Connected)) == 2)
        assert myo.written.count(protocol.NEVER_SLEEP) == 2


async def test_old_firmware_is_put_into_words(bus):
    myo = armband()
    myo.readable[protocol.FIRMWARE] = struct.pack("<4H", 0, 8, 18, 1)
    async with FakeBluez([myo]).on(bus), reading("myo://") as items:
        await items.first(Fault, "firmware 0.8.18")
