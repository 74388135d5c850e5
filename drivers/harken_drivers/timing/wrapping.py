"""Carries a board's clock on past the moment when its counter starts again from zero."""

import math

from harken_drivers.block import Times

_PERIODS_S = [2**bits * tick_s for bits in (32, 30) for tick_s in (1e-3, 1e-6)]
"""Milliseconds and microseconds, in Arduino's 32 bits and MicroPython's 30."""

_LONGEST_STEP_S = 1.0


class Unwrapper:
    """Takes batches of times, none of which has a wrap inside it."""

    def __init__(self) -> None:
        self._last_s, self._offset_s = -math.inf, 0.0

    def goes_back(self, times: Times) -> bool:
        """Whether some times begin before the last, and no wrap explains it."""
        return times.item(0) < self._last_s and not self._period_s(times)

    def unwrap(self, times: Times) -> Times:
        """Return the next times as if the counter had no end."""
        self._offset_s += self._period_s(times)
        self._last_s = times.item(-1)
        return times + self._offset_s if self._offset_s else times

    def _period_s(self, times: Times) -> float:
        step_s = times.item(0) - self._last_s
        return next((p for p in _PERIODS_S if 0 < step_s + p <= _LONGEST_STEP_S), 0.0)
