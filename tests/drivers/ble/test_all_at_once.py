"""A real walk through every make at once, each found by a bare `ble://`."""

import contextlib
import pkgutil
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("dbus_fast")

from harken_drivers import read_recordings
from harken_drivers.notices import Details, Dropped, Rejected
from harken_drivers.simulators import PERIPHERALS
from harken_drivers.simulators.bluez import FakeBluez
from harken_drivers.simulators.playback import Playback
from harken_models import Activity, Recogniser, load_model
from tests.support.programs import shared
from tests.support.sources import reading

MILLI_G = 0.00981
RATE_AND_RESOLUTION = {
    "polar-h10": (200, MILLI_G),
    "polar-verity": (52, MILLI_G),
    "movesense": (52, 1e-5),
    "dot": (60, 1e-5),
    "witmotion": (50, MILLI_G / 2),
    "microbit": (50, MILLI_G),
    "myo": (50, MILLI_G / 2),
    "uart": (50, 0.001),
}
WALK_S = 20


def steps_in(times, acceleration):
    recogniser = Recogniser(load_model("everyday"))
    events = recogniser.push(times, acceleration) + recogniser.finish()
    return sum(event.steps or 0 for event in events if isinstance(event, Activity) and event.final)


async def test_every_make_gives_the_walk_comes_back_after_a_drop_and_is_left_stopped(bus):
    (walk,) = read_recordings(shared("data/selfback_wrist/s026_walking-1.csv.gz"))
    walk = replace(walk, times=walk.times[: 50 * WALK_S], values=walk.values[: 50 * WALK_S])
    sensors = {
        make: pkgutil.resolve_name(f"harken_drivers.simulators.{kind}")(Playback(walk, speed=20))
        for make, kind in PERIPHERALS.items()
    }
    bluez, read = FakeBluez(list(sensors.values())), {}
    async with bluez.on(bus), contextlib.AsyncExitStack() as stack:
        sources = [await stack.enter_async_context(reading("ble://")) for _ in sensors]
        by_address = {
            (await items.first(Details, "address")).facts["address"]: items for items in sources
        }
        for make, sensor in sensors.items():
            items = by_address[sensor.address]
            await items.samples(RATE_AND_RESOLUTION[make][0] * (WALK_S - 0.2))
            assert not items.of(Rejected | Dropped)
            read[make] = items.times(), items.values()[:, :3]
        for sensor in sensors.values():
            await sensor.playback.finished.wait()
            sensor.playback = Playback(walk, loop=True, speed=4)
        bluez.drop_links()
        for items in sources:
            items.clear()
        for address, items in by_address.items():
            await items.first(Details, address)
            await items.samples(sum(map(len, items.blocks())) + 1)
        await stack.aclose()
        assert [sensors[make]._running for make in ("polar-h10", "polar-verity")] == [set(), set()]
        assert sensors["dot"].written[-1][:2] == b"\x01\x00"

    own_times, steps = walk.times - walk.times[0], steps_in(walk.times, walk.values)
    assert steps > 30
    for make, (times, values) in read.items():
        rate_hz, resolution = RATE_AND_RESOLUTION[make]
        due_s = np.arange(len(values)) / rate_hz
        wanted = np.column_stack([np.interp(due_s, own_times, axis) for axis in walk.values.T])
        np.testing.assert_allclose(values, wanted, atol=resolution, err_msg=make)
        assert steps_in(times, values) == pytest.approx(steps, rel=0.03), make
