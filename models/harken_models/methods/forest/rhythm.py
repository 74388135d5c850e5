"""Features of an accelerometer's rhythm, which tell gait from other movement however it is worn.

They come from autocorrelations that no turning of the device changes: that of the acceleration's
size, of its part across gravity, of the whole vector, and of the vector's changes.
"""

import numpy as np

from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Integers, Samples

GAIT_RATE_HZ = 12.5
"""Gait has little to say above half of this, so faster samples are averaged down to about it."""

_LAG_EDGES_S = np.array([0.16, 0.32, 0.48, 0.64, 0.88, 1.12, 1.44, 1.84, 2.4, 3.36])
"""The autocorrelation's highest and lowest value between each two of these are features."""

_FREQUENCIES_HZ = np.array(
    [0.2, 0.45, 0.7, 0.95, 1.2, 1.45, 1.7, 1.95, 2.25, 2.55, 2.9, 3.3, 3.8, 4.5, 5.4]
)
_SIZE, _ALONG, _WHOLE, _CHANGES = range(4)
PADDING = 20
_POSTURE_FEATURES = 7
FEATURES = 6 * (len(_LAG_EDGES_S) - 1) + 2 * len(_FREQUENCIES_HZ) + _POSTURE_FEATURES


class RhythmFeatures:
    """Describes the acceleration in three columns of a segment."""

    count = FEATURES

    def __init__(self, columns: list[int], rate_hz: float) -> None:
        self._columns = np.array(columns, np.int64)
        self._step = max(round(rate_hz / GAIT_RATE_HZ), 1)
        slow_hz = rate_hz / self._step
        self._second = max(round(slow_hz), 1)
        self._edges = np.round(_LAG_EDGES_S * slow_hz).astype(np.int64)
        # The spectrum is the cosine transform of the autocorrelation, tapered to keep it smooth.
        lags = np.arange(self._edges[-1] + 1)
        taper = np.cos(np.pi / 2 * lags / len(lags)) ** 2 * np.where(lags, 2, 1) / len(lags)
        self._cosines = np.cos(2 * np.pi * np.outer(_FREQUENCIES_HZ, lags) / slow_hz) * taper

    def __call__(self, segments: Samples, table: Samples, at: int) -> None:
        """Write the `FEATURES` of some stacked segments into their rows, from column `at` on."""
        settings = self._columns, self._step, self._second, self._edges, self._cosines
        _describe(segments, *settings, table, at)


@kernel
def _describe(
    segments: Samples,
    columns: Integers,
    step: int,
    second: int,
    edges: Integers,
    cosines: Doubles,
    table: Samples,
    at: int,
) -> None:
    sums = np.empty((4, cosines.shape[1]))
    for number in range(len(segments)):
        acceleration, out = averaged(segments[number], columns, step), table[number, at:]
        signals, count = _signals(acceleration), len(acceleration)
        for row in range(4):
            lagged_products(signals[row], 3 if row >= _WHOLE else 1, count, sums[row])
        _periodicity(sums, count, edges, cosines, out)
        _posture(acceleration, second, out[FEATURES - _POSTURE_FEATURES :])


