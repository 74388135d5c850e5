"""A make and a simulated sensor that talk to each other directly, with no bus between them."""

import asyncio
import contextlib
from collections import deque

import numpy as np

from harken_drivers.ble.make import Answer, BleOptions, Read, Setup, Subscribe, Write
from harken_drivers.ble.timeline import IMU_CHANNELS
from harken_drivers.block import Block
from harken_drivers.errors import SourceError
from harken_drivers.recordings.recording import Recording
from harken_drivers.simulators.playback import Playback

NOW_S = 1.8e9


def swaying(seconds=8, seed=0):
    """Return a recording that rests at first, and then moves ever more, within 2 g."""
    times = np.arange(seconds * 50 + 1) / 50
    rng = np.random.default_rng(seed)
    waves = np.sin(2 * np.pi * rng.uniform(0.5, 2, 6) * times[:, np.newaxis] + rng.uniform(0, 6, 6))
    values = waves * np.clip(times - 2, 0, 6)[:, np.newaxis] + [1, -2, 9.5, 0, 0, 0]
    return Recording(name="sway", times=times, values=np.float32(values), channels=IMU_CHANNELS)


class Talk:
    """`sent` has each notification, with the time at which it would arrive at the true speed."""

    def __init__(self, make, simulator, recording=None, **options):
        self.playback = Playback(recording or swaying(), speed=1e6)
        self.sensor = simulator(self.playback)
        self.sensor.notify = self._notified
        self.setup = Setup("worn", BleOptions(**options))
        self.make = make(self.setup)
        self.sent, self._answers, self._subscribed = [], deque(), set()

    def _notified(self, characteristic, payload):
        if characteristic in self._subscribed:
            self.sent.append((characteristic, payload, NOW_S + self.playback.played_s))
            self._answers.append(payload)

    async def do(self, steps):
        result = None
        with contextlib.suppress(StopIteration):
            while True:
                result = await self._carry_out(steps.send(result))

    async def _carry_out(self, request):
        match request:
            case Read(characteristic):
                return self.sensor.readable[characteristic]
            case Write(characteristic, data):
                self._answers.clear()
                self.sensor.written.append(data)
                self.sensor.write(characteristic, data)
            case Subscribe(characteristic):
                self._subscribed.add(characteristic)
                self.sensor.subscribed(characteristic)
            case Answer(_, fits):
                while self._answers or not self.playback.finished.is_set():
                    if not self._answers:
                        await asyncio.sleep(0)
                    elif fits(answer := self._answers.popleft()):
                        return answer
                raise SourceError("no answer")
        return b""

    async def play(self):
        """Start the sensor, and return all that it sends."""
        await self.do(self.make.start())
        await self.playback.finished.wait()
        return self.sent

    def push(self, notifications):
        return [item for each in notifications for item in self.make.push(*each)]

    def drop(self):
        """Lose the link, and begin another."""
        self.sensor.disconnected()
        self.make, self.sent, self._subscribed = type(self.make)(self.setup), [], set()

    @property
    def written(self):
        return [data.hex(" ") for data in self.sensor.written]


def of_type(items, kind):
    return [item for item in items if isinstance(item, kind)]


def samples(items):
    """Return the times and the values of all the blocks among some items."""
    blocks = of_type(items, Block)
    return np.concatenate([b.times for b in blocks]), np.concatenate([b.values for b in blocks])
