"""Puts batches of samples in order, and drops those that come again."""

import bisect
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from harken_drivers.sensors import Readings

LONGEST_WAIT_S = 2.0

_SHORT_S = 0.1
"""A hole up to this long may be mere jitter, so it is waited for only as long."""

_MEMORY_S = 10.0
"""Samples from further back than this are neither late nor repeats: time has started again."""

_MOST_HELD_S = 30.0
_MOST_BATCHES = 1000


class _Held(NamedTuple):
    batch: Readings
    arrival_s: float


class Sequencer:
    """Holds a batch back only if samples before it are missing, and for 2 s at most."""

    def __init__(self) -> None:
        self._held: list[_Held] = []
        self._recent: deque[Readings] = deque(maxlen=_MOST_BATCHES)
        self._newest_s = -math.inf
        self._usual_step_s = math.inf
        self.late = 0
        """How many samples came after their place had been given up."""

    @property
    def holds(self) -> bool:
        """Whether a batch is waiting."""
        return bool(self._held)

    def push(self, batch: Readings, arrival_s: float) -> list[Readings]:
        """Take a batch, and return those that are now in order."""
        if np.any(batch.times[1:] < batch.times[:-1]):
            order = np.argsort(batch.times, kind="stable")
            batch = Readings(batch.times[order], batch.values[order])
        before = []
        if batch.times[-1] < self._newest_s - _MEMORY_S:
            before = self.release(math.inf)
            self._recent.clear()
            self._newest_s = -math.inf
        bisect.insort(self._held, _Held(batch, arrival_s), key=lambda held: held.batch.times[0])
        return before + self.release(arrival_s)

    def is_next(self, batch: Readings) -> bool:
        """Whether a batch begins just after the last, and none is waiting."""
        hole_s = batch.times.item(0) - self._newest_s
        return not self._held and 0 < hole_s <= 1.75 * self._usual_step_s

    def release(self, now_s: float) -> list[Readings]:
        """Return the batches that are next, or that have waited long enough."""
        released = []
        while self._held and not self._waits(now_s):
            batch = self._unseen(self._held.pop(0).batch)
            if len(batch.times):
                self.remember(batch)
                released.append(batch)
        return released

    def _waits(self, now_s: float) -> bool:
        first, last = self._held[0], self._held[-1]
        hole_s = first.batch.times[0] - self._newest_s
        if not self._recent or hole_s <= 1.75 * self._usual_step_s:
            return False
        if len(self._held) > _MOST_BATCHES:
            return False
        if last.batch.times[-1] - first.batch.times[0] > _MOST_HELD_S:
            return False
        waited_s = now_s - min(held.arrival_s for held in self._held)
        return 0 <= waited_s < (LONGEST_WAIT_S if hole_s > _SHORT_S else _SHORT_S)

    def _unseen(self, batch: Readings) -> Readings:
        times, values = batch
        if times[0] > self._newest_s:
            return batch
        # Under one timestamp a reading may truly come twice; only the last batch can be repeated.
        recent = [self._recent[-1]] if times[0] == self._newest_s else self._recent
        seen = {
            (time, row.tobytes())
            for old in recent
            if old.times[-1] >= times[0] and old.times[0] <= times[-1]
            for time, row in zip(*old, strict=True)
        }
        new = np.array([(t, row.tobytes()) not in seen for t, row in zip(*batch, strict=True)])
        in_time = times >= self._newest_s
        self.late += int(np.sum(new & ~in_time))
        return Readings(times[new & in_time], values[new & in_time])

    def remember(self, batch: Readings) -> None:
        """Note a batch that has gone on."""
        first_s, last_s = batch.times.item(0), batch.times.item(-1)
        step_s = (last_s - first_s) / max(len(batch.times) - 1, 1)
        step_s = step_s or (first_s - self._newest_s if self._recent else 0)
        if step_s and math.isinf(self._usual_step_s):
            self._usual_step_s = step_s
        elif step_s:
            self._usual_step_s += (min(step_s, 3 * self._usual_step_s) - self._usual_step_s) / 8
        self._newest_s = last_s
        self._recent.append(batch)
        while self._recent[0].times.item(-1) < last_s - _MEMORY_S:
            self._recent.popleft()
