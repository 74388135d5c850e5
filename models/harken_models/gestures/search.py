"""Subsequence dynamic time warping of many templates against one stream, as in SPRING.

A *path* pairs a template's frames with the stream's, in steps of one with one, one with two, or two
with one. Its *distance* is its sum of squared differences over the template's own energy, so that
rest is at about 1. No step stays in one frame, so all the templates advance in one vectorised loop.

All sums are whole numbers, so where a block of samples begins cannot change a result.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harken_models.gestures.frames import Frames
from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Integers

LONGEST_TEMPLATE = 500

# A path is one number: its cost, and in the low bits how many of the stream's frames it covers.
# The cheapest of several paths is then their minimum.
AGE_BITS = 10
AGE_MASK = (1 << AGE_BITS) - 1
NEVER = np.int32(1 << 30)
_GREATEST_DIFFERENCE = np.int32(1 << 18)

_GAP = 2
"""The cells before each template: a wall, and then the place where every path begins."""

_FAINTEST = 0.55
"""A match has at least this share of its template's energy: a faint echo of a gesture is none."""

_LATER = 0.02
_RIVAL = 0.9
_UNFINISHED = 0.85
"""A path with less than `_UNFINISHED` of its template's energy behind it is worth waiting for, if
it explains `_RIVAL` as much as the best whole match does."""

# The places in a match, which is an array so that a kernel can change it.
TEMPLATE, FIRST, END, DISTANCE, GAIN, FREE_FROM, SETTLED_GAIN = range(7)


class Bank(NamedTuple):
    """Templates laid end to end. A cell is one frame of one template."""

    frames: Frames
    """Channels by cells."""

    energies: Integers
    """For each cell, its template's energy up to and with it."""

    counts: Integers
    """For each cell, its template's cells up to and with it. Pauses count in neither."""

    firsts: Integers
    lasts: Integers
    limits: Doubles
    """A template with a negative limit is left out of the search."""

    pauses: Integers
    """The first and the end of each stretch of cells that a path may leave at any point."""

    vigours: Doubles
    """The least that each template's match must have, so that a posture alone is no match."""

    tails: Doubles
    """For each template, a share at the end of its match, and the least vigour of that."""

    @classmethod
    def of(
        cls,
        templates: Sequence[Frames],
        limits: ArrayLike,
        pauses: Sequence[tuple[int, int, int]] = (),
    ) -> "Bank":
        """Lay out templates, each with the greatest distance at which it matches.

        A pause is given as the number of its template, and its first frame and its end there.
        """
        gap = np.zeros((_GAP, templates[0].shape[1]), np.int8)
        padded = [np.concatenate([gap, template]) for template in templates]
        lasts = np.cumsum([len(template) for template in padded]) - 1
        firsts = lasts - [len(template) - 1 for template in templates]
        counted = [np.arange(len(template)) >= _GAP for template in padded]
        for number, first, end in pauses:
            counted[number][_GAP + first : _GAP + end] = False
        moving = [frames * own[:, np.newaxis] for frames, own in zip(padded, counted, strict=True)]
        return cls(
            np.ascontiguousarray(np.concatenate(padded).T),
            np.concatenate([energies_of(template)[1:] + 1 for template in moving]),
            np.concatenate([own.cumsum() for own in counted]),
            firsts,
            lasts,
            np.array(limits, np.float64),
            np.array([firsts[n] + span for n, *span in pauses], np.int64).reshape(-1, 2),
            np.zeros(len(templates)),
            np.zeros((len(templates), 2)),
        )

    @property
    def reach(self) -> int:
        """No path is longer than so many of the stream's frames."""
        return 2 * int((self.lasts - self.firsts).max() + 1) + 1


class Paths(NamedTuple):
    """For each cell, the best path that ends there and its difference, at the last three frames."""

    best: NDArray[np.int32]
    differences: NDArray[np.int32]

    @classmethod
    def at_start(cls, bank: Bank, now: int = 0) -> "Paths":
        """Return the paths before the stream's frame number `now`."""
        shape = (3, len(bank.energies))
        paths = cls(np.full(shape, NEVER), np.zeros(shape, np.int32))
        paths.best[(now - 1) % 3, bank.firsts - 1] = 0
        return paths


