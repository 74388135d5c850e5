"""Cuts a stream into the repetitions of its sets.

Between sets the cutter *searches*: it asks whether the latest movement has happened twice before.
If so, that movement becomes the template, and the cutter goes back to where it began. It then
*follows*: it looks for the next stretch that is like the template, and lets the template follow
the wearer as they tire. Still frames are left out first, so a rest or a hold changes nothing.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from harken_models.arrays import Integers, Samples, Times, no_times
from harken_models.segmenters.base import Pause, Repetition, Segment, Tape
from harken_models.sets import following, measures, shapes
from harken_models.sets.shapes import PARTS

LONGEST_REST_S = 6.0
PERIODS_S = (0.5, 12.0)
FAINT = 0.2
"""A repetition strays at least this far from its mean, in m/s^2."""

_FRAME_HZ = 12.5
_STEP = 4
"""Frames between two looks while following; while searching it is twice that."""

_MEMORY_S = 48.0
_STILL, _STILL_SHARE, _RECENT_S = 0.08, 0.15, 12.0
"""A frame is still if it changes less than `_STILL`, or than a share of the recent movement."""

# Likenesses.
_CANDIDATE = 0.68
_POOR = 0.45
"""A stretch this like the template counts only if a good repetition comes right after it."""

_LEAST = 0.62
_STRICTEST = 0.82
_LEEWAY = 2.5
"""A repetition may be `_LEEWAY` times as unlike the template as is usual, within these bounds."""

_CHANCE = 0.65
_EVIDENCE = 0.42
"""A set begins when its repetitions' likenesses add up to `_EVIDENCE` more than `_CHANCE` each."""

_BRIEF_S, _BRIEF_BETTER, _BETTER = 1.0, 0.8, 0.4
_ALTERNATING_S = 3.4
_ALTERNATING = 0.55
_SHORTEST_SET_S = 4.0
_ABUTTING = 0.3
_ADAPTING = 0.3


class SetState(msgspec.Struct):
    """The latest samples, how many frames have been looked at, and where the last set ended."""

    tape: Tape = msgspec.field(default_factory=Tape)
    now: int = 0
    free_from: int = 0
    template: Times = msgspec.field(default_factory=no_times)
    period: float = 0.0
    still: float = 0.0
    usual: float = 0.0
    alternates: bool = False
    cursor: int = 0


class _View(NamedTuple):
    """The moving frames of a stretch: the number of each within the run, and their running sums."""

    numbers: Integers
    sums: Times

    def shape(self, first: float, end: float) -> Times:
        shape = np.empty((PARTS + 1, self.sums.shape[1]))
        shapes.read_shape(self.sums, first, end, shape)
        return shape

    def backwards(self) -> "_View":
        return _View(self.numbers[::-1], self.sums[-1] - self.sums[::-1])


