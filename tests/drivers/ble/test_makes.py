"""Each make, in conversation with its simulated sensor."""

import copy
import dataclasses

import numpy as np
import pytest

from harken_drivers.ble import dot, microbit, movesense, polar, witmotion
from harken_drivers.ble.makes import make_named
from harken_drivers.block import Block
from harken_drivers.errors import SourceError
from harken_drivers.notices import Details, Dropped, Rejected, Remark
from harken_drivers.sensors import DEGREE, G, Readings, values_at
from harken_drivers.simulators.dot import SimulatedDot
from harken_drivers.simulators.microbit import SimulatedMicrobit
from harken_drivers.simulators.movesense import SimulatedMovesense
from harken_drivers.simulators.polar import SimulatedH10, SimulatedVeritySense
from harken_drivers.simulators.witmotion import SimulatedWitMotion
from tests.support.gatt import NOW_S, Talk, of_type, samples, swaying

# The make, its simulator, the rate that is asked for, the rate that comes, and its channels.
SENSORS = {
    "h10": (polar.Polar, SimulatedH10, None, 200, 3),
    "verity": (polar.Polar, SimulatedVeritySense, None, 52, 6),
    "movesense": (movesense.Movesense, SimulatedMovesense, None, 52, 6),
    "movesense-split": (movesense.Movesense, SimulatedMovesense, 104, 104, 6),
    "dot": (dot.Dot, SimulatedDot, None, 60, 6),
    "witmotion": (witmotion.WitMotion, SimulatedWitMotion, None, 50, 6),
    "microbit": (microbit.Microbit, SimulatedMicrobit, None, 50, 3),
}
TIMED = ["h10", "verity", "movesense", "movesense-split", "dot"]


def talk_with(name, recording=None, rate=None):
    make, simulator, asked_hz, *_ = SENSORS[name]
    return Talk(make, simulator, recording, rate=rate or asked_hz)


def lost(items):
    return sum(dropped.samples for dropped in of_type(items, Dropped))


@pytest.mark.parametrize("name", SENSORS)
async def test_a_recording_comes_through_on_an_even_clock_however_it_is_clumped(name):
    make, simulator, _, rate_hz, channels = SENSORS[name]
    assert make_named(simulator.name) is make
    talk, recording = talk_with(name), swaying()
    sent = await talk.play()
    items = talk.push((*each, np.ceil(at_s / 0.15) * 0.15) for *each, at_s in sent)
    times, values = samples(items)
    assert not of_type(items, Dropped | Rejected)
    assert {block.channels for block in of_type(items, Block)} == {recording.channels[:channels]}
    assert len(times) >= 8 * rate_hz
    true_times = np.arange(len(times)) / rate_hz
    expected = values_at(true_times, Readings(recording.times, recording.values))
    half_a_count = np.repeat([G / 1000, 0.07 * DEGREE], 3)[:channels] * 0.51
    assert (np.abs(values - expected[:, :channels]) <= half_a_count).all()
    np.testing.assert_allclose(np.diff(times), 1 / rate_hz, atol=0.0012)  # clocks of milliseconds
    np.testing.assert_allclose(times - NOW_S, true_times, atol=0.2)
    assert talk.make.facts == {"rate_hz": rate_hz}
    assert talk.make.remarks == [Remark(None, "rate", None)]


@pytest.mark.parametrize("name", ["verity", "dot"])
async def test_a_drifting_clock_is_drawn_to_the_hosts(name):
    talk = talk_with(name, swaying(90), rate=10)
    sent = await talk.play()
    times, _ = samples(talk.push((*each, NOW_S + (t - NOW_S) * 1.003) for *each, t in sent))
    assert times[-1] - NOW_S == pytest.approx(90 * 1.003, abs=0.12)


