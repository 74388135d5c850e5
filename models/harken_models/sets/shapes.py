"""Compares repetitions by their shape, whatever their pace and wherever they pause.

The kernels work on *frames*: samples averaged down to about 12 Hz, with the still ones left out.
A *shape* is a stretch of frames averaged into `PARTS` parts, so the slower a repetition is, the
more of its tremor is smoothed away. It is read from the frames' running sums, in constant time.
"""

import numpy as np

from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles

PARTS = 16
_WARP = 2
_WARPING = 0.01
"""A part may match one that is up to `_WARP` places away, at this cost for each step aside."""

POSTURE = 0.12
"""How much a difference of posture counts beside one of shape."""


@kernel
def read_shape(sums: Doubles, first: float, end: float, shape: Doubles) -> None:
    """Write the parts between two places, less their mean; and in the last row that mean."""
    width = (end - first) / PARTS
    _read_edges(sums, first, width, shape)
    for channel in range(sums.shape[1]):
        mean = (shape[PARTS, channel] - shape[0, channel]) / (end - first)
        for part in range(PARTS):
            shape[part, channel] = (shape[part + 1, channel] - shape[part, channel]) / width - mean
        shape[PARTS, channel] = mean


@kernel
def _read_edges(sums: Doubles, first: float, width: float, edges: Doubles) -> None:
    """Write the sum of the frames up to each edge of the parts."""
    for part in range(PARTS + 1):
        place = first + part * width
        row = np.uint64(max(min(int(place), len(sums) - 2), 0))
        share, next_row = place - row, row + np.uint64(1)
        for channel in range(sums.shape[1]):
            low = sums[row, channel]
            edges[part, channel] = low + share * (sums[next_row, channel] - low)


@kernel
def rigid_likeness_at(
    sums: Doubles, first: float, end: float, template: Doubles, energy: float, edges: Doubles
) -> float:
    """Compare a template, part by part, with the shape between two places, without making that.

    It gives 1 if they are equal, and about 0 if unrelated. `energy` is the template's, and `edges`
    is room of its size. Most of a set's time goes here.
    """
    width, channels = (end - first) / PARTS, np.uint64(sums.shape[1])
    _read_edges(sums, first, width, edges)
    squares = overlap = posture = means = 0.0
    own, its = edges.flat, template.flat  # as one row each, so that the loop vectorises
    for place in range(np.uint64(PARTS) * channels):
        part = own[place + channels] - own[place]
        squares, overlap = squares + part * part, overlap + part * its[place]
    for channel in range(channels):
        mean = (edges[PARTS, channel] - edges[0, channel]) / (end - first)
        means, posture = means + mean * mean, posture + (mean - template[PARTS, channel]) ** 2
    both = energy + squares / (width * width * PARTS) - means
    return float(1 - (both - 2 * overlap / (width * PARTS) + POSTURE * posture) / (both + 1e-9))


@kernel
def energy_of(shape: Doubles) -> float:
    """Return the mean square of a shape's parts."""
    total, numbers = 0.0, shape.flat
    for place in range(PARTS * shape.shape[1]):
        total += numbers[place] ** 2
    return total / PARTS


@kernel
def likeness(one: Doubles, other: Doubles) -> float:
    """Compare two shapes, each part with the nearby one that suits it best."""
    energy = energy_of(one) + energy_of(other) + 1e-9
    aside, costs = _WARPING * PARTS * energy, np.empty(PARTS + 1)
    for its in range(PARTS + 1):
        costs[its] = np.inf if its else 0.0
    for part in range(PARTS):
        nearest = max(part - _WARP, 0)
        straight, costs[nearest] = costs[nearest], np.inf
        for its in range(nearest, min(part + _WARP + 1, PARTS)):
            squares = 0.0
            for channel in range(one.shape[1]):
                squares += (one[part, channel] - other[its, channel]) ** 2
            warped = min(costs[its + 1], costs[its]) + (squares + aside) / 2
            straight, costs[its + 1] = costs[its + 1], min(straight + squares, warped)
    posture = 0.0
    for channel in range(one.shape[1]):
        posture += POSTURE * (one[PARTS, channel] - other[PARTS, channel]) ** 2
    return float(1 - (costs[PARTS] / PARTS + posture) / energy)
