"""Gives even steps to samples that share a timestamp, as those of one radio packet often do."""

import numpy as np

from harken_drivers.block import GAP_S, Times
from harken_drivers.sensors import Readings

SAME_S = 1e-4
"""Times that are no further apart are one timestamp."""

_MOST_SHARING = 1000
_ASSUMED_STEP_S = 0.01


def spread(times: Times, step_s: float = _ASSUMED_STEP_S) -> Times:
    """Spread each group of equal times up to the next time.

    The last group, and one before a gap, get the usual step; `step_s` if the times show none.
    """
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > SAME_S)
    if len(starts) == len(times):
        return times
    counts = np.diff(starts, append=len(times))
    steps_s = np.append(np.diff(times[starts]), np.inf) / counts
    usual_s = np.median(steps_s[:-1]) if len(starts) > 1 else step_s
    steps_s[steps_s > 3 * usual_s] = usual_s
    places = np.arange(len(times)) - np.repeat(starts, counts)
    return np.asarray(np.repeat(times[starts], counts) + places * np.repeat(steps_s, counts))


class Spreader:
    """Spreads a live stream. A sample that shares the time before it waits for the next time."""

    def __init__(self) -> None:
        self._group: Readings | None = None  # its first sample has gone out already
        self._passed: tuple[Readings, float] | None = None
        """The last batch and its last time, if it passed. It then stands for the group."""
        self._step_s = _ASSUMED_STEP_S

    @property
    def holds(self) -> bool:
        """Whether a sample is waiting."""
        return self._group is not None and len(self._group.times) > 1

    def passes(self, batch: Readings, first_s: float, last_s: float) -> bool:
        """Take a batch whose times all differ, unless it shares its first with the last batch."""
        if group := self._group:
            if len(group.times) > 1 or first_s - group.times.item(0) <= SAME_S:
                return False
        elif self._passed and first_s - self._passed[1] <= SAME_S:
            return False
        self._group, self._passed = None, (batch, last_s)
        return True

    def push(self, batch: Readings) -> list[Readings]:
        """Take the next batch in order, and return the samples whose times are settled."""
        settled, gone = [], 0
        if self._passed:
            (times, values), self._passed = self._passed[0], None
            self._group = Readings(times[-1:], values[-1:])
        # Many samples with one time, and the next a second later, is a clock of whole seconds.
        reach_s = 1.01 if self._group and len(self._group.times) >= 5 else GAP_S
        if self._group and not -SAME_S <= batch.times[0] - self._group.times[-1] <= reach_s:
            settled, self._group = self.release(), None
        times, values = batch
        if self._group and (self.holds or times[0] - self._group.times[0] <= SAME_S):
            times, values = Readings.joined([self._group, batch])
            gone = 1
        rises = times[1:] - times[:-1] > SAME_S
        if rises.all():
            self._group = Readings(times[-1:], values[-1:])
            return [*settled, Readings(times[gone:], values[gone:])]

        last = int(np.flatnonzero(np.append(True, rises))[-1])
        self._group = Readings(times[last:], values[last:])
        even = spread(times[: last + 1])
        if last:
            self._step_s = float(even[-1] - even[-2])
        if last >= gone:
            settled.append(Readings(even[gone:], values[gone : last + 1]))
        return settled + (self.release() if len(times) - last > _MOST_SHARING else [])

    def release(self) -> list[Readings]:
        """Return the samples that wait, at the usual step."""
        if not self._group or not self.holds:
            return []
        (times, values), self._group = self._group, None
        return [Readings(spread(times, self._step_s)[1:], values[1:])]
