"""Compares repetitions by their shape, whatever their pace and wherever they pause.

The kernels work on *frames*: samples averaged down to about 12 Hz, with the still ones left out.
A *shape* is a stretch of frames averaged into `PARTS` parts, so the slower a repetition is, the
more of its tremor is smoothed away. It is read from the frames' running sums, in constant time.
"""

import numpy as np

from harken_models.arrays import Integers, Times, kernel

PARTS = 16
_WARP = 2
_WARPING = 0.01
"""A part may match one that is up to `_WARP` places away, at this cost for each step aside."""

_POSTURE = 0.12
"""How much a difference of posture counts beside one of shape."""

_REACH = 4
"""A frame moves if it differs from the one so many before it."""


@kernel
def changes_of(frames: Times) -> Times:
    """Return how far each frame is from the one `_REACH` before it, both averaged over two."""
    changes = np.zeros(len(frames))
    for row in range(1, len(frames)):
        earlier, squares = max(row - _REACH, 1), 0.0
        for channel in range(frames.shape[1]):
            now = frames[row, channel] + frames[row - 1, channel]
            then = frames[earlier, channel] + frames[earlier - 1, channel]
            squares += (now - then) ** 2
        changes[row] = np.sqrt(squares) / 2
    return changes


@kernel
def moving_rows(changes: Times, still: float) -> Integers:
    """Return the frames that move. A change shows half of `_REACH` after it happened."""
    rows, count = np.empty(len(changes), np.int64), 0
    for row in range(len(changes) - _REACH // 2):
        if max(changes[row + _REACH // 2], changes[row + 1]) > still:
            rows[count] = row
            count += 1
    return rows[:count]


@kernel
def running_sums(frames: Times, rows: Integers) -> Times:
    """Return the sums of some frames up to each of them, beginning with 0."""
    sums = np.zeros((len(rows) + 1, frames.shape[1]))
    for place in range(len(rows)):
        for channel in range(frames.shape[1]):
            sums[place + 1, channel] = sums[place, channel] + frames[rows[place], channel]
    return sums


@kernel
def read_shape(sums: Times, first: float, end: float, shape: Times) -> None:
    """Write the parts between two places, less their mean; and in the last row that mean."""
    width = (end - first) / PARTS
    for channel in range(sums.shape[1]):
        before = _sum_at(sums, first, channel)
        mean = (_sum_at(sums, end, channel) - before) / (end - first)
        for part in range(PARTS):
            after = _sum_at(sums, first + (part + 1) * width, channel)
            shape[part, channel] = (after - before) / width - mean
            before = after
        shape[PARTS, channel] = mean


@kernel
def _sum_at(sums: Times, place: float, channel: int) -> float:
    row = np.uint64(max(min(int(place), len(sums) - 2), 0))
    low = sums[row, channel]
    return float(low + (place - row) * (sums[row + np.uint64(1), channel] - low))


@kernel
def energy_of(shape: Times) -> float:
    """Return the mean square of a shape's parts."""
    total = 0.0
    for part in range(PARTS):
        for channel in range(shape.shape[1]):
            total += shape[part, channel] ** 2
    return total / PARTS


@kernel
def _apart(one: Times, part: int, other: Times, its_part: int) -> float:
    squares = 0.0
    for channel in range(one.shape[1]):
        squares += (one[part, channel] - other[its_part, channel]) ** 2
    return squares


@kernel
def rigid_likeness(one: Times, other: Times) -> float:
    """Compare two shapes part by part: 1 if equal, and about 0 if unrelated."""
    squares = _POSTURE * PARTS * _apart(one, PARTS, other, PARTS)
    for part in range(PARTS):
        squares += _apart(one, part, other, part)
    return 1 - squares / PARTS / (energy_of(one) + energy_of(other) + 1e-9)


@kernel
def likeness(one: Times, other: Times) -> float:
    """Compare two shapes, each part with the nearby one that suits it best."""
    energy = energy_of(one) + energy_of(other) + 1e-9
    aside, costs = _WARPING * PARTS * energy, np.full((PARTS + 1, PARTS + 1), np.inf)
    costs[0, 0] = 0
    for part in range(PARTS):
        for its in range(max(part - _WARP, 0), min(part + _WARP + 1, PARTS)):
            squares = _apart(one, part, other, its)
            warped = min(costs[part, its + 1], costs[part + 1, its]) + (squares + aside) / 2
            costs[part + 1, its + 1] = min(costs[part, its] + squares, warped)
    posture = _POSTURE * _apart(one, PARTS, other, PARTS)
    return float(1 - (costs[PARTS, PARTS] / PARTS + posture) / energy)
