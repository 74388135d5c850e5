"""What every make needs: its samples as blocks on a fitted clock, with the lost ones counted."""

import math
from typing import NamedTuple

import numpy as np

from harken_drivers.block import Block, Times, as_values
from harken_drivers.notices import Dropped, Item, Remark
from harken_drivers.sensors import CHANNELS, DEGREE, G, Numbers
from harken_drivers.timing.clock import ClockFit, RateMeter, SampleClock

IMU_CHANNELS = CHANNELS["acc"] + CHANNELS["gyro"]
IMU_UNITS = np.repeat([1.0, DEGREE], 3)
"""The sizes of m/s^2 and deg/s, for each of those channels."""

_GREATEST = {"acc": 32 * G, "gyro": 4000 * DEGREE}
"""Twice the widest range of any of the makes."""

_LOW_RATE = 0.85
_LONGEST_LOSS_S = 60.0
"""A clock that leaps further than this was set, or began again."""

_RATE_TOLERANCE = 0.1
"""A sensor's true rate is within this share of the one that it states."""

_MOST_CLUMPED_S = 2.0
"""A packet that was held up seems to be followed this much too soon, at most."""


class PacketError(ValueError):
    """A packet is of no use. The text goes on from "Rejected a message"."""


def in_range(values: Numbers, sensor: str) -> Numbers:
    """Return a sensor's values, or raise `PacketError` if it cannot have measured them."""
    if not np.all(np.abs(values) <= _GREATEST[sensor]):
        raise PacketError(f"with {sensor} beyond the sensor's range")
    return values


def imu_values(rows: Numbers) -> Numbers:
    """Convert and check rows of m/s^2 and deg/s."""
    with np.errstate(invalid="ignore"):
        values = rows * IMU_UNITS
    return np.hstack([in_range(values[:, :3], "acc"), in_range(values[:, 3:], "gyro")])


class _Packet(NamedTuple):
    ticks: int
    samples: int
    arrival_s: float


class PacketClock:
    """Gives the device's seconds to each sample of packets that have one timestamp.

    A timestamp that goes back, or runs further ahead than the wait for it explains, is doubted. If
    the next one goes on from it, the clock was set or began again; if not, it was damaged.

    Args:
        rate_hz: The rate that the device states.
        tick_s: The unit of a timestamp.
        bits: The size of a timestamp, which wraps round.
        stamps_last: A timestamp is that of its packet's last sample, not of its first.
    """

    def __init__(
        self, rate_hz: float, *, tick_s: float, bits: int, stamps_last: bool = False
    ) -> None:
        self._rate_hz, self._tick_s, self._stamps_last = rate_hz, tick_s, stamps_last
        self._wrap = 1 << bits
        self._step_s = 1 / rate_hz
        self._last: _Packet | None = None
        self._doubted: _Packet | None = None

    def seconds(self, stamp: int, samples: int, arrival_s: float) -> Times:
        """Return the times of the next packet's samples, or raise `PacketError`."""
        packet = _Packet(stamp, samples, arrival_s)
        if self._last:
            follower = self._after(self._last, packet) or self._after(self._doubted, packet)
            if not follower:
                self._doubted = packet
                raise PacketError("whose time does not follow the last")
            packet = follower
        self._last, self._doubted = packet, None
        places = np.arange(samples) - (samples - 1 if self._stamps_last else 0)
        return packet.ticks * self._tick_s + places * self._step_s

    def _after(self, last: _Packet | None, packet: _Packet) -> _Packet | None:
        """Return a packet with its timestamp unwrapped, if it can follow another."""
        if last is None:
            return None
        ticks = (packet.ticks - last.ticks) % self._wrap
        steps = packet.samples if self._stamps_last else last.samples
        step_s = ticks * self._tick_s / steps
        excess_s = ticks * self._tick_s - steps * self._step_s
        waited_s = max(packet.arrival_s - last.arrival_s, 0)
        if abs(step_s * self._rate_hz - 1) < _RATE_TOLERANCE:
            self._step_s = step_s
        elif not -self._step_s < excess_s < waited_s + _MOST_CLUMPED_S:
            return None
        return packet._replace(ticks=last.ticks + ticks)


class Timeline:
    """One stream's samples, which are in the design's units and come at about `rate_hz`."""

    def __init__(self, stream: str, channels: tuple[str, ...], rate_hz: float) -> None:
        self._stream, self._channels, self._rate_hz = stream, channels, rate_hz
        self._fit, self._tick_s, self._step_s = ClockFit(), math.nan, 1 / rate_hz
        self._clock, self._meter, self._measured = SampleClock(rate_hz), RateMeter(), 0

    def timed(self, ticks_s: Times, values: Numbers, arrival_s: float) -> list[Item]:
        """Take one or more samples with the device's rising times, whose holes show the losses."""
        steps_s = np.diff(ticks_s, prepend=self._tick_s)
        self._tick_s = float(ticks_s[-1])
        if abs(steps_s[-1] * self._rate_hz - 1) < _RATE_TOLERANCE:
            self._step_s = float(steps_s[-1])
        holes_s = steps_s[(steps_s > 1.5 * self._step_s) & (steps_s < _LONGEST_LOSS_S)]
        lost = int(np.sum(np.round(holes_s / self._step_s) - 1))
        block = self._block(self._fit.fit(ticks_s, arrival_s), values)
        return [block, Dropped(self._stream, lost)] if lost else [block]

    def counted(self, values: Numbers, arrival_s: float) -> list[Item]:
        """Take one or more samples with no times. Losses show only as a low rate."""
        block = self._block(self._clock.stamp(len(values), arrival_s), values)
        self._measured += len(values)
        rate_hz = self._meter.count(len(values), arrival_s)
        if rate_hz is None:
            return [block]
        samples, self._measured = self._measured, 0
        if rate_hz >= _LOW_RATE * self._rate_hz:
            self._clock.rate_hz = self._rate_hz
            return [block, Remark(self._stream, "losses", None)]
        self._clock.rate_hz = rate_hz
        text = f"only {rate_hz:.0f} of {self._rate_hz:g} samples a second arrive; move nearer"
        lost = round(samples * (self._rate_hz / rate_hz - 1))
        return [block, Remark(self._stream, "losses", text), Dropped(self._stream, lost)]

    def _block(self, times: Times, values: Numbers) -> Block:
        return Block(self._stream, times, as_values(values), self._channels)
