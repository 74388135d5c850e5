"""The makes' decoders, on captured and hand-made bytes."""

import json
import struct
from itertools import pairwise

import numpy as np
import pytest

from harken_drivers.ble import dot, microbit, movesense, polar, witmotion
from harken_drivers.ble.timeline import PacketClock, PacketError
from harken_drivers.notices import Details, Dropped, Rejected
from harken_drivers.sensors import DEGREE, G
from harken_drivers.simulators.dot import SimulatedDot
from harken_drivers.simulators.microbit import SimulatedMicrobit
from harken_drivers.simulators.polar import SimulatedH10, SimulatedVeritySense
from harken_drivers.simulators.witmotion import SimulatedWitMotion
from tests.support.gatt import NOW_S, Talk, of_type, samples
from tests.support.programs import shared

SETTINGS = {"rate": 0, "resolution": 1, "range": 2, "channels": 4, "factor": 5}


def captures(key, count):
    """Return the bytes and the stated values of the captures that state something."""
    entries = json.loads(shared("devices/captures/bluetooth.json").read_text())
    found = [(bytes.fromhex(e["hex"]), e["expect"]) for e in entries if key in e["expect"]]
    assert len(found) == count
    return found


async def started(make, simulator, **options):
    talk = Talk(make, simulator, **options)
    await talk.do(talk.make.start())
    talk.sensor.stop()
    talk.push(talk.sent)
    return talk.make


async def test_captured_polar_features_say_which_sensors_are_started():
    for payload, stated in captures("gyro", 2):
        talk = Talk(polar.Polar, SimulatedVeritySense)
        talk.sensor.readable[polar.CONTROL] = payload
        await talk.do(talk.make.start())
        talk.sensor.stop()
        starts = {data[1] for data in talk.sensor.written if data[0] == polar.START}
        assert (polar.ACC in starts, polar.GYRO in starts) == (stated["acc"], stated["gyro"])


def test_captured_polar_answers():
    for payload, stated in captures("op", 7):
        steps = polar._command(stated["op"], stated["measurement"])
        next(steps)
        assert steps.send(b"").fits(payload)
        with pytest.raises(StopIteration) as end:
            steps.send(payload)
        assert end.value.value == {SETTINGS[name]: v for name, v in stated["settings"].items()}