def no_match() -> Doubles:
    """Return the match of a stream that has shown none yet."""
    match = np.zeros(SETTLED_GAIN + 1)
    match[TEMPLATE] = -1
    return match


def energies_of(frames: Frames) -> Integers:
    """Return the energy of some frames up to each of them, beginning with 0."""
    return np.append(0, np.cumsum(np.square(frames, dtype=np.int64).sum(axis=1)))


def nearest(bank: Bank, frames: Frames) -> tuple[Doubles, Integers]:
    """Return each template's least distance from any part of some frames, and that part's span."""
    distances, spans = np.full(len(bank.lasts), np.inf), np.zeros((len(bank.lasts), 2), np.int64)
    _nearest(bank, Paths.at_start(bank), frames, distances, spans)
    return distances, spans


def whole_paths(bank: Bank, paths: Paths, now: int) -> tuple[Doubles, Integers]:
    """Return each template's distance at the frame number `now`, and how many frames it covers."""
    whole = paths.best[now % 3, bank.lasts]
    distances = np.where(whole < NEVER, (whole >> AGE_BITS) / bank.energies[bank.lasts], np.inf)
    return distances, (whole & AGE_MASK).astype(np.int64)


def faintest(bank: Bank) -> Doubles:
    """Return the least energy that a frame of each template's match has on average."""
    return np.asarray(_FAINTEST * bank.energies[bank.lasts] / (bank.lasts - bank.firsts + 1))


@kernel
def _nearest(bank: Bank, paths: Paths, frames: Frames, distances: Doubles, spans: Integers) -> None:
    for now in range(len(frames)):
        advance(bank, paths, frames[now], now)
        for template, last in enumerate(bank.lasts):
            path = paths.best[now % 3, last]
            distance = (path >> AGE_BITS) / bank.energies[last]
            if path < NEVER and distance < distances[template]:
                distances[template] = distance
                spans[template, 0], spans[template, 1] = now + 1 - (path & AGE_MASK), now + 1


@kernel
def advance(bank: Bank, paths: Paths, frame: Frames, now: int) -> None:
    """Extend every path by the stream's frame number `now`."""
    this, last, earlier = now % 3, (now + 2) % 3, (now + 1) % 3
    differences = paths.differences[this]
    for channel in range(0, len(frame), 3):
        _add_differences(bank.frames[channel : channel + 3], frame[channel:], channel, differences)

    # Shifted views, and no index that could be negative, so that the loop vectorises.
    best, here, behind = paths.best[this, 2:], differences[2:], differences[1:]
    ago = paths.differences[last, 2:]
    one_with_one, two_with_one = paths.best[last, 1:], paths.best[last]
    one_with_two = paths.best[earlier, 1:]
    for cell in range(len(best)):
        # A step that warps costs an eighth more.
        fast = np.int32(np.int32(behind[cell] + here[cell]) * 9) >> 3
        slow = np.int32(np.int32(ago[cell] + here[cell]) * 9) >> 4
        path = np.int32(one_with_one[cell] + (here[cell] << AGE_BITS) + 1)
        path = min(path, np.int32(two_with_one[cell] + (fast << AGE_BITS) + 1))
        path = min(path, np.int32(one_with_two[cell] + (slow << AGE_BITS) + 2))
        best[cell] = min(path, NEVER)
    for first in bank.firsts:
        paths.best[this, first - 2], paths.best[this, first - 1] = NEVER, 0
    for pause in bank.pauses:
        paths.best[this, pause[1] - 1] = paths.best[this, pause[0] - 1 : pause[1]].min()


@kernel
def _add_differences(cells: Frames, frame: Frames, channel: int, sums: NDArray[np.int32]) -> None:
    """Add the squared differences of three channels. The first three begin the sums afresh."""
    xs, ys, zs, kept = cells[0], cells[1], cells[2], np.int32(-1 if channel else 0)
    x, y, z = np.int32(frame[0]), np.int32(frame[1]), np.int32(frame[2])
    for cell in range(len(sums)):
        a, b, c = np.int32(xs[cell] - x), np.int32(ys[cell] - y), np.int32(zs[cell] - z)
        sums[cell] = min(
            np.int32((sums[cell] & kept) + a * a + b * b + c * c), _GREATEST_DIFFERENCE
        )


