"""The cutter's looks at a stream, of which nearly all find nothing.

Each kernel makes one look after another, up to the frame `until`, and stops at the first that has
something for the cutter to do. It also says which frame is *due*: no look before it can give a
repetition or end a set, whatever the wearer does.
"""

from typing import NamedTuple

import numpy as np

from harken_models.kernels import kernel
from harken_models.sets.following import OVERLAP, SHORTEST, next_repetition
from harken_models.sets.moving import REACH, change_at, find_moving
from harken_models.sets.periods import periods_in
from harken_models.sets.rhythm import LONGEST_REST_S, SHORTEST_SET_S
from harken_models.sets.shapes import PARTS, likeness, read_shape
from harken_models.signal.arrays import Doubles

STEP = 4
"""Frames between two looks while following; while searching it is twice that."""

_STILL, _STILL_SHARE, _RECENT_S = 0.08, 0.15, 12.0
"""A frame is still if it changes less than `_STILL`, or than a share of the recent movement."""

POOR = 0.45
"""A stretch this like the template counts only if a good repetition comes right after it."""

_LEAST_ROOM, _MOST_ROOM = 0.6, 1.5
"""A gap of between so many periods may be a repetition that was made poorly."""

_FULL_LENGTH = 0.75
_WAIT_IF_SURE, _WAIT_IF_DOUBTFUL = 0.15, 0.5
_REST_IF_SURE_S, _REST_IF_DOUBTFUL_S = 0.5, LONGEST_REST_S - 1
"""A match is settled once this share of a period has followed it, or a rest this long. It is sure
if it is alike enough and lasts `_FULL_LENGTH` of the period."""

_SOONEST = _FULL_LENGTH - OVERLAP + _WAIT_IF_SURE

_MOST_MISSED = 2.8
"""A set is over once so many periods of other movement have gone by."""

NOTHING, REPETITION, AFTER_A_POOR_ONE, OVER = range(4)


class Rules(NamedTuple):
    """The frames' rate, the least movement, and, in frames, the periods and how much is kept."""

    frame_hz: float
    faint: float
    shortest: float
    longest: float
    memory: float


@kernel
def search(
    rules: Rules,
    frames: Doubles,
    offset: int,
    free_from: int,
    now: int,
    until: int,
    at_once: bool,
    periods: Doubles,
) -> tuple[int, int, float, int]:
    """Look for movement that has happened twice. `frames` begin at number `offset`.

    Return the last look's frame, that which is due, the change below which a frame is still, and
    how many `periods` have been written.
    """
    most = min(len(frames), int(rules.memory))
    numbers, sums = np.empty(most, np.int64), np.empty((most + 1, frames.shape[1] - 1))
    while True:
        oldest = max(now - int(rules.memory), free_from)
        if at_once or now % (2 * STEP) == 0:
            seen = frames[oldest - offset : now - offset]
            still = _still(seen, round(_RECENT_S * rules.frame_hz))
            if _moves(seen, 4 * STEP - 1, still):
                moved = sums[: find_moving(seen, oldest, still, numbers, sums) + 1]
                count = periods_in(moved, rules.shortest, rules.longest, rules.faint, periods)
                if count:
                    return now, now, still, count
        if now + STEP > until:
            break
        now += STEP
    if _moves(frames[oldest - offset : now - offset], now - oldest, _STILL):
        return now, now + 2 * STEP - now % (2 * STEP), 0.0, 0
    return now, now + int(SHORTEST_SET_S * rules.frame_hz), 0.0, 0


@kernel
def _still(frames: Doubles, recent: int) -> float:
    """Return the change below which a frame is still, by the top tenth of the recent ones."""
    count = min(recent, len(frames))
    greatest = np.empty(max(count - count * 9 // 10, 1))
    for rank in range(len(greatest)):
        greatest[rank] = _STILL
    for row in range(len(frames) - count, len(frames)):
        share = _STILL_SHARE * change_at(frames, row)
        for rank in range(len(greatest) if share > greatest[-1] else 0):
            greatest[rank], share = max(greatest[rank], share), min(greatest[rank], share)
    return float(greatest[-1])


@kernel
def _moves(frames: Doubles, recent: int, still: float) -> bool:
    """Whether any of so many recent frames changes more than `still`."""
    row, first = len(frames) - 1, max(len(frames) - recent, 0)
    while row >= first and change_at(frames, row) <= still:
        row -= 1
    return row >= first


@kernel
def follow(
    rules: Rules,
    frames: Doubles,
    offset: int,
    free_from: int,
    now: int,
    until: int,
    is_last: bool,
    template: Doubles,
    period: float,
    cursor: int,
    still: float,
    usual: float,
    least: float,
) -> tuple[int, int, int, int, tuple[float, float, float]]:
    """Look for a rhythm's next repetition, which is `least` alike, or for the end of its set.

    Return the last look's frame, that which is due, the first that is still free, what was found,
    and a repetition's first place, its end and its likeness.
    """
    most, rest = min(len(frames), int(rules.memory)), LONGEST_REST_S * rules.frame_hz
    numbers, sums = np.empty(most, np.int64), np.empty((most + 1, frames.shape[1] - 1))
    between = np.empty((PARTS + 1, sums.shape[1]))
    while True:
        oldest = max(now - int(rules.memory), free_from)
        count = find_moving(frames[oldest - offset : now - offset], oldest, still, numbers, sums)
        passed = 0
        while passed < count and numbers[passed] < cursor:
            passed += 1
        place, moved = float(passed), float(count - passed)
        rested = now - (numbers[count - 1] if count else cursor)

        may_stop = is_last or rested > _REST_IF_SURE_S * rules.frame_hz
        match = 0.0, 0.0, -1.0
        if moved >= (SHORTEST if may_stop else _SOONEST) * period:
            wait = 0.0 if may_stop else _WAIT_IF_SURE * period
            match = next_repetition(sums[: count + 1], place, template, period, moved, least, wait)
        first, end, alike = match
        # A doubtful match waits longer for a better one that ends later.
        is_sure = alike >= (usual + least) / 2 and end - first > _FULL_LENGTH * period
        has_passed = count - end >= _WAIT_IF_DOUBTFUL * period
        has_rested = rested > _REST_IF_DOUBTFUL_S * rules.frame_hz
        if alike >= 0 and (is_sure or is_last or has_passed or has_rested):
            gap = (first - place) / period
            if _LEAST_ROOM < gap < _MOST_ROOM:
                read_shape(sums[: count + 1], place, first, between)
                if likeness(template, between) > POOR:
                    return now, now, free_from, AFTER_A_POOR_ONE, match
            # After other movement, a fair likeness may be chance.
            if is_sure or gap <= _LEAST_ROOM:
                return now, now, free_from, REPETITION, match

        has_strayed = moved > max(_MOST_MISSED * period, rest + period)
        is_late = now - cursor > min(2 * rest + 3 * period, rules.memory / 2)
        if is_last or rested > rest or has_strayed or is_late:
            return now, now, free_from, OVER, match
        # The next repetition may reach back into the last, but no further.
        behind = min(max(round(place - period / 2), 0), count - 1)
        free_from = max(free_from, numbers[behind] if count else cursor)
        if now + STEP > until:
            due = min(now + SHORTEST * period - moved - REACH, min(oldest, cursor) + rest)
            return now, int(due), free_from, NOTHING, match
        now += STEP
