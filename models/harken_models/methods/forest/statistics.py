"""The features of one signal: its distribution, its changes and its spectrum."""

import numpy as np

from harken_models.arrays import Samples, kernel

BAND_EDGES_HZ = (0.6, 1.2, 2.0, 3.0, 4.5, 7.0)
FEATURES = 18 + len(BAND_EDGES_HZ) + 1

_HIGHEST_HZ = 10.0
_MOST_BINS = 64
_LEVELS = 48
"""Quartiles are read off a histogram of this many levels, which is far quicker than sorting."""

_TINY = 1e-3


@kernel
def describe(signal: Samples, rate_hz: float, out: Samples) -> None:
    """Write a signal's `FEATURES` into `out`."""
    count = len(signal)
    mean = _mean(signal)
    centred = signal - mean
    deviation, skew, kurtosis = _moments(centred)
    out[0], out[1], out[2], out[3] = mean, np.log(deviation + _TINY), skew, np.log(kurtosis + 1)
    _quartiles(signal, out[4:9])

    steps = centred[1:] - centred[:-1]
    step_deviation, step_skew, _ = _moments(steps)
    crossings = 0
    for place in range(count - 1):
        crossings += (centred[place] < 0) != (centred[place + 1] < 0)
    out[9], out[10] = np.log(step_deviation + _TINY), step_skew
    out[11] = np.sqrt(crossings * rate_hz / count)

    third = max(count // 3, 1)
    first, last = centred[:third], centred[count - third :]
    out[12], out[13] = _mean(last) - _mean(first), _mean(last) + _mean(first)
    out[14] = np.log((_spread(last) + _TINY) / (_spread(first) + _TINY))
    _spectrum(centred / np.float32(deviation + _TINY), rate_hz, out[15:])


@kernel
def correlation(one: Samples, other: Samples) -> float:
    """Return how alike two signals move, from -1 to 1; near 0 if either stands still."""
    mean_one, mean_other = _mean(one), _mean(other)
    product = square_one = square_other = 0.0
    for place in range(len(one)):
        a, b = np.float64(one[place] - mean_one), np.float64(other[place] - mean_other)
        product, square_one, square_other = (
            product + a * b,
            square_one + a * a,
            square_other + b * b,
        )
    return float(product / (np.sqrt(square_one * square_other) + len(one) * _TINY**2))


@kernel
def _mean(signal: Samples) -> np.float32:
    total = 0.0
    for place in range(len(signal)):
        total += signal[place]
    return np.float32(total / len(signal))


@kernel
def _spread(signal: Samples) -> float:
    return _moments(signal - _mean(signal))[0]


@kernel
def _moments(centred: Samples) -> tuple[float, float, float]:
    """Return the deviation, the skew and the kurtosis."""
    second = third = fourth = 0.0
    for place in range(len(centred)):
        value = np.float64(centred[place])
        square = value * value
        second, third, fourth = second + square, third + square * value, fourth + square * square
    count = max(len(centred), 1)
    variance = second / count + _TINY**2
    return np.sqrt(second / count), third / count / variance**1.5, fourth / count / variance**2


@kernel
def _quartiles(signal: Samples, out: Samples) -> None:
    """Write the least value, the three quartiles and the greatest."""
    least = most = signal[0]
    for place in range(len(signal)):
        least, most = min(least, signal[place]), max(most, signal[place])
    width = (np.float64(most) - least) / _LEVELS + 1e-12
    counts = np.zeros(_LEVELS, np.int32)
    for place in range(len(signal)):
        counts[max(min(int((signal[place] - least) / width), _LEVELS - 1), 0)] += 1
    out[0], out[4] = least, most
    level = below = 0
    for quartile in range(1, 4):
        wanted = quartile * len(signal) / 4
        while below + counts[level] < wanted:
            below += counts[level]
            level += 1
        out[quartile] = least + width * (level + (wanted - below) / counts[level])


@kernel
def _spectrum(signal: Samples, rate_hz: float, out: Samples) -> None:
    """Write the peak's frequency and share, the entropy, and the share of each band."""
    count = len(signal)
    # A long signal is taken in parts, so that the bins always reach the highest frequency.
    parts = int(np.ceil(count * min(_HIGHEST_HZ / rate_hz, 0.5) / _MOST_BINS))
    length = count // parts
    step_hz = rate_hz / length
    bins = max(min(int(_HIGHEST_HZ / step_hz), length // 2), 1)
    padded = (bins + 15) // 16 * 16  # whole vectors

    # Goertzel's recurrence, for all bins at once: it takes any length, and vectorises.
    twice_cosine = np.empty(padded, np.float32)
    turn, now, before = 2 * np.cos(2 * np.pi / length), 2.0, 2 * np.cos(2 * np.pi / length)
    for k in range(padded):
        now, before = turn * now - before, now
        twice_cosine[k] = min(max(now, -2.0), 2.0)
    power = np.full(padded, 1e-6, np.float32)
    for part in range(parts):
        last, earlier = np.zeros(padded, np.float32), np.zeros(padded, np.float32)
        for place in range(part * length, (part + 1) * length - 1, 2):
            even, odd = signal[place], signal[place + 1]
            for k in range(padded):
                earlier[k] = even + twice_cosine[k] * last[k] - earlier[k]
                last[k] = odd + twice_cosine[k] * earlier[k] - last[k]
        power += np.abs(last * last + earlier * earlier - twice_cosine * last * earlier)

    shares = power[:bins] / power[:bins].sum()
    peak = shares.argmax()
    out[0], out[1] = np.log((peak + 1) * step_hz), np.sqrt(shares[peak])
    out[2] = -np.log((shares * shares).sum())  # Renyi's entropy, which needs one logarithm only
    bands = out[3:]
    bands[:] = 0
    band = 0
    for k in range(bins):
        while band < len(BAND_EDGES_HZ) and (k + 1) * step_hz > BAND_EDGES_HZ[band]:
            band += 1
        bands[band] += shares[k]
    for band in range(len(bands)):
        bands[band] = np.log(bands[band] + 0.003)