class SetCutter:
    """Cuts one segment for each repetition, without its pauses, and a `Pause` after each set."""

    def __init__(
        self,
        rate_hz: float,
        periods_s: tuple[float, float],
        weights: Samples,
        faint: float,
        sensors: Mapping[str, Sequence[int]],
    ) -> None:
        self._rate_hz = float(rate_hz)
        self._sensors = {kind: np.array(columns, np.int64) for kind, columns in sensors.items()}
        self._columns = np.flatnonzero(weights)
        self._size = max(min(round(rate_hz / _FRAME_HZ), int(rate_hz * periods_s[0] / 6)), 1)
        self._weights = weights[self._columns].astype(np.float64) / self._size
        self._frame_hz, self._faint = rate_hz / self._size, faint
        self._shortest, self._longest = (max(0.8 * s * self._frame_hz, 3.0) for s in periods_s)
        self._longest /= 0.8
        self._memory = round(max(_MEMORY_S, 4 * periods_s[1]) * self._frame_hz)
        self._rest = LONGEST_REST_S * self._frame_hz
        self._frames, self._offset = np.empty((0, 0)), 0
        self.state = SetState()

    def push(self, samples: Samples, *, ends_run: bool) -> list[Segment | Pause]:
        """Take the next samples of the run and return the repetitions that they complete."""
        state, found = self.state, list[Segment | Pause]()
        state.tape.extend(samples)
        last = state.tape.end // self._size
        if state.now + _STEP <= last or (ends_run and last):
            self._read_frames()
        while state.now + _STEP <= last:
            state.now += _STEP
            found += self._look(is_last=False)
        if ends_run:
            state.now = last
            found += self._look(is_last=True) if last else []
            self.state = SetState()
        else:
            state.tape.forget_before(self._oldest() * self._size)
        return found

    def _oldest(self) -> int:
        """Return the first frame that can still matter."""
        state = self.state
        return max(state.now - self._memory, state.free_from, 0)

    def _read_frames(self) -> None:
        tape, size = self.state.tape, self._size
        whole = tape.samples[: len(tape.samples) // size * size, self._columns].astype(np.float64)
        total = sum((whole[shift::size] for shift in range(1, size)), whole[::size])
        self._frames, self._offset = np.ascontiguousarray(total * self._weights), tape.first // size

    def _view(self, still: float | None = None) -> tuple[_View, float]:
        """Return the moving frames since the oldest, and the change below which one is still."""
        first = self._oldest()
        frames = self._frames[first - self._offset : self.state.now - self._offset]
        changes = shapes.changes_of(frames)
        if still is None:
            recent = np.sort(changes[-round(_RECENT_S * self._frame_hz) :])
            still = max(_STILL, _STILL_SHARE * recent[len(recent) * 9 // 10]) if len(recent) else 1
        rows = shapes.moving_rows(changes, still)
        return _View(rows + first, shapes.running_sums(frames, rows)), float(still)

    def _look(self, *, is_last: bool) -> Iterator[Segment | Pause]:
        state = self.state
        may_search = is_last or state.now % (2 * _STEP) == 0
        if not state.period:
            if not (may_search and self._search()):
                return
        began = -1
        while True:
            view, _ = self._view(state.still)
            while segments := self._follow(view, is_last=is_last):
                yield from segments
            cursor = float(view.numbers.searchsorted(state.cursor))
            moved = len(view.numbers) - cursor
            latest = view.numbers[-1] if len(view.numbers) else state.cursor
            is_over = is_last or state.now - latest > self._rest
            is_over |= moved > max(2.8 * state.period, self._rest + state.period)
            is_over |= state.now - state.cursor > min(
                2 * self._rest + 3 * state.period, self._memory / 2
            )
            if not is_over:
                state.free_from = max(
                    state.free_from, self._number_at(view, cursor - state.period / 2)
                )
                return
            yield from self._unfinished(view, cursor)
            ended = state.cursor
            state.period, state.free_from = 0.0, ended
            goes_on = ended > began and self._search()
            yield Pause(goes_on)
            if not goes_on:
                return
            began = ended

    def _number_at(self, view: _View, place: float) -> int:
        if not len(view.numbers):
            return self.state.cursor
        return int(view.numbers[min(max(round(place), 0), len(view.numbers) - 1)])

    def _search(self) -> bool:
        """Look for a rhythm in the latest movement; if there is one, get ready to follow it."""
        view, still = self._view()
        if not len(view.numbers) or self.state.now - view.numbers[-1] > 4 * _STEP:
            return False
        found = following.periods_in(view.sums, self._shortest, self._longest, self._faint)
        candidates = [(period, alike) for period, alike in found.tolist() if alike >= _CANDIDATE]
        for period, alike in candidates:
            # A part of a repetition may resemble the next part, but less than the whole repeats.
            is_brief = period < _BRIEF_S * self._frame_hz
            better = (1 - alike) * (_BRIEF_BETTER if is_brief else _BETTER)
            if alike < 0.93 and any(1 - a < better for p, a in candidates if p > 1.5 * period):
                continue
            if self._begin(view, period, alike, still):
                return True
        return False

    def _begin(self, view: _View, period: float, usual: float, still: float) -> bool:
        """Follow the last period's movement back in time, and begin a set if it repeats enough."""
        back = view.backwards()
        template, cursor, evidence, length = back.shape(0, period), period, 0.0, period
        rested = self._longest_rest(back, 0, period)
        while True:
            first, end, alike = following.next_repetition(
                back.sums, cursor, template, length, 1.9 * length, _least(usual)
            )
            rest = self._longest_rest(back, cursor - 1, end)
            # Getting into position and then waiting can pass for a first repetition.
            is_doubtful = evidence > 0 and rest > rested + self._frame_hz and alike < usual - 0.05
            if alike < 0 or rest > self._rest or is_doubtful:
                break
            rested = max(rested, rest)
            template += _ADAPTING * (back.shape(first, end) - template)
            length += _ADAPTING * (end - first - length)
            cursor, evidence = end, evidence + alike - _CHANCE
            usual += _ADAPTING * (alike - usual)
        first = len(view.numbers) - cursor
        lasted_s = (view.numbers[-1] - self._number_at(view, first)) / self._frame_hz
        if evidence < _EVIDENCE or lasted_s < _SHORTEST_SET_S:
            return False

        # A repetition is cut where the set began, which need not be where the search looked.
        template = np.vstack([template[PARTS - 1 :: -1], template[PARTS:]])
        parts = following.lead_in(view.sums, first, template, length)
        while (
            parts
            and self._longest_rest(view, first - parts * length / PARTS, first)
            > rested + self._frame_hz
        ):
            parts -= 1
        template[:PARTS] = np.roll(template[:PARTS], parts, axis=0)
        state = self.state
        state.template, state.period, state.still = template, length, still
        state.usual = usual
        state.alternates = length > _ALTERNATING_S * self._frame_hz and _has_twin_halves(template)
        state.cursor = state.free_from = self._number_at(view, first - parts * length / PARTS)
        return True

    def _longest_rest(self, view: _View, first: float, end: float) -> float:
        numbers = view.numbers[max(int(first), 0) : int(end) + 1]
        return float(np.abs(np.diff(numbers)).max(initial=0))

    def _follow(self, view: _View, *, is_last: bool) -> list[Segment]:
        """Return the next repetition, if it is certain by now; after a poor one, both."""
        state, period = self.state, self.state.period
        cursor, count = float(view.numbers.searchsorted(state.cursor)), len(view.numbers)
        if count - cursor < 0.55 * period:
            return []
        first, end, alike = following.next_repetition(
            view.sums, cursor, state.template, period, count - cursor, _least(state.usual)
        )
        if alike < 0:
            return []
        rested_s = (state.now - view.numbers[-1]) / self._frame_hz
        is_sure = alike >= (state.usual + _least(state.usual)) / 2 and end - first > 0.75 * period
        has_passed = count - end >= (0.15 if is_sure else 0.5) * period
        if not (is_last or has_passed or rested_s > (0.5 if is_sure else LONGEST_REST_S - 1)):
            return []

        segments: list[Segment] = []
        between = view.shape(cursor, first) if 0.6 < (first - cursor) / period < 1.5 else None
        if between is not None and shapes.likeness(state.template, between) > _POOR:
            segments += self._segments(view, cursor, first, _POOR)
        elif first - cursor > 0.6 * period and not is_sure:
            return []  # after other movement, a fair likeness may be chance
        # Repetitions abut, or the template would shrink, one by one, to their most telling part.
        first = cursor if first - cursor < _ABUTTING * period else first
        segments += self._segments(view, first, end, alike)
        state.template = state.template + _ADAPTING * (view.shape(first, end) - state.template)
        state.period = float(
            np.clip(period + _ADAPTING * (end - first - period), self._shortest, self._longest)
        )
        state.usual += _ADAPTING * (alike - state.usual)
        return segments

    def _unfinished(self, view: _View, cursor: float) -> Iterator[Segment]:
        """Count a last repetition of which more than half was made."""
        state, back = self.state, view.backwards()
        template = np.vstack([state.template[PARTS - 1 :: -1], state.template[PARTS:]])
        parts = following.lead_in(back.sums, len(view.numbers) - cursor, template, state.period)
        if parts > (0.35 if state.alternates else 0.6) * PARTS:
            end = min(cursor + parts * state.period / PARTS, len(view.numbers))
            if end >= cursor + 1:
                yield self._segment(view, cursor, end, _POOR)

    def _segments(self, view: _View, first: float, end: float, alike: float) -> list[Segment]:
        """Return one period as a repetition, or as two if it goes left and then right."""
        edges = [first, (first + end) / 2, end] if self.state.alternates else [first, end]
        return [self._segment(view, *span, alike) for span in itertools.pairwise(edges)]

    def _segment(self, view: _View, first: float, end: float, alike: float) -> Segment:
        state, size = self.state, self._size
        numbers = view.numbers[round(first) : max(round(end), round(first) + 1)]
        rows = (numbers[:, np.newaxis] * size + np.arange(size)).ravel()
        state.cursor = int(numbers[-1]) + 1
        whole = state.tape.read(int(rows[0]), int(rows[-1]) + 1)
        samples = state.tape.samples[rows - state.tape.first]
        accelerometer, gyroscope = self._sensors.get("acc"), self._sensors.get("gyro")
        is_stride, range_deg = False, None
        if accelerometer is not None:
            is_stride = measures.is_stride(samples, accelerometer, self._rate_hz)
        if gyroscope is not None:
            range_deg = round(measures.range_of_motion(whole, gyroscope, self._rate_hz), 1)
        is_step = 1 - alike > 1.8 * (1 - state.usual) + 0.02
        repetition = Repetition(alike, is_step, is_stride, range_deg)
        return Segment(int(rows[0]), int(rows[-1]) + 1, samples, repetition=repetition)


def _least(usual: float) -> float:
    """Return the likeness that a repetition needs, in a set whose others have `usual`."""
    return min(max(1 - _LEEWAY * (1 - usual), _LEAST), _STRICTEST)


def _has_twin_halves(template: Times) -> bool:
    """Whether the body rises and sinks twice in a period, as in a lunge left and then one right."""
    posture = template[PARTS] / (np.linalg.norm(template[PARTS]) + 1e-9)
    one, other = np.split(template[:PARTS] @ posture, 2)
    energy = one @ one + other @ other
    is_strong = energy > 0.2 * np.square(template[:PARTS]).sum()
    return bool(is_strong and 2 * (one @ other) > _ALTERNATING * energy)