def test_captured_polar_frames():
    for payload, stated in captures("last_sample_ns", 16):
        count, whole = stated["samples"], payload
        if stated.get("truncated") and stated["frame_type"] & polar.DELTAS:
            with pytest.raises(PacketError, match="cut short"):
                polar.decode_frame(payload)
            size = 16 + sum(2 + -(-bits * n * 3 // 8) for bits, n in stated["blocks_bits_count"])
            whole = payload.ljust(size, b"\0")
        frame = polar.decode_frame(whole)
        assert frame[:3] == (stated["measurement"], stated["last_sample_ns"], stated["frame_type"])
        assert whole != payload or len(frame.counts) == count
        assert frame.counts[:3].tolist() == stated["first"]
        assert frame.counts[count - 1].tolist() == stated["last"]
        assert frame.counts[:count].sum(axis=0).tolist() == stated["sums"]


@pytest.mark.parametrize(
    ("simulator", "frame_type", "rate_hz"),
    [(SimulatedH10, 1, 50.92), (SimulatedVeritySense, 129, 52.11)],
)
async def test_captured_polar_frames_give_gravity_at_their_true_rate(
    simulator, frame_type, rate_hz
):
    frames = [
        (payload, stated["last_sample_ns"] / 1e9)
        for payload, stated in captures("last_sample_ns", 16)
        if stated["frame_type"] == frame_type
        and stated["samples"] > 2
        and "truncated" not in stated
    ]
    talk = Talk(polar.Polar, simulator, rate=50)
    talk.sensor.readable[polar.CONTROL] = b"\x0f\x04"
    await talk.do(talk.make.start())
    talk.sensor.stop()
    items = talk.push((polar.DATA, payload, at_s) for payload, at_s in frames)
    times, values = samples(items)
    assert not of_type(items, Dropped | Rejected)
    assert 1 / np.median(np.diff(times[30:])) == pytest.approx(rate_hz, abs=0.02)
    assert np.median(np.linalg.norm(values, axis=1)) == pytest.approx(G, rel=0.03)


def test_captured_movesense_packets():
    ((payload, stated),) = captures("first_sample_ms", 1)
    first_ms, rows = movesense.decode_packet(payload, sensors=3)
    assert first_ms == stated["first_sample_ms"]
    all_stated = np.hstack([stated["acc_m_s2"], stated["gyro_deg_s"], stated["magn_uT"]])
    np.testing.assert_allclose(rows, all_stated, atol=1e-4)
    # harken does not ask for this list, but its own must agree.
    ((payload, stated),) = captures("ranges_g", 1)
    assert struct.unpack_from("<6H", payload, 1) == movesense.RATES_HZ == tuple(stated["rates"][:6])


async def test_captured_witmotion_packets():
    make = await started(witmotion.WitMotion, SimulatedWitMotion)
    for payload, stated in captures("acc_g", 3):
        _, values = samples(make.push(witmotion.DATA, payload + bytes(4), NOW_S))
        np.testing.assert_allclose(values[0, :3] / G, stated["acc_g"], atol=1e-4)
        np.testing.assert_allclose(values[0, 3:] / DEGREE, stated["gyro_deg_s"], atol=1e-3)
    ((payload, stated),) = captures("register", 1)
    (packet,), _ = witmotion.Splitter().push(payload)
    assert struct.unpack_from("<9h", packet, 2) == (stated["register"], *stated["values"])
    assert make.push(witmotion.DATA, payload, NOW_S) == []


async def test_captured_microbit_packet():
    make = await started(microbit.Microbit, SimulatedMicrobit)
    ((payload, stated),) = captures("acc_mg", 1)
    _, values = samples(make.push(microbit.DATA, payload, NOW_S))
    np.testing.assert_allclose(values[0] / G * -1000, stated["acc_mg"], atol=1e-3)


@pytest.mark.parametrize(
    ("measurement", "data", "expected"),
    [
        (2, "00 01ff7f", np.array([[1, -1, 127]]) * G / 1000),
        (2, "01 e803 18fc 0000", [[G, -G, 0]]),
        (0x82, "02 e80300 18fcff 000000", [[G, -G, 0]]),
        (2, "80 0100 0000 ffff 0401 f107", [[G, 0, -G], [2 * G, -G, 6 * G]]),
        (5, "80 0100 0200 0300 0002", np.array([[1, 2, 3]] * 3) * DEGREE),
        (5, "81 0000803f 000000c0 00000000 1801 000040 000000 000000",
         np.array([[1, -2, 0], [1.5, -2, 0]]) * DEGREE),
    ],
)  # fmt: skip
def test_each_type_of_polar_frame(measurement, data, expected):
    frame = polar.decode_frame(bytes([measurement]) + bytes(8) + bytes.fromhex(data))
    np.testing.assert_allclose(frame.counts * frame.unit, expected)


def test_deltas_of_any_width_add_up():
    rng = np.random.default_rng(0)
    for _ in range(100):
        rows = [rng.integers(-32768, 32768, (1, 3))]
        payload = polar.HEADER.pack(2, 0, 0x81) + rows[0].astype("<i2").tobytes()
        for bits, count in rng.integers(1, 33, (rng.integers(4), 2)).tolist():
            rows.append(rng.integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (count, 3)))
            fields = enumerate(rows[-1].ravel().tolist())
            number = sum(delta % 2**bits << place * bits for place, delta in fields)
            payload += bytes([bits, count]) + number.to_bytes((bits * count * 3 + 7) // 8, "little")
        assert np.array_equal(polar.decode_frame(payload).counts, np.vstack(rows).cumsum(axis=0))


def test_a_polar_answer_may_come_in_parts():
    steps = polar._command(polar.OFFER, polar.ACC)
    next(steps)
    assert not steps.send(b"").fits(bytes.fromhex("0f05000000"))
    steps.send(bytes.fromhex("f001020001 000219"))
    with pytest.raises(StopIteration) as end:
        steps.send(bytes.fromhex("f001020000 003200 040103"))
    assert end.value.value == {polar.RATE: [25, 50], polar.AXES: [3]}


async def test_a_dot_packet():
    make = await started(dot.Dot, SimulatedDot)
    payload = bytes.fromhex("10270000 0000803f 000000c0 00002041 00003443 00000000 0000b4c2")
    _, values = samples(make.push(dot.DATA, payload + bytes(12), NOW_S))
    np.testing.assert_allclose(values, [[1, -2, 10, np.pi, 0, -np.pi / 2]], rtol=1e-6)
    (rejected,) = make.push(dot.DATA, payload[:20], NOW_S)
    assert "cut to 20 bytes" in rejected.text


@pytest.mark.parametrize("date", [b"", bytes([26, 12, 25, 11, 59, 7, 0x55, 0x01])])
def test_witmotion_packets_are_found_however_they_are_cut(date):
    rng = np.random.default_rng(1)
    for _ in range(50):
        packets = [witmotion.MOTION + rng.bytes(18) for _ in range(12)]
        stream = date.join(packets) + date
        cuts = [0, *np.sort(rng.integers(0, len(stream), rng.integers(60))), len(stream)]
        splitter = witmotion.Splitter()
        results = [splitter.push(stream[a:b]) for a, b in pairwise(cuts)]
        assert [packet for found, _ in results for packet in found] == packets
        assert not any(useless for _, useless in results)


def test_a_header_among_witmotion_values_is_no_packet():
    packet = witmotion.MOTION + bytes(4) + witmotion.MOTION + bytes(range(20, 32))
    splitter = witmotion.Splitter()
    plain = witmotion.MOTION + bytes(range(20, 38))
    assert splitter.push(packet[3:] + plain + packet * 2) == ([plain, packet, packet], 17)
    assert splitter.push(packet[:12]) == ([], 0)
    assert splitter.push(packet) == ([packet], 12)


async def test_witmotion_samples_at_the_old_rate_are_left_out():
    talk = Talk(witmotion.WitMotion, SimulatedWitMotion)
    await talk.do(talk.make.start())
    talk.sensor.stop()
    sample = (witmotion.DATA, witmotion.MOTION + bytes(18), NOW_S)
    first, second = talk.sent
    assert talk.push([sample, first, sample, second]) == []
    assert len(talk.push([sample])) == 1
    voltage = bytes.fromhex("5571 6400 7b01") + bytes(14)
    assert talk.make.push(witmotion.DATA, voltage, NOW_S) == [Details({"battery_percent": 50})]


def test_a_clock_is_followed_through_a_wrap_a_damaged_time_and_a_restart():
    clock = PacketClock(50, tick_s=1e-3, bits=16)
    assert clock.seconds(65_500, 2, 0.0) == pytest.approx([65.5, 65.52])
    assert clock.seconds(4, 2, 0.0) == pytest.approx([65.54, 65.56])
    for damaged in (30_000, 4, 10):
        with pytest.raises(PacketError):
            clock.seconds(damaged, 2, 0.1)
    assert clock.seconds(10_004, 2, 10.0) == pytest.approx([75.54, 75.56])
    with pytest.raises(PacketError):
        clock.seconds(0, 2, 10.1)
    assert clock.seconds(40, 2, 10.1) == pytest.approx([0.04, 0.06])
