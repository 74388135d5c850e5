"""What every make needs: its samples as blocks on a fitted clock, with the lost ones counted."""

import math

import numpy as np

from harken_drivers.block import Block, Times, as_values
from harken_drivers.notices import Dropped, Item, Remark
from harken_drivers.sensors import Numbers
from harken_drivers.timing.clock import ClockFit, RateMeter, SampleClock
from harken_drivers.timing.counters import WrappingCounter

_LOW_RATE = 0.85
_LONGEST_LOSS_S = 60.0
"""A clock that leaps further than this was set, or began again."""

_RATE_TOLERANCE = 0.1
"""A sensor's true rate is within this share of the one that it states."""


class PacketClock:
    """Gives the device's seconds to each sample of packets that have one timestamp.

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
        self._counter = WrappingCounter(bits, _LONGEST_LOSS_S / tick_s)
        self._step_s, self._samples = 1 / rate_hz, 1
        self._origin = 0

    def seconds(self, stamp: int, samples: int) -> Times:
        """Return the times of the next packet's samples, of which there is at least one."""
        ticks = self._counter.advance(stamp)
        if ticks is None:
            self._origin = stamp
        else:
            step_s = ticks * self._tick_s / (samples if self._stamps_last else self._samples)
            if abs(step_s * self._rate_hz - 1) < _RATE_TOLERANCE:  # or a packet was lost
                self._step_s = step_s
        self._samples = samples
        places = np.arange(samples) - (samples - 1 if self._stamps_last else 0)
        return (self._origin + self._counter.total) * self._tick_s + places * self._step_s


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
