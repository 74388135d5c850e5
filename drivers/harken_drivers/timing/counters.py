"""Follows a device's counters, of samples and of time, through wrap-round and restart."""

import math

from harken_drivers.block import Times


class WrappingCounter:
    """A counter of `bits` that, while all is well, moves on by `longest_leap` at most."""

    def __init__(self, bits: int, longest_leap: float) -> None:
        self._wrap, self._longest_leap = 1 << bits, min(longest_leap, 1 << (bits - 1))
        self._last: int | None = None
        self.total = 0
        """How far it has come since it last started."""

    def advance(self, reading: int) -> int | None:
        """Take the next reading and return the step to it, or None if counting starts afresh."""
        step = None if self._last is None else (reading - self._last) % self._wrap
        self._last = reading
        if step is None or step > self._longest_leap:
            self.total = 0
            return None
        self.total += step
        return step


_PERIODS_S = [2**bits * tick_s for bits in (32, 30) for tick_s in (1e-3, 1e-6)]
"""Milliseconds and microseconds, in Arduino's 32 bits and MicroPython's 30."""
_LONGEST_STEP_S = 1.0


class Unwrapper:
    """Carries a board's clock on past a wrap. No batch of times may have a wrap inside it."""

    def __init__(self) -> None:
        self._last_s, self.offset_s = -math.inf, 0.0

    def goes_back(self, times: Times) -> bool:
        """Whether some times begin before the last, and no wrap explains it."""
        return times.item(0) < self._last_s and not self._period_s(times)

    def unwrap(self, times: Times) -> Times:
        """Return the next times as if the counter had no end."""
        self.offset_s += self._period_s(times)
        self._last_s = times.item(-1)
        return times + self.offset_s if self.offset_s else times

    def _period_s(self, times: Times) -> float:
        step_s = times.item(0) - self._last_s
        return next((p for p in _PERIODS_S if 0 < step_s + p <= _LONGEST_STEP_S), 0.0)