@pytest.mark.parametrize("name", TIMED)
async def test_each_lost_packet_is_counted(name):
    talk = talk_with(name, swaying(12))
    sent = await talk.play()
    whole, _ = samples(_decoded(talk, sent))
    for missing in (len(sent) * 2 // 3, len(sent) * 2 // 3 + 1):
        items = _decoded(talk, sent[:missing] + sent[missing + 1 :])
        times, values = samples(items)
        assert lost(items) == len(whole) - np.isfinite(values).all(axis=1).sum() > 0
        assert times[-1] == pytest.approx(whole[-1], abs=0.02)


def _decoded(talk, notifications):
    """Return what a make, as it is just after its start, makes of some notifications."""
    make = copy.deepcopy(talk.make)
    return [item for each in notifications for item in make.push(*each)]


@pytest.mark.parametrize("name", ["witmotion", "microbit"])
async def test_losses_with_no_clock_show_as_a_low_rate(name):
    talk = talk_with(name)
    sent = await talk.play()
    items = talk.push(sent[:2] + sent[2::2])
    assert "of 50 samples a second arrive" in of_type(items, Remark)[-1].text
    assert 120 < lost(items) <= 200


@pytest.mark.parametrize("name", SENSORS)
async def test_damaged_and_cut_packets_give_no_wild_time_or_value(name):
    talk = talk_with(name)
    sent = await talk.play()
    rng, rejected = np.random.default_rng(2), 0
    for _ in range(4):
        damaged = []
        for characteristic, payload, at_s in sent:
            data = bytearray(payload)
            if at_s > NOW_S + 1 and rng.random() < 0.3:
                data[rng.integers(len(data))] = rng.integers(256)
                data = [data, data[: rng.integers(len(data))], rng.bytes(len(data))][
                    rng.integers(3)
                ]
            damaged.append((characteristic, bytes(data), at_s))
        items = _decoded(talk, damaged)
        times, values = samples(items)
        rejected += len(of_type(items, Rejected))
        assert NOW_S - 3 < times.min() < times.max() < NOW_S + 11
        assert all((np.diff(block.times) > 0).all() for block in of_type(items, Block))
        assert np.abs(values[:, :3]).max() <= 32 * G
        assert not (np.abs(values[:, 3:]) > 4000 * DEGREE).any()
    assert rejected


@pytest.mark.parametrize("name", TIMED)
async def test_a_clock_that_begins_again_costs_one_packet(name):
    talk = talk_with(name)
    sent = await talk.play()
    again = [(*each, at_s + 9) for *each, at_s in sent if at_s > NOW_S]
    items = talk.push(sent + again)
    times, _ = samples(items)
    assert len(of_type(items, Rejected)) == (2 if name == "verity" else 1)
    assert (np.diff(times) > 0).all()
    assert times[-1] - NOW_S == pytest.approx(17, abs=0.1)


@pytest.mark.parametrize("name", TIMED)
async def test_a_gap_in_the_recording_stays_one(name):
    whole = swaying()
    kept = (whole.times <= 3) | (whole.times >= 6)
    gapped = dataclasses.replace(whole, times=whole.times[kept], values=whole.values[kept])
    talk = talk_with(name, gapped)
    times, _ = samples(talk.push(await talk.play()))
    assert np.diff(times).max() == pytest.approx(3, abs=0.15)


def _rate(hertz):
    return f"10 {'00 ' * 23}{hertz:02x}{' 00' * 7}"


@pytest.mark.parametrize(
    ("name", "asked_hz", "given_hz", "start", "stop"),
    [
        ("h10", 150, 200, ["03 02", "01 02", "02 02 00 01 c8 00 01 01 10 00 02 01 08 00"],
         ["03 02"]),
        ("verity", 100, 52,
         ["03 05", "01 05", "02 05 00 01 34 00 01 01 10 00 02 01 d0 07 04 01 03",
          "03 02", "01 02", "02 02 00 01 34 00 01 01 10 00 02 01 08 00 04 01 03"],
         ["03 05", "03 02"]),
        ("movesense", 25, 26, [b"\1c/Meas/IMU6/26\0".hex(" ")], ["02 63"]),
        ("dot", 32, 30, ["01 00 15", _rate(30), "01 01 15"], ["01 00 15", _rate(60)]),
        ("witmotion", 200, 100,
         ["ff aa 27 03 00", "ff aa 69 88 b5", "ff aa 03 09 00", "ff aa 27 03 00"],
         ["ff aa 69 88 b5", "ff aa 03 06 00"]),
        ("microbit", 30, 25, ["28 00"], ["14 00"]),
    ],
)  # fmt: skip
async def test_the_nearest_rate_is_set_and_put_back_even_after_a_drop(
    name, asked_hz, given_hz, start, stop
):
    talk = talk_with(name, rate=asked_hz)
    await talk.do(talk.make.start())
    assert talk.written == start
    assert f"at {given_hz} Hz, the nearest it gives to {asked_hz}" in talk.make.remarks[0].text
    talk.drop()
    await talk.do(talk.make.start())
    assert talk.sensor.is_sending
    talk.sensor.written.clear()
    await talk.do(talk.make.stop())
    assert talk.written == stop
    assert talk.sensor.is_sending == (name in ("witmotion", "microbit"))  # they have no stop
    talk.sensor.stop()


@pytest.mark.parametrize(("name", "percent"), [("movesense", 80), ("witmotion", 79)])
async def test_a_battery_that_must_be_asked(name, percent):
    talk = talk_with(name)
    await talk.do(talk.make.start())
    await talk.do(talk.make.poll())
    talk.sensor.stop()
    assert of_type(talk.push(talk.sent), Details) == [Details({"battery_percent": percent})]


async def test_a_polar_that_refuses_or_stops_says_what_to_do():
    talk = talk_with("verity")
    talk.sensor.is_charging = True
    with pytest.raises(SourceError, match="take it off the charger"):
        await talk.do(talk.make.start())
    await talk.do(talk.make.stop())
    talk.sensor.is_charging = False
    talk.drop()
    await talk.play()
    assert talk.make.push(polar.CONTROL, b"\x01\x00", NOW_S) == []  # another program's ECG
    with pytest.raises(SourceError, match="stopped measuring"):
        talk.make.push(polar.CONTROL, b"\x01\x05\x02", NOW_S)


async def test_the_simulated_h10_refuses_as_a_real_one_does():
    talk = talk_with("h10")
    await talk.play()
    await talk.do(talk.make.stop())
    start = "02 02 00 01 c8 00 01 01 10 00 02 01 08 00"
    wrong = {start + "04 01 03": 5, start.replace("c8", "34"): 8, "01 05": 3, "03 02": 6}
    for command, status in wrong.items():
        talk.sensor.write(polar.CONTROL, bytes.fromhex(command))
        assert talk.sent[-1][1][3] == status


async def test_a_verity_whose_gyroscope_falls_silent_keeps_its_channels():
    talk = talk_with("verity", swaying(16))
    items = talk.push(each for each in await talk.play() if each[1][0] != polar.GYRO)
    times, values = samples(items)
    assert times[-1] > NOW_S + 15
    assert np.isnan(values[:, 3:]).all()
    assert lost(items) == len(times)


async def test_a_movesense_that_refuses_says_what_to_do():
    talk = talk_with("movesense")
    talk.sensor.write = lambda _, data: talk.sensor.notify(movesense.DATA, data[:2] + b"\xad\x01")
    with pytest.raises(SourceError, match=r"status 429.*take its battery out"):
        await talk.do(talk.make.start())


async def test_a_movesense_that_answers_nothing_is_read_but_not_asked_again():
    talk = talk_with("movesense")
    notify = talk.sensor.notify
    talk.sensor.notify = lambda uuid, data: data[0] == movesense.ANSWER or notify(uuid, data)
    assert len(samples(talk.push(await talk.play()))[0]) == 8 * 52
    assert not list(talk.make.poll())


async def test_a_sensor_that_keeps_its_rate_is_read_at_that_rate():
    talk = talk_with("witmotion")
    write = talk.sensor.write
    talk.sensor.write = lambda uuid, data: data[2] == witmotion.KEY or write(uuid, data)
    times, _ = samples(talk.push(await talk.play()))
    np.testing.assert_allclose(np.diff(times), 0.1, rtol=0.01)
    assert "at 10 Hz, the nearest it gives to 50" in talk.make.remarks[0].text


async def test_a_dot_says_why_it_ends():
    talk = talk_with("dot")
    await talk.play()
    assert talk.make.push(dot.REPORTS, b"\x05\x04", NOW_S) == []
    with pytest.raises(SourceError, match="move it to wake it"):
        talk.make.push(dot.REPORTS, b"\x04", NOW_S)
