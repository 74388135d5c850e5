"""Puts batches of samples in order, and drops those that come again.

A batch that follows the last at the usual step goes straight on. After a hole it is held for a
while, in case the missing one comes, and a hole that is given up is remembered. A batch from the
past is one of three things: a repeat, if its samples are among the recent ones; late, if it fits
such a hole; or else the sign of a clock that was set back.
"""

import bisect
import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken_drivers.sensors import Readings

LONGEST_WAIT_S = 2.0

HOLE_STEPS = 1.75
"""A step that is longer than so many usual ones has a sample missing in it."""

_SHORT_S = 0.1
"""A hole up to this long may be mere jitter, so it is waited for only as long."""

MEMORY_S = 10.0
"""Samples from further back than this are not late: time has started again."""

_MOST_HELD_S = 30.0
_MOST_BATCHES = 1000


class _Held(NamedTuple):
    batch: Readings
    arrival_s: float


class Sequencer:
    """Holds a batch back only if samples before it are missing, and for 2 s at most."""

    def __init__(self) -> None:
        self._held: list[_Held] = []
        self._behind: list[_Held] = []  # late, unless they go on into time that is taken
        self._recent: deque[Readings] = deque(maxlen=_MOST_BATCHES)
        self._holes: deque[tuple[float, float]] = deque(maxlen=_MOST_BATCHES)
        self._newest_s = -math.inf
        self._usual_step_s = math.inf
        self.late = 0
        """How many samples came after their place had been given up."""
        self.set_back_s = 0.0
        """How far the clock was last set back."""

    @property
    def holds(self) -> bool:
        """Whether a batch is waiting."""
        return bool(self._held or self._behind)

    def push(self, batch: Readings, arrival_s: float) -> list[Readings]:
        """Take a batch, and return those that are now in order."""
        return [ready for run in self._runs(batch) for ready in self._push(run, arrival_s)]

    def is_next(self, first_s: float) -> bool:
        """Whether a batch that begins at a time comes just after the last, and none is waiting."""
        hole_s = first_s - self._newest_s
        return 0 < hole_s <= HOLE_STEPS * self._usual_step_s and not (self._held or self._behind)

    def release(self, now_s: float) -> list[Readings]:
        """Return the batches that are next, or that have waited long enough."""
        released = []
        while self._held and not self._waits(now_s):
            batch = self._unseen(self._held.pop(0).batch)
            if len(batch.times):
                self.remember(batch, batch.times.item(0), batch.times.item(-1))
                released.append(batch)
        if self._behind and (
            released
            or len(self._behind) > _MOST_BATCHES
            or not 0 <= now_s - self._behind[-1].arrival_s < LONGEST_WAIT_S
        ):
            self.late += sum(len(held.batch.times) for held in self._behind)
            self._behind = []
        return released

    def _runs(self, batch: Readings) -> list[Readings]:
        """Sort a batch; or cut it in two, if the clock was set back in the middle of it."""
        times, values = batch
        falls = np.flatnonzero(times[1:] < times[:-1]) + 1
        if not len(falls):
            return [batch]
        cut = int(falls[0])
        is_step = len(falls) == 1 and times[cut - 1] - times[cut] > _SHORT_S
        if is_step and (times[-1] > times[0] or times[cut] < self._newest_s):
            return [Readings(times[:cut], values[:cut]), Readings(times[cut:], values[cut:])]
        order = np.argsort(times, kind="stable")
        return [Readings(times[order], values[order])]

    def _push(self, batch: Readings, arrival_s: float) -> list[Readings]:
        first_s, last_s = batch.times.item(0), batch.times.item(-1)
        before = []
        if last_s < self._newest_s - MEMORY_S:
            before = self._start_again()
        elif self._is_from_the_past(batch):
            if not any(start_s <= first_s and last_s <= end_s for start_s, end_s in self._holes):
                behind = [held.batch for held in self._behind]
                self._behind = []
                self.set_back_s = self._newest_s - (behind or [batch])[0].times.item(0)
                before = self._start_again()
                for earlier in behind:
                    before += self._push(earlier, arrival_s)
            else:
                self._behind.append(_Held(batch, arrival_s))
                return self.release(arrival_s)
        bisect.insort(self._held, _Held(batch, arrival_s), key=lambda held: held.batch.times[0])
        return before + self.release(arrival_s)

    def _start_again(self) -> list[Readings]:
        released = self.release(math.inf)
        self._recent.clear()
        self._holes.clear()
        self._newest_s = -math.inf
        return released

    def _is_from_the_past(self, batch: Readings) -> bool:
        """Whether a batch begins further back than jitter explains, and is no repeat."""
        jitter_s = max(_SHORT_S, HOLE_STEPS * self._usual_step_s)
        if not self._recent or batch.times.item(0) >= self._newest_s - jitter_s:
            return False
        remembered = (batch.times >= self._recent[0].times[0]) & (batch.times <= self._newest_s)
        seen = np.count_nonzero(_is_among(batch, self._recent))
        return bool(2 * seen <= np.count_nonzero(remembered))

    def _waits(self, now_s: float) -> bool:
        first, last = self._held[0], self._held[-1]
        hole_s = first.batch.times[0] - self._newest_s
        if not self._recent or hole_s <= HOLE_STEPS * self._usual_step_s:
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
        new = ~_is_among(batch, recent)
        in_time = times >= self._newest_s
        self.late += int(np.sum(new & ~in_time))
        return Readings(times[new & in_time], values[new & in_time])

    def remember(self, batch: Readings, first_s: float, last_s: float) -> None:
        """Note a batch that has gone on, with its first and its last time."""
        times, recent, usual_s = batch.times, self._recent, self._usual_step_s
        if not recent or first_s - self._newest_s > HOLE_STEPS * usual_s:
            self._holes.append((self._newest_s, first_s))
        step_s = (last_s - first_s) / (len(times) - 1 or 1)
        step_s = step_s or (first_s - self._newest_s if recent else 0)
        if step_s and usual_s == math.inf:
            self._usual_step_s = step_s
        elif step_s:
            self._usual_step_s += (min(step_s, 3 * usual_s) - usual_s) / 8
        self._newest_s = last_s
        recent.append(batch)
        while recent[0].times.item(-1) < last_s - MEMORY_S:
            recent.popleft()


def _is_among(batch: Readings, others: Iterable[Readings]) -> NDArray[np.bool_]:
    """Return which samples of a batch are in the others too, with the same time and values."""
    first_s, last_s = batch.times.item(0), batch.times.item(-1)
    near = [old for old in others if old.times.item(-1) >= first_s and old.times.item(0) <= last_s]
    if not near:
        return np.zeros(len(batch.times), bool)
    times, values = Readings.joined(near)
    within = slice(times.searchsorted(first_s), times.searchsorted(last_s, "right"))
    known = np.sort(_row_hashes(Readings(times[within], values[within])))
    hashes = _row_hashes(batch)
    if not len(known):
        return np.zeros(len(hashes), bool)
    # Several times quicker than `np.isin`.
    return np.asarray(known.take(known.searchsorted(hashes), mode="clip") == hashes)


def _row_hashes(batch: Readings) -> NDArray[np.uint64]:
    """Hash each sample in bulk: a set of rows would hold up the event loop on a large message."""
    bits = np.column_stack(batch).astype(np.float64, copy=False).view(np.uint64)
    bits ^= bits >> np.uint64(32)
    bits *= np.arange(1, 2 * bits.shape[1], 2, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits ^= bits >> np.uint64(29)
    return np.asarray(bits.sum(axis=1))
