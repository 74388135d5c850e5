"""Fits a device's own clock, or its count of samples, onto Unix time.

Arrival times carry the network's jitter, and a device's clock drifts. So each time is the last one
plus the device's own step, multiplied by a pace near 1. Every two seconds the pace is steered by
the sample that was least delayed, which draws the times towards the host's clock without a jump.
"""

import math

import numpy as np

from harken_drivers.block import FASTEST_HZ, Times

_PERIOD_S = 2.0
"""The pace is set this often, by the sample that came fastest: delays only ever add."""

_SETTLING_S, _CLOSE_ENOUGH_S = 6.0, 0.005
"""Tight enough for the units of a rig to stay within 40 ms of each other from the start."""

_FAR_AHEAD_S = 5.0

_LONGEST_PAUSE_S = 2.0
"""Counted samples that seem later than this were not delayed: the device paused."""

_MEASURING_S = 3.0
_RATE_MEMORY_S = 60.0
_ASSUMED_STEP_S = 0.02


class ClockFit:
    """Turns a device's seconds into Unix times that keep its even steps, however they arrive.

    The fit starts again when the device's clock or the host's jumps. Samples that come much faster
    than real time keep their own pace.

    Args:
        tolerance: The share by which the device's pace may differ from the host's.
        longest_delay_s: Samples that seem later than this were in fact taken after a pause.
    """

    def __init__(self, *, tolerance: float = 0.01, longest_delay_s: float = 10.0) -> None:
        self._tolerance, self._longest_delay_s = tolerance, longest_delay_s
        self._tick_s = self._time_s = self._arrival_s = math.nan
        self._drift = 0.0
        self._pace = 1.0
        self._begin_period()

    def fit(self, ticks_s: Times, arrival_s: float) -> Times:
        """Return the Unix times of samples, in rising device time, that arrived at `arrival_s`."""
        times = self._time_s + (ticks_s - self._tick_s) * self._pace
        lag_s, waited_s = arrival_s - times[-1], arrival_s - self._arrival_s
        leap_s = ticks_s[0] - self._tick_s
        goes_on = (
            0 <= leap_s < waited_s + self._longest_delay_s + 60
            and waited_s > -1
            and lag_s < self._longest_delay_s
        )
        if not goes_on:
            times = arrival_s + (ticks_s - ticks_s[-1]) * self._pace
        self._tick_s, self._time_s = float(ticks_s[-1]), float(times[-1])
        self._arrival_s = arrival_s
        if goes_on:
            self._steer(lag_s)
        else:
            self._begin_period()
        return times

    def _begin_period(self) -> None:
        self._period_tick_s, self._period_arrival_s = self._tick_s, self._arrival_s
        self._least_lag_s = math.inf

    def _steer(self, lag_s: float) -> None:
        self._least_lag_s = min(self._least_lag_s, lag_s)
        lasted_s = self._arrival_s - self._period_arrival_s
        if lasted_s < _PERIOD_S:
            return
        error_s = self._least_lag_s
        hurried = self._tick_s - self._period_tick_s > (1.25 + self._tolerance) * lasted_s
        if hurried or error_s < -_FAR_AHEAD_S or abs(error_s) < _CLOSE_ENOUGH_S:
            error_s = 0.0
        # The pace holds until the next batch, so with long batches it must not overshoot.
        settling_s = max(_SETTLING_S, 3 * lasted_s)
        # The drift takes up a lasting difference in pace; the rest works off the present error.
        self._drift = self._limited(self._drift + error_s * _PERIOD_S / (4 * settling_s**2))
        self._pace = 1 + self._limited(self._drift + error_s / settling_s)
        self._begin_period()

    def _limited(self, share: float) -> float:
        return min(max(share, -self._tolerance), self._tolerance)


class SampleClock:
    """Gives Unix times to samples that have none, by counting them at `rate_hz`."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._fit = ClockFit(tolerance=0.2, longest_delay_s=_LONGEST_PAUSE_S)
        self._tick_s = 0.0

    def stamp(self, samples: int, arrival_s: float) -> Times:
        """Return the times of the next samples."""
        ticks_s = self._tick_s + np.arange(1, samples + 1) / self.rate_hz
        self._tick_s = float(ticks_s[-1])
        return self._fit.fit(ticks_s, arrival_s)


class RateMeter:
    """Measures how fast samples really arrive."""

    def __init__(self) -> None:
        self._began_s = self._arrival_s = -math.inf
        self._samples = 0

    def count(self, samples: int, arrival_s: float) -> float | None:
        """Note some samples. After every few seconds without a pause, return their rate."""
        paused = not 0 <= arrival_s - self._arrival_s < _LONGEST_PAUSE_S / 2
        self._arrival_s, self._samples = arrival_s, self._samples + samples
        lasted_s = arrival_s - self._began_s
        rate_hz = None if paused or lasted_s < _MEASURING_S else self._samples / lasted_s
        if paused or rate_hz:
            self._began_s, self._samples = arrival_s, 0
        return rate_hz


class ArrivalClock:
    """Gives Unix times to samples that have neither a time nor a rate, by measuring their rate."""

    def __init__(self) -> None:
        self._clock = SampleClock(1 / _ASSUMED_STEP_S)
        self._arrival_s = -math.inf
        self._samples = self._lasted_s = 0.0

    @property
    def has_measured(self) -> bool:
        """Whether samples have come for long enough to show their rate."""
        return self._lasted_s >= 1

    def count(self, samples: int, arrival_s: float) -> None:
        """Note that so many samples have arrived."""
        waited_s, self._arrival_s = arrival_s - self._arrival_s, arrival_s
        if 0 <= waited_s < _LONGEST_PAUSE_S * min(samples, 5):  # a long batch takes long to gather
            fading = math.exp(-waited_s / _RATE_MEMORY_S)
            self._samples = self._samples * fading + samples
            self._lasted_s = self._lasted_s * fading + waited_s

    def stamp(self, samples: int, arrival_s: float) -> Times:
        """Return the times of the next samples, which have been counted."""
        if self._lasted_s:
            self._clock.rate_hz = min(self._samples / self._lasted_s, FASTEST_HZ)
        return self._clock.stamp(samples, arrival_s)
