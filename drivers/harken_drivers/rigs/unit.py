"""One unit of a rig: the samples that wait for the other units, and whether more are to come."""

import math

import numpy as np

from harken_drivers.block import GAP_S, Block, Times, rate_hz_of
from harken_drivers.sensors import KINDS, Numbers, Readings, values_at

FAR_OFF_S = 2.0
"""Clocks that are further apart than this were not set alike: no link delays so much."""

_LATE_S = 1.0
"""A unit is away once it has been quiet for so long beyond its own batch."""

_RATE_SAMPLES = 10
_ANGLES = {channel for kind in KINDS.values() if kind.is_orientation for channel in kind.channels}


class RigUnit:
    """Its channels only ever grow, so that those of the rig do not change back and forth."""

    def __init__(self) -> None:
        self.channels: tuple[str, ...] = ()
        self.readings = Readings(np.empty(0), np.empty((0, 0), np.float32))
        self.rate_hz = self.shift_s = self._batch_s = 0.0
        self.newest_s = self.heard_s = -math.inf
        self.is_down = self.has_ended = False
        self.topics: set[str] = set()
        """Those of the remarks that were made about it."""

    def is_present(self, now_s: float) -> bool:
        """Whether its next samples are worth waiting for."""
        return not self.is_down and -_LATE_S < now_s - self.heard_s < _LATE_S + self._batch_s

    def goes_on_with(self, times: Times, now_s: float) -> bool:
        """Whether some times of its own are on the clock that it has had so far."""
        leap_s = times.item(0) + self.shift_s - self.newest_s
        return -GAP_S <= leap_s < now_s - self.heard_s + FAR_OFF_S

    def add(self, block: Block, now_s: float) -> None:
        """Take its next samples, shifted onto the rig's clock."""
        times, values = block.times + self.shift_s, block.values
        held = self.readings.values
        if block.channels != self.channels:
            before = self.channels
            self.channels = tuple(dict.fromkeys(before + block.channels))
            held = self._widened(held, before)
            values = self._widened(values, block.channels)
        # A long batch is remembered for a while, since it may be followed by short ones.
        self._batch_s = max(times.item(-1) - times.item(0), 0.99 * self._batch_s)
        self.newest_s, self.heard_s = times.item(-1), now_s
        self.is_down = self.has_ended = False
        kept = self.readings.times.searchsorted(times[0])
        older = Readings(self.readings.times[:kept], held[:kept])
        self.readings = Readings.joined([older, Readings(times, values)])

    def measure_rate(self) -> None:
        """Measure it until it is known, and then no more, or like units would lead in turns."""
        if not self.rate_hz and len(self.readings.times) >= _RATE_SAMPLES:
            self.rate_hz = rate_hz_of(self.readings.times) or 0.0

    def lacks(self, times: Times) -> Times:
        """Return those of some times at which it was away."""
        own = self.readings.times
        return times[np.isnan(values_at(times, Readings(own, np.ones((len(own), 1))))[:, 0])]

    def at(self, times: Times) -> Numbers:
        """Return its values at some times. Where it was away they are NaN."""
        values = values_at(times, self.readings)
        if angles := [column for column, name in enumerate(self.channels) if name in _ANGLES]:
            values[:, angles] = values_at(times, self.readings, nearest=True)[:, angles]
        return values

    def forget_until(self, done_s: float) -> None:
        """Let go of what is joined, but for the few samples that its rate and next values need."""
        times, values = self.readings
        first = max(int(times.searchsorted(done_s, "right")) - _RATE_SAMPLES, 0)
        self.readings = Readings(times[first:], values[first:])

    def forget_all(self) -> None:
        """Let go of every sample, as time starts again."""
        self.readings = Readings(self.readings.times[:0], self.readings.values[:0])

    def _widened(self, values: Numbers, channels: tuple[str, ...]) -> Numbers:
        wide = np.full((len(values), len(self.channels)), np.nan, np.float32)
        wide[:, [self.channels.index(name) for name in channels]] = values
        return wide
