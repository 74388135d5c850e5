"""Features that tell whether steps have just begun or ended, however the device is worn.

A walk of a few steps is too short for a spectrum, and the arm is often still settling. So these
leave out the slow change of posture, and say when in the segment the movement is.
"""

import numpy as np

from harken_models.kernels import kernel
from harken_models.methods.forest.rhythm import GAIT_RATE_HZ, PADDING, averaged, lagged_products
from harken_models.signal.arrays import Doubles, Integers, Samples

_SLICES = 8
_PER_SLICE = 4
_LAGS = 18
"""At `GAIT_RATE_HZ` they reach past a slow stride."""

_BRIEF_LAGS = 10
_SHAPES = 5
_REACH = 6
"""Posture is the mean of the samples up to so far away: about a stride in all."""


class OnsetFeatures:
    """Describes the acceleration in three columns of a segment, and most of all its end."""

    count = _SLICES * _PER_SLICE + 2 * _LAGS + _BRIEF_LAGS + _SHAPES

    def __init__(self, columns: list[int], rate_hz: float, recent_s: float) -> None:
        self._columns: Integers = np.array(columns, np.int64)
        self._step = max(round(rate_hz / GAIT_RATE_HZ), 1)
        self._recent = max(round(recent_s * rate_hz / self._step), 2)

    def __call__(self, segments: Samples, table: Samples, at: int) -> None:
        """Write the features of some stacked segments into their rows, from column `at` on."""
        _describe(segments, self._columns, self._step, self._recent, table, at)


@kernel
def _describe(
    segments: Samples, columns: Integers, step: int, recent: int, table: Samples, at: int
) -> None:
    for number in range(len(segments)):
        slow, bounce, swing = _parted(averaged(segments[number], columns, step))
        count, out = len(slow), table[number, at + _SLICES * _PER_SLICE :]
        first = max(count - recent, 0)
        last = (2 * first + count) // 3
        _timeline(slow, bounce, swing, table[number, at:])
        for signal, width, start, own in (
            (bounce, 1, first, out[:_LAGS]),
            (swing, 3, first, out[_LAGS : 2 * _LAGS]),
            (bounce, 1, last, out[2 * _LAGS : 2 * _LAGS + _BRIEF_LAGS]),
        ):
            _autocorrelate(signal[width * start :], width, count - start, own)
        _shape(bounce, swing, first, count, out[2 * _LAGS + _BRIEF_LAGS :])


@kernel
def _parted(acceleration: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """Return the slow part of the axes and the size, and the quick part of the size and the axes.

    The quick axes lose what lies along the posture, which leaves the limb's swing. The quick parts
    are laid out for `lagged_products`.
    """
    count = len(acceleration)
    slow, sums = np.empty((count, 4)), np.zeros((count + 1, 4))
    bounce, swing = np.zeros(count + PADDING), np.zeros(3 * (count + PADDING))
    for place in range(count):
        x, y, z = acceleration[place, 0], acceleration[place, 1], acceleration[place, 2]
        bounce[place] = size = np.sqrt(x * x + y * y + z * z)
        for column, value in enumerate((x, y, z, size)):
            sums[place + 1, column] = sums[place, column] + value
    for place in range(count):
        first, end = max(place - _REACH, 0), min(place + _REACH + 1, count)
        for column in range(4):
            slow[place, column] = (sums[end, column] - sums[first, column]) / (end - first)
        bounce[place] -= slow[place, 3]
        along, weight = 0.0, 1e-9
        for axis in range(3):
            along += acceleration[place, axis] * slow[place, axis]
            weight += slow[place, axis] ** 2
        for axis in range(3):
            swing[3 * place + axis] = acceleration[place, axis] - along / weight * slow[place, axis]
    return slow, bounce, swing


@kernel
def _timeline(slow: Doubles, bounce: Doubles, swing: Doubles, out: Samples) -> None:
    """For each slice of time: the bounce, the swing, and how far the size and the posture drift."""
    count = len(slow)
    for number in range(_SLICES):
        first = number * count // _SLICES
        end = max((number + 1) * count // _SLICES, first + 1)
        bounces = swings = sizes = postures = 0.0
        for place in range(first, end):
            bounces += bounce[place] ** 2
            sizes += (slow[place, 3] - slow[count // 2, 3]) ** 2
            for axis in range(3):
                swings += swing[3 * place + axis] ** 2
                postures += 4 * (slow[place, axis] - slow[max(place - 1, 0), axis]) ** 2
        for kind, total in enumerate((bounces, swings, sizes, postures)):
            out[number * _PER_SLICE + kind] = np.log(total / (end - first) + 0.01)


@kernel
def _autocorrelate(signal: Doubles, width: int, count: int, out: Samples) -> None:
    """Correlate a signal with itself, at each lag from 1."""
    products = np.empty(len(out) + 1)
    lagged_products(signal, width, count, products)
    early = late = products[0]
    for lag in range(1, len(products)):
        for axis in range(width if lag <= count else 0):
            early -= signal[(count - lag) * width + axis] ** 2
            late -= signal[(lag - 1) * width + axis] ** 2
        # Noise alone has no rhythm.
        out[lag - 1] = products[lag] / np.sqrt((early + 0.05) * (late + 0.05))


@kernel
def _shape(bounces: Doubles, axes: Doubles, first: int, end: int, out: Samples) -> None:
    """A heel's strike makes the bounce lopsided, in height and in time, and jolts the limb."""
    squares = changes = swings = 0.05
    cubes = change_cubes = together = lagging = 0.0
    for place in range(max(first, 1), end):
        bounce, change = bounces[place], bounces[place] - bounces[place - 1]
        swing = axes[3 * place] ** 2 + axes[3 * place + 1] ** 2 + axes[3 * place + 2] ** 2
        squares, changes, swings = squares + bounce**2, changes + change**2, swings + swing**2
        cubes, change_cubes = cubes + bounce**3, change_cubes + change**3
        together, lagging = together + bounce * swing, lagging + change * swing
    out[0], out[1] = cubes / squares**1.5, change_cubes / changes**1.5
    out[2], out[3] = together / np.sqrt(squares * swings), lagging / np.sqrt(changes * swings)
    out[4] = np.log(changes / squares)
