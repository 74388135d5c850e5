"""Cuts a stream into the repetitions of its sets.

Between sets the cutter *searches*: it asks whether the latest movement has happened twice before.
If so, that movement becomes the template, and the cutter goes back to where it began. It then
*follows*: it looks for the next stretch that is like the template, and lets the template follow
the wearer as they tire. Still frames are left out first, so a rest or a hold changes nothing.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import msgspec
import numpy as np

from harken_models.sets import following, looks, measures, shapes
from harken_models.sets.looks import POOR, STEP
from harken_models.sets.manners import is_two_jumps
from harken_models.sets.moving import MovingFrames, backwards, write_frames
from harken_models.sets.rhythm import ADAPTING, Rhythm, find_rhythm
from harken_models.signal.arrays import Doubles, Samples
from harken_models.signal.segments import Cutter, Pause, Repetition, SampleBuffer, Segment

_FRAME_HZ = 12.5
_MEMORY_S = 48.0
_MOST_PERIODS = 200

_ABUTTING = 0.3
"""A gap of less than this share of the period belongs to the repetition after it."""

_MOSTLY_MADE, _MOSTLY_MADE_IF_ALTERNATING = 0.6, 0.35
"""A last repetition counts if this share of the period was made."""

_SUDDEN, _SUDDEN_MARGIN = 1.8, 0.02
"""A change is sudden if a repetition is so many times as unlike the template as is usual."""


class SetState(msgspec.Struct):
    """The latest samples, the frames looked at, the first that is still free, and the open set."""

    buffer: SampleBuffer = msgspec.field(default_factory=SampleBuffer, name="tape")
    now: int = 0
    free_from: int = 0
    rhythm: Rhythm | None = None


class SetCutter(Cutter):
    """Cuts one segment for each repetition, without its pauses, and a `Pause` after each set.

    With `reads_manners`, it counts sharp jumps singly.
    """

    def __init__(
        self,
        rate_hz: float,
        periods_s: tuple[float, float],
        weights: Samples,
        faint: float,
        sensors: Mapping[str, Sequence[int]],
        *,
        reads_manners: bool,
    ) -> None:
        self._rate_hz = float(rate_hz)
        self._reads_manners = reads_manners and "acc" in sensors
        self._sensors = {kind: np.array(columns, np.int64) for kind, columns in sensors.items()}
        self._columns = np.flatnonzero(weights)
        self._size = max(min(round(rate_hz / _FRAME_HZ), int(rate_hz * periods_s[0] / 6)), 1)
        self._weights = weights[self._columns].astype(np.float64) / self._size
        frame_hz = rate_hz / self._size
        shortest, longest = (max(0.8 * s * frame_hz, 3.0) for s in periods_s)
        self._memory = round(max(_MEMORY_S, 4 * periods_s[1]) * frame_hz)
        self._rules = looks.Rules(
            frame_hz, float(faint), shortest, longest / 0.8, float(self._memory)
        )
        self._begin_run()

    def _begin_run(self) -> None:
        self._frames, self._offset, self._due = np.empty((0, len(self._columns) + 1)), 0, 0
        self.state: SetState = SetState()

    @property
    def needed(self) -> int:
        """How many samples the run must have before a repetition or a set can end."""
        return max(self._due, self.state.now + STEP) * self._size

    def push(self, samples: Samples, *, ends_run: bool) -> list[Segment | Pause]:
        """Take the next samples of the run and return the repetitions that they complete."""
        state, buffer = self.state, self.state.buffer
        buffer.extend(samples)
        if not ends_run and buffer.end < self.needed:
            return []
        found: list[Segment | Pause] = []
        if last := buffer.end // self._size:
            self._read_frames(buffer.first // self._size, last)
        while state.now + STEP <= last:
            state.now += STEP
            found += self._look(last, is_last=False)
        if ends_run:
            state.now = last
            found += self._look(last, is_last=True) if last else []
            self._begin_run()
        else:
            # When a set ends, the search goes back to its cursor.
            cursor = state.rhythm.cursor if state.rhythm else last
            buffer.forget_before(min(self._oldest(), cursor) * self._size)
        return found

    def _read_frames(self, first: int, end: int) -> None:
        known = self._frames[first - self._offset :]
        self._frames, self._offset = np.empty((end - first, known.shape[1])), first
        self._frames[: len(known)] = known
        samples = self.state.buffer.samples
        write_frames(samples, self._columns, self._weights, self._size, self._frames, len(known))

    def _oldest(self) -> int:
        """Return the first frame that a look sees."""
        return max(self.state.now - self._memory, self.state.free_from)

    def _view(self, until: int) -> tuple[looks.Rules, Doubles, int, int, int, int]:
        """Return what each of the looks' kernels begins with."""
        state = self.state
        return self._rules, self._frames, self._offset, state.free_from, state.now, until

    def _moving(self, still: float) -> MovingFrames:
        first = self._oldest()
        frames = self._frames[first - self._offset : self.state.now - self._offset]
        return MovingFrames.among(frames, first, still)

    def _look(self, until: int, *, is_last: bool) -> Iterator[Segment | Pause]:
        """Make the present look, and later ones up to a frame for as long as they are alike."""
        state, ended = self.state, (-1, -1)
        if state.rhythm is None:
            self._search(until, at_once=is_last)
        while rhythm := state.rhythm:
            least = following.least_likeness(rhythm.usual)
            own = rhythm.template, rhythm.period, rhythm.cursor, rhythm.still, rhythm.usual
            state.now, self._due, state.free_from, found, match = looks.follow(
                *self._view(until), is_last, *own, least
            )
            if found == looks.NOTHING:
                return
            moving = self._moving(rhythm.still)
            if found == looks.OVER:
                yield from self._unfinished(rhythm, moving)
                # A state that an older release saved may have forgotten the cursor's frame.
                state.rhythm, state.free_from = None, max(rhythm.cursor, self._offset)
                if (state.now, rhythm.cursor) > ended:  # or the same rhythm would be found for ever
                    self._search(state.now, at_once=True)
                ended = state.now, rhythm.cursor
                yield Pause(goes_on=state.rhythm is not None)
            else:
                yield from self._take(rhythm, moving, *match, found == looks.AFTER_A_POOR_ONE)

    def _search(self, until: int, *, at_once: bool) -> None:
        """Look for a rhythm in the latest movement, and get ready to follow it."""
        state, periods = self.state, np.empty((_MOST_PERIODS, 2))
        state.now, self._due, still, count = looks.search(*self._view(until), at_once, periods)
        if count:
            moving = self._moving(still)
            state.rhythm = find_rhythm(moving, periods[:count], still, self._rules.frame_hz)
            state.free_from = state.rhythm.cursor if state.rhythm else state.free_from
            if state.rhythm and self._reads_manners:
                state.rhythm.alternates |= self._is_two_jumps(state.rhythm, moving)

    def _is_two_jumps(self, rhythm: Rhythm, moving: MovingFrames) -> bool:
        """A landing is briefer than a frame, so the frames may repeat only with every other one."""
        first, end = moving.number_at(moving.end - 2 * rhythm.period), moving.last_number + 1
        samples = self.state.buffer.read(first * self._size, end * self._size)
        return is_two_jumps(samples[:, self._sensors["acc"]])

    def _take(
        self,
        rhythm: Rhythm,
        moving: MovingFrames,
        first: float,
        end: float,
        alike: float,
        follows_poor: bool,
    ) -> list[Segment]:
        """Return a repetition, after any poor one before it, and let the rhythm adapt to it."""
        cursor, period = moving.place_of(rhythm.cursor), rhythm.period
        segments = self._segments(rhythm, moving, (cursor, first), POOR) if follows_poor else []
        # Repetitions abut, or the template would shrink, one by one, to their most telling part.
        first = cursor if (first - cursor) / period < _ABUTTING else first
        segments += self._segments(rhythm, moving, (first, end), alike)
        rhythm.template = rhythm.template + ADAPTING * (moving.shape(first, end) - rhythm.template)
        period += ADAPTING * (end - first - period)
        rhythm.period = min(max(period, self._rules.shortest), self._rules.longest)
        rhythm.usual += ADAPTING * (alike - rhythm.usual)
        return segments

    def _unfinished(self, rhythm: Rhythm, moving: MovingFrames) -> Iterator[Segment]:
        """Count a last repetition of which more than half was made."""
        cursor, template = moving.place_of(rhythm.cursor), backwards(rhythm.template)
        sums = moving.backwards().sums
        parts = following.lead_in(sums, moving.end - cursor, template, rhythm.period)
        end = min(cursor + parts * rhythm.period / shapes.PARTS, moving.end)
        enough = _MOSTLY_MADE_IF_ALTERNATING if rhythm.alternates else _MOSTLY_MADE
        if parts > enough * shapes.PARTS and end >= cursor + 1:
            yield self._segment(rhythm, moving, (cursor, end), POOR)

    def _segments(
        self, rhythm: Rhythm, moving: MovingFrames, span: tuple[float, float], alike: float
    ) -> list[Segment]:
        """Return one period as a repetition, or as two if it goes left and then right."""
        edges = [span[0], sum(span) / 2, span[1]] if rhythm.alternates else span
        return [self._segment(rhythm, moving, each, alike) for each in itertools.pairwise(edges)]

    def _segment(
        self, rhythm: Rhythm, moving: MovingFrames, span: tuple[float, float], alike: float
    ) -> Segment:
        """Return the repetition between two places, and move the cursor past it."""
        buffer, first = self.state.buffer, round(span[0])
        numbers = moving.numbers[first : max(round(span[1]), first + 1)]
        rhythm.cursor = numbers.item(-1) + 1
        start, stop = numbers.item(0) * self._size, rhythm.cursor * self._size
        whole = buffer.read(start, stop)
        frames = whole.reshape(-1, self._size * whole.shape[1])
        samples = frames.take(numbers - numbers[0], axis=0).reshape(-1, whole.shape[1])
        is_stride, range_deg = False, None
        if "acc" in self._sensors:
            is_stride = measures.is_stride(samples, self._sensors["acc"], self._rate_hz)
        if "gyro" in self._sensors:
            range_deg = round(
                measures.range_of_motion(whole, self._sensors["gyro"], self._rate_hz), 1
            )
        is_sudden = 1 - alike > _SUDDEN * (1 - rhythm.usual) + _SUDDEN_MARGIN
        repetition = Repetition(alike, is_sudden, is_stride, range_deg)
        return Segment(start, stop, samples, repetition=repetition)