@kernel
def averaged(segment: Samples, columns: Integers, step: int) -> Doubles:
    """Return the three axes, with the mean of each `step` samples."""
    step = min(step, len(segment))
    out = np.zeros((len(segment) // step, 3))
    for offset in range(step):
        for place in range(len(out)):
            for axis in range(3):
                value = segment[np.uint64(place * step + offset), np.uint64(columns[axis])]
                out[place, axis] += value / step
    return out


@kernel
def lagged_products(signal: Doubles, width: int, count: int, out: Doubles) -> None:
    """Write the sum of a signal times itself at each lag from 0.

    The signal is `count` samples of `width` values. Zeros follow, for `PADDING` samples, so that
    four lags can be summed at once, and in whole vectors.
    """
    for lag in range(0, len(out), 4):
        first = second = third = fourth = 0.0
        apart = np.uint64(width)
        for place in range(((count - lag) * width + 15) // 16 * 16):
            value, later = signal[place], np.uint64(place + lag * width)
            first += value * signal[later]
            second += value * signal[later + apart]
            third += value * signal[later + apart + apart]
            fourth += value * signal[later + apart + apart + apart]
        for more, total in enumerate((first, second, third, fourth)):
            if lag + more < len(out):
                out[lag + more] = total


@kernel
def _signals(acceleration: Doubles) -> Doubles:
    """Return, about their means, the size, the part along gravity, the axes, and their changes."""
    count = len(acceleration)
    signals = np.zeros((4, 3 * (count + PADDING)))
    x = y = z = mean_size = 0.0
    for place in range(count):
        a, b, c = acceleration[place, 0], acceleration[place, 1], acceleration[place, 2]
        signals[_SIZE, place] = size = np.sqrt(a * a + b * b + c * c)
        x, y, z, mean_size = x + a, y + b, z + c, mean_size + size
    gravity = x / count, y / count, z / count
    weight = np.sqrt(x * x + y * y + z * z) / count + 1e-9
    for place in range(count):
        along = 0.0
        for axis in range(3):
            value = acceleration[place, axis]
            along += (value - gravity[axis]) * gravity[axis]
            signals[_WHOLE, 3 * place + axis] = value - gravity[axis]
            signals[_CHANGES, 3 * place + axis] = value - acceleration[max(place - 1, 0), axis]
        signals[_SIZE, place] -= mean_size / count
        signals[_ALONG, place] = along / weight
    return signals


@kernel
def _periodicity(
    sums: Doubles, count: int, edges: Integers, cosines: Doubles, out: Samples
) -> None:
    """Describe the `lagged_products` of the `_signals`, which become autocorrelations."""
    across, lags, at = _ALONG, cosines.shape[1], 0
    for lag in range(lags):
        sums[across, lag] = sums[_WHOLE, lag] - sums[_ALONG, lag]
    for row in range(4):
        scale = 1 / (sums[row, 0] + 1e-3 * count)  # noise alone has no rhythm
        for lag in range(lags):
            sums[row, lag] *= scale
    for row in (_SIZE, _WHOLE, _CHANGES):
        for band in range(len(edges) - 1):
            low, high = 1.0, -1.0
            for lag in range(edges[band], max(edges[band + 1], edges[band] + 1)):
                # A longer lag overlaps less, which is no sign of a weaker rhythm.
                value = sums[row, np.uint64(lag)] * count / max(count - lag, count / 3)
                low, high = min(low, value), max(high, value)
            out[at], out[at + 1] = low, high
            at += 2
    for row in (_SIZE, across):
        for frequency in range(len(cosines)):
            power = 0.0
            for lag in range(lags):
                power += cosines[frequency, lag] * sums[row, lag]
            out[at] = np.log(max(power, 0.0) + 0.003)
            at += 1


@kernel
def _posture(acceleration: Doubles, second: int, out: Samples) -> None:
    """Describe how strong the movement is second by second, and how gravity's direction wanders."""
    second = min(second, len(acceleration))
    seconds = len(acceleration) // second
    strengths, moves = np.empty(seconds), np.empty(max(seconds - 1, 1))
    before = np.zeros(3)
    for number in range(seconds):
        variance = moved = 0.0
        for axis in range(3):
            mean = 0.0
            for place in range(number * second, (number + 1) * second):
                mean += acceleration[np.uint64(place), axis] / second
            for place in range(number * second, (number + 1) * second):
                variance += (acceleration[np.uint64(place), axis] - mean) ** 2 / second
            moved += (mean - before[axis]) ** 2 if number else 0.0
            before[axis] = mean
        strengths[number] = np.log(np.sqrt(variance) + 0.05)
        moves[max(number - 1, 0)] = np.log(np.sqrt(moved) + 0.05)
    _range(strengths, out[:3])
    _range(moves, out[3:6])
    out[6] = out[2] - out[0]


@kernel
def _range(values: Doubles, out: Samples) -> None:
    """Write the least, the mean and the greatest."""
    least, total, greatest = values[0], 0.0, values[0]
    for value in values:
        least, total, greatest = min(least, value), total + value, max(greatest, value)
    out[0], out[1], out[2] = least, total / len(values), greatest
