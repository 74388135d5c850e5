"""What a search does besides, in a bank in which some gestures are parts of others.

Wholes compete among themselves, and so do the other templates. A settled match is *held* while a
whole is under way that may contain it. A settled whole takes the place of the matches that it
covers, if it explains the stream about as well as they do together.
"""

import numpy as np
from numpy.typing import NDArray

from harken_models.gestures.frames import Frames
from harken_models.gestures.parts import Wholes
from harken_models.gestures.search import (
    AGE_BITS,
    AGE_MASK,
    DISTANCE,
    END,
    FIRST,
    FREE_FROM,
    GAIN,
    NEVER,
    SETTLED_GAIN,
    TEMPLATE,
    Bank,
    gain_of,
    has_rival,
    overlap_end,
    propose,
    settle,
    vigour_of,
)
from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Integers

_MOST_HELD = 8

_ENOUGH = 0.8
"""Parts fit more closely than their whole, as each has its own pace and size. So the whole needs to
explain only this share of what they do, if none of them is missing."""

_PROMISING = 0.65
"""The same while it is under way, when to give up is the worse mistake."""

_STILL = 0.1
"""With less than this share of the last match's vigour, the sensor is at rest."""

_HOPEFUL = 1.25
"""A whole may begin this far beyond its limit, and still end within it."""


@kernel
def follow_wholes(
    banks: tuple[Bank, Bank, Wholes],
    latest: NDArray[np.int32],
    frames: Frames,
    energies: Integers,
    end: int,
    best: Doubles,
    whole: Doubles,
    found: Doubles,
    told: int,
    count: int,
    patience: int,
) -> tuple[int, int]:
    """Let the wholes that end now compete. Of `count` matches in `found`, `told` are not held.

    `banks` has all templates, and then the wholes alone. `best` is the match that is not settled
    yet, and `whole` the whole that is not. Return `told` and `count` as they are then.
    """
    (bank, wholes, about), due = banks, np.empty((2, len(best)))
    # Only what is told shuts a whole out: a longer one may still cover a whole that is held.
    free_from, told_gain = whole[FREE_FROM], whole[SETTLED_GAIN]
    is_over = told < count and _has_rested(frames, end, found[count - 1], about.longest_pause)
    settled = 0 if is_over else propose(wholes, latest, frames, energies, end, whole, due, 0)
    is_due = whole[TEMPLATE] >= 0 and end - whole[END] >= patience
    if is_due and (is_over or not has_rival(bank, latest, energies, end, whole)):
        settled = settle(whole, due, settled)
    whole[FREE_FROM], whole[SETTLED_GAIN] = free_from, told_gain
    for number in range(settled):
        count = contest(bank, due[number], best, found, told, count)

    while told < count:
        held = found[told:count]
        is_covered = whole[TEMPLATE] >= 0 and whole[FIRST] < overlap_end(held[0])
        may_grow = not is_over and _may_grow(wholes, about.targets, latest, energies, end, held)
        if len(held) <= _MOST_HELD and (is_covered or may_grow):
            break
        whole[FREE_FROM], whole[SETTLED_GAIN] = _end_of(held[0]), held[0, GAIN]
        told += 1
    return told, count


@kernel
def _end_of(whole: Doubles) -> float:
    """Return `overlap_end` for a whole, in whose last fifth a part could lie."""
    return float(whole[END] - (whole[END] - whole[FIRST]) / 12)


@kernel
def _explained(bank: Bank, match: Doubles) -> float:
    """Return the energy that a match covers, less its cost, which its gain counts twice."""
    return float(match[GAIN] + match[DISTANCE] * bank.energies[bank.lasts[int(match[TEMPLATE])]])


@kernel
def contest(
    bank: Bank, whole: Doubles, best: Doubles, found: Doubles, told: int, count: int
) -> int:
    """Put a whole in the place of the matches that it covers, if it wins. Return the new count."""
    first = told
    while first < count and overlap_end(found[first]) <= whole[FIRST]:
        first += 1
    end, theirs = first, 0.0
    while end < count and found[end, FIRST] < _end_of(whole):
        theirs += _explained(bank, found[end])
        end += 1
    is_open = best[TEMPLATE] >= 0 and best[FIRST] < _end_of(whole)
    covers_best = is_open and overlap_end(best) > whole[FIRST]
    theirs += _explained(bank, best) if covers_best else 0.0
    template, joints = int(whole[TEMPLATE]), 0
    for pause in bank.pauses:
        joints += bank.firsts[template] <= pause[0] <= bank.lasts[template]
    is_complete = end - first + covers_best > joints
    if _explained(bank, whole) <= theirs * (_ENOUGH if is_complete else 1.0):
        return count
    if is_open and not covers_best:
        first = end = count = settle(best, found, count)
    if is_open or best[TEMPLATE] < 0:
        best[TEMPLATE], best[FREE_FROM], best[SETTLED_GAIN] = -1, _end_of(whole), whole[GAIN]
    later = found[end:count].copy()
    count = settle(whole, found, first)
    for match in later:
        count = settle(match, found, count)
    return count


@kernel
def _has_rested(frames: Frames, end: int, match: Doubles, longest_pause: int) -> bool:
    """Whether the sensor has been at rest, since a match, for longer than a whole may pause."""
    if end - match[END] <= longest_pause:
        return False
    own = vigour_of(frames[int(match[FIRST]) - end : int(match[END]) - end])
    return vigour_of(frames[-longest_pause:]) < _STILL * own


@kernel
def _may_grow(
    wholes: Bank,
    targets: Integers,
    latest: NDArray[np.int32],
    energies: Integers,
    end: int,
    held: Doubles,
) -> bool:
    """Whether a whole is under way that began with the first of the held matches, or before it."""
    theirs = 0.0
    for match in held:
        theirs += _explained(wholes, match)
    for template, limit in enumerate(wholes.limits):
        if limit < 0:
            continue
        is_same = targets[template] == targets[int(held[0, TEMPLATE])]
        for cell in range(wholes.firsts[template], wholes.lasts[template]):
            path, energy = latest[cell], wholes.energies[cell]
            # A whole that matched without its last part may wait for that, but not for its own end.
            if is_same and energy > _ENOUGH * wholes.energies[wholes.lasts[template]]:
                break
            if path >= NEVER or path >> AGE_BITS > _HOPEFUL * limit * energy:
                continue
            explained = gain_of(path, wholes.counts[cell], energy, energies) + (path >> AGE_BITS)
            if end - (path & AGE_MASK) < overlap_end(held[0]) and explained > _PROMISING * theirs:
                return True
    return False