@kernel
def propose(
    bank: Bank,
    latest: NDArray[np.int32],
    frames: Frames,
    energies: Integers,
    end: int,
    best: Doubles,
    settled: Doubles,
    count: int,
) -> int:
    """Let each match that ends now challenge `best`. Return how many are settled then."""
    for template in range(len(bank.lasts)):
        last = bank.lasts[template]
        path = latest[last]
        if path >= NEVER or path >> AGE_BITS > bank.limits[template] * bank.energies[last]:
            continue
        first, cells = end - (path & AGE_MASK), last - bank.firsts[template] + 1
        strength = (energies[-1] - energies[first - end - 1]) / (end - first)
        if strength < _FAINTEST * bank.energies[last] / cells:
            continue
        if bank.vigours[template] and vigour_of(frames[first - end :]) < bank.vigours[template]:
            continue
        tail = int(bank.tails[template, 0] * (end - first))
        if tail and vigour_of(frames[-tail:]) < bank.tails[template, 1]:
            continue
        if best[TEMPLATE] >= 0 and first >= overlap_end(best):
            count = settle(best, settled, count)
        gain = gain_of(path, bank.counts[last], bank.energies[last], energies)
        # A later end must earn the delay that it causes.
        to_beat = best[GAIN] + _LATER * abs(best[GAIN]) * (end > best[END])
        # What was settled too soon, being a small part of this, must not silence it.
        is_free = first >= best[FREE_FROM] or gain > 2 * abs(best[SETTLED_GAIN])
        if is_free and (best[TEMPLATE] < 0 or gain > to_beat):
            best[TEMPLATE], best[FIRST], best[END] = template, first, end
            best[DISTANCE], best[GAIN] = (path >> AGE_BITS) / bank.energies[last], gain
    return count


@kernel
def vigour_of(frames: Frames) -> float:
    """Return the variance of some frames. Unlike their energy, it owes nothing to a posture."""
    spread = np.int64(0)
    for channel in range(frames.shape[1]):
        total, squares = np.int64(0), np.int64(0)
        for value in frames[:, channel]:
            total, squares = total + np.int64(value), squares + np.int64(value) * value
        spread += len(frames) * squares - total * total
    return float(1 + spread / len(frames) ** 2)


@kernel
def gain_of(path: int, cells: int, own_energy: int, energies: Integers) -> float:
    """Return how much of the stream's latest energy a path over so many cells explains.

    Where a path is stretched, each of the stream's frames costs only half. Its cost therefore
    counts twice, or it could gain by stretching over the start of the next gesture.
    """
    age = path & AGE_MASK
    covered, stretch = energies[-1] - energies[-1 - age], age / cells
    return float(min(covered, 1.2 * stretch * own_energy) - 2 * (path >> AGE_BITS))


@kernel
def overlap_end(match: Doubles) -> float:
    """The next gesture may begin in the last fifth of this one: neither edge is sharp."""
    return float(match[END] - (match[END] - match[FIRST]) / 5)


@kernel
def settle(best: Doubles, settled: Doubles, count: int) -> int:
    """Move `best` to the row `count` of `settled`, and return the next row."""
    for place in range(len(best)):
        settled[count, place] = best[place]
    best[TEMPLATE], best[FREE_FROM], best[SETTLED_GAIN] = -1, overlap_end(best), best[GAIN]
    return count + 1


@kernel
def has_rival(
    bank: Bank, latest: NDArray[np.int32], energies: Integers, end: int, best: Doubles
) -> bool:
    """Whether a template is under way that may still beat `best`."""
    overlap_ends = overlap_end(best)
    for template in range(len(bank.lasts)):
        first, last = bank.firsts[template], bank.lasts[template]
        for cell in range(first, last if bank.limits[template] >= 0 else first):
            if bank.energies[cell] > _UNFINISHED * bank.energies[last]:
                break
            path = latest[cell]
            if path >= NEVER or path >> AGE_BITS > bank.limits[template] * bank.energies[cell]:
                continue
            overlaps = best[FREE_FROM] <= end - (path & AGE_MASK) < overlap_ends
            gain = gain_of(path, bank.counts[cell], bank.energies[cell], energies)
            if overlaps and gain > best[GAIN] - (1 - _RIVAL) * abs(best[GAIN]):
                return True
    return False
