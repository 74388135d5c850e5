"""Brings the stamps of an LSL stream to Unix time. It does no I/O and reads no clock."""

from typing import Literal

from harken_drivers.block import Times
from harken_drivers.timing.clock import ClockFit

_NEAR_S = 60.0
"""Stamps are on a clock if by that clock they were made as lately as this."""

_SLEW = 0.05
"""The share of the step between two chunks by which the offset may change there."""

_JUMP_S = 0.5
"""An offset that changes by more than this is followed at once: a clock was set."""


class Stamps:
    """Follows one connection. Its first stamps show which clock the sender uses.

    Attributes:
        clock: LSL's, as it should be; Unix time; or a device's own, which is fitted to arrival.
    """

    def __init__(self) -> None:
        self.clock: Literal["lsl", "unix", "device"] | None = None
        self._fit = ClockFit()
        self._offset_s = self._last_s = 0.0

    def unix_times(self, stamps: Times, offset_s: float, now_s: float) -> Times:
        """Return the times of the next samples. `offset_s` is from the sender's LSL clock."""
        last_s = float(stamps[-1])
        if self.clock is None:
            if abs(last_s + offset_s - now_s) < _NEAR_S:
                self.clock, self._offset_s = "lsl", offset_s
            else:
                self.clock = "unix" if abs(last_s - now_s) < _NEAR_S else "device"
        if self.clock != "lsl":
            return stamps if self.clock == "unix" else self._fit.fit(stamps, now_s)
        # Each measurement of the offset differs a little, and must not put samples out of order.
        change_s, most_s = offset_s - self._offset_s, _SLEW * abs(float(stamps[0]) - self._last_s)
        if abs(change_s) < _JUMP_S:
            change_s = min(max(change_s, -most_s), most_s)
        self._offset_s, self._last_s = self._offset_s + change_s, last_s
        return stamps + self._offset_s
