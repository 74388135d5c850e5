"""Finds the gestures that contain other taught ones, and lets them pause between their parts.

Such a gesture is a *whole*, and a *joint* is where one of its parts begins or ends inside it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harken_models.gestures.frames import Frames
from harken_models.gestures.search import LONGEST_TEMPLATE, Bank, nearest, vigour_of
from harken_models.gestures.templates import COUNTER_EXAMPLE
from harken_models.signal.arrays import Doubles, Integers

_SHORTEST_PART, _LONGEST_PART = 0.16, 0.75
_EDGE = 0.15
"""Shares of a whole. What begins or ends within `_EDGE` of its own ends makes no joint."""

_NEAR_S = 0.2
"""The edges of a match are not sharp, so a joint is the quietest frame this near to one."""

_PAUSE_S = 0.4
"""A path may take twice as long over a pause as over any cells, or no time at all."""

_QUIET = 0.15
"""A take pauses where it moves less than this share of its mean."""

_PLAIN, _PLAIN_OF_TWO = 0.18, 0.25
"""Many gestures hold something a little like another. A whole's nearest part is this near."""

_LEAST_VIGOUR = 0.5
_BEYOND_POSTURE = 0.7
"""A match has at least half of its template's vigour, and at most this share of the distance that
holding still in its posture would have."""


class Wholes(NamedTuple):
    """A bank's limits twice over, each with the other templates left out, and its targets."""

    limits: Doubles
    other_limits: Doubles
    targets: Integers
    longest_pause: int


def beyond_posture(bank: Bank, copies: Sequence[Frames]) -> Bank:
    """Keep a hand that only drifts from matching the gentle ones of a bank's `copies`."""
    vigours = np.array([vigour_of(copy) for copy in copies])
    still = vigours * bank.counts[bank.lasts] / bank.energies[bank.lasts]
    limits = np.minimum(bank.limits, _BEYOND_POSTURE * still)
    return bank._replace(limits=limits, vigours=_LEAST_VIGOUR * vigours)


def with_pauses(
    bank: Bank, copies: Sequence[Frames], takes: Sequence[Frames], targets: Integers, rate_hz: float
) -> tuple[Bank, Wholes | None]:
    """Lay out a bank of `copies` again, with a pause at each joint. `takes` has their originals."""
    near, length = max(round(_NEAR_S * rate_hz), 1), max(round(_PAUSE_S * rate_hz), 1)
    joints: dict[bytes, list[float]] = {}
    laid, pauses = list(copies), list[tuple[int, int, int]]()
    for number, (take, target) in enumerate(zip(takes, targets, strict=True)):
        if target == COUNTER_EXAMPLE:
            continue
        if (key := take.tobytes()) not in joints:
            joints[key] = _joints_of(take, bank, np.where(targets == target, -1, targets), near)
        for joint in joints[key]:
            added = len(laid[number]) - len(copies[number])
            if len(laid[number]) + length <= LONGEST_TEMPLATE:
                at = added + int(joint * len(copies[number]))
                free = pauses[-1][2] if added else 0
                laid[number], first, end = _paused(laid[number], max(at, free + 1), free, length)
                pauses.append((number, first, end))
    if not pauses:
        return bank, None
    is_whole = np.isin(np.arange(len(laid)), [number for number, _, _ in pauses])
    limits, others = np.where(is_whole, bank.limits, -1), np.where(is_whole, -1, bank.limits)
    tails = bank.tails.copy()
    for number, _, end in pauses:
        # A whole is not done without the end of its last part, however faint that is.
        last = laid[number][(end + len(laid[number])) // 2 :]
        tails[number] = len(last) / len(copies[number]), _LEAST_VIGOUR / 2 * vigour_of(last)
    paused = Bank.of(laid, bank.limits, pauses)._replace(vigours=bank.vigours, tails=tails)
    longest = max(end - first for _, first, end in pauses) + length
    return paused, Wholes(limits, others, targets, longest)


def _joints_of(take: Frames, bank: Bank, others: Integers, near: int) -> list[float]:
    """Return a take's joints, as shares of it. `others` has the targets that may be parts."""
    distances, spans = nearest(bank, take)
    is_short = spans[:, 1] - spans[:, 0] <= _LONGEST_PART * len(take)
    parts = np.flatnonzero((others >= 0) & is_short & (distances <= bank.limits))
    # What only ends like another gesture is under way before that one matches: none need wait.
    if not (spans[parts, 1] <= (1 - _EDGE) * len(take)).any():
        return []
    has_two = spans[parts, 1].min() <= spans[parts, 0].max() + near // 2
    if distances[parts].min() > (_PLAIN_OF_TWO if has_two else _PLAIN):
        return []
    motion, seen, joints = _apart(take, take[0]), set[int](), list[int]()
    for part in parts[distances[parts].argsort(kind="stable")]:
        for edge in () if others[part] in seen else spans[part]:
            if _EDGE <= edge / len(take) <= 1 - _EDGE:
                first = max(edge - near, 1)
                joint = first + int(motion[first : edge + near].argmin())
                if all(abs(joint - other) > _SHORTEST_PART * len(take) for other in joints):
                    joints.append(joint)
        seen.add(others[part])
    return [(joint + 0.5) / len(take) for joint in sorted(joints)]


def _paused(frames: Frames, joint: int, free: int, length: int) -> tuple[Frames, int, int]:
    """Put rest in at a joint. Return its span too, with whatever pause the take made there."""
    joint = min(joint, len(frames) - 1)
    rest = np.median(frames[[0, joint, -1]], axis=0).astype(np.int8)
    apart = _apart(frames, rest)
    moving = np.flatnonzero(apart > _QUIET * apart.mean())
    first = moving[moving < joint].max(initial=free) + 1
    end = moving[moving >= joint].min(initial=len(frames) - 1)
    return np.insert(frames, [joint] * length, rest, axis=0), int(first), int(end) + length


def _apart(frames: Frames, frame: Frames) -> Integers:
    return np.asarray(np.square(frames.astype(np.int64) - frame).sum(axis=1))
