"""The features of signals: their distribution, their changes and their spectrum.

The signals are the rows of one array, and nothing is allocated for a single one: that would cost
more than the arithmetic.
"""

import numpy as np

from harken_models.kernels import kernel
from harken_models.signal.arrays import Floats, Integers, Samples

BAND_EDGES_HZ = (0.6, 1.2, 2.0, 3.0, 4.5, 7.0)
FEATURES = 18 + len(BAND_EDGES_HZ) + 1

_HIGHEST_HZ = 10.0
_MOST_BINS = 64
_LEVELS = 48
"""Quartiles are read off a histogram of this many levels, which is far quicker than sorting."""

_TINY = np.float32(1e-3)
_ZERO = np.float32(0)


@kernel
def describe(signals: Samples, rate_hz: float, out: Samples) -> None:
    """Write each signal's `FEATURES` into its row of `out`, and leave the signal standardised."""
    count = signals.shape[1]
    steps, levels = np.empty(count - 1, np.float32), np.empty(count, np.int32)
    counts, third = np.empty(_LEVELS, np.int32), max(count // 3, 1)
    for row in range(len(signals)):
        signal, own = signals[row], out[row]
        _quartiles(signal, levels, counts, own)
        own[0] = mean = _mean(signal)
        for place in range(count):
            signal[place] -= mean
        deviation, own[2], kurtosis = _moments(signal, _ZERO)
        crossings = np.int32(0)
        for place in range(count - 1):
            steps[place] = signal[place + 1] - signal[place]
            crossings += np.int32((signal[place] < 0) != (signal[place + 1] < 0))
        step_deviation, own[10], _ = _moments(steps, _ZERO)
        own[1], own[3] = np.log(deviation + _TINY), np.log(kurtosis + np.float32(1))
        own[9], own[11] = np.log(step_deviation + _TINY), np.sqrt(crossings * rate_hz / count)
        first, last = signal[:third], signal[count - third :]
        early, late = _mean(first), _mean(last)
        own[12], own[13] = late - early, late + early
        own[14] = np.log((_moments(last, late)[0] + _TINY) / (_moments(first, early)[0] + _TINY))
        scale = np.float32(1) / (deviation + _TINY)
        for place in range(count):
            signal[place] *= scale
    _spectra(signals, rate_hz, out)


@kernel
def correlate(standardised: Samples, pairs: Integers, out: Samples) -> None:
    """Write how alike each pair of signals moves, from -1 to 1; near 0 if either stands still."""
    for pair in range(len(pairs)):
        one, other, product = pairs[pair, 0], pairs[pair, 1], _ZERO
        for place in range(standardised.shape[1]):
            product += standardised[one, place] * standardised[other, place]
        out[pair] = product / standardised.shape[1]


@kernel
def _mean(signal: Samples) -> np.float32:
    total, origin = _ZERO, signal[0]  # from the first sample, so that the sum stays small
    for place in range(len(signal)):
        total += signal[place] - origin
    return np.float32(origin + total / np.float32(len(signal)))


@kernel
def _moments(signal: Samples, mean: np.float32) -> tuple[np.float32, np.float32, np.float32]:
    """Return the deviation, the skew and the kurtosis."""
    second = third = fourth = _ZERO
    for place in range(len(signal)):
        value = signal[place] - mean
        square = value * value
        second, third, fourth = second + square, third + square * value, fourth + square * square
    share = np.float32(1 / max(len(signal), 1))
    variance = second * share + _TINY * _TINY
    skew = third * share / (variance * np.sqrt(variance))
    return np.sqrt(second * share), skew, fourth * share / (variance * variance)


@kernel
def _quartiles(signal: Samples, levels: Integers, counts: Integers, out: Samples) -> None:
    """Write the least value, the three quartiles and the greatest, from `out[4]` on."""
    # As whole numbers in the same order, since only for those will the compiler vectorise `min`.
    bits, low, high = signal.view(np.int32), np.int32(2**31 - 1), np.int32(-(2**31))
    for place in range(len(bits)):
        ordered = np.int32(bits[place] ^ (bits[place] >> 31 & 0x7FFFFFFF))
        low, high = min(low, ordered), max(high, ordered)
    ends = out.view(np.int32)
    ends[4], ends[8] = low ^ (low >> 31 & 0x7FFFFFFF), high ^ (high >> 31 & 0x7FFFFFFF)
    least, width = out[4], np.float32((out[8] - out[4]) / _LEVELS + 1e-12)
    scale = np.float32(1) / width
    for place in range(len(signal)):
        levels[place] = max(min(int(np.int32((signal[place] - least) * scale)), _LEVELS - 1), 0)
    counts[:] = 0
    for place in range(len(levels)):
        counts[np.uint32(levels[place])] += 1
    for level in range(1, _LEVELS):
        counts[level] += counts[level - 1]
    for quartile in range(1, 4):
        wanted, level = np.int32(quartile * len(signal)), 0
        for place in range(_LEVELS):  # with no branch for the processor to guess wrong
            level += 1 if np.int32(4 * counts[place]) < wanted else 0
        below = counts[level - 1] if level else 0
        out[4 + quartile] = least + width * (level + (wanted / 4 - below) / (counts[level] - below))


@kernel
def _spectra(signals: Samples, rate_hz: float, out: Samples) -> None:
    """Write the peak's frequency and share, the entropy, and the share of each band."""
    count = signals.shape[1]
    # A long signal is taken in parts, so that the bins always reach the highest frequency.
    parts = int(np.ceil(count * min(_HIGHEST_HZ / rate_hz, 0.5) / _MOST_BINS))
    length = count // parts
    step_hz = rate_hz / length
    bins = max(min(int(_HIGHEST_HZ / step_hz + 1e-6), length // 2), 1)
    powers = _powers(signals, parts, length, bins)
    edges = np.zeros(len(BAND_EDGES_HZ) + 2, np.uint64)
    for band, edge_hz in enumerate(BAND_EDGES_HZ):
        edges[band + 1] = min(int((edge_hz + 1e-6) / step_hz), bins)
    edges[-1] = bins
    for row in range(len(signals)):
        total = squares = highest = _ZERO
        for band in range(len(edges) - 1):
            share = _ZERO
            for k in range(edges[band], edges[band + 1]):
                share += powers[row, k]
            out[row, 18 + band], total = share, total + share
        peak = 0
        for place in range(bins):
            power = powers[row, place]
            squares += power * power
            if power > highest:
                peak, highest = place, power
        out[row, 15] = np.log(np.float32((peak + 1) * step_hz))
        out[row, 16] = np.sqrt(highest / total)
        out[row, 17] = -np.log(squares / (total * total))  # Renyi's entropy: one logarithm only
        for place in range(18, FEATURES):
            out[row, place] = np.log(out[row, place] / total + np.float32(0.003))


@kernel
def _powers(signals: Samples, parts: int, length: int, bins: int) -> Floats:
    """Return each signal's power at the first frequencies that fit whole into `length`."""
    padded = (bins + 7) // 8 * 8  # whole vectors
    twice_cosine = np.empty(padded, np.float32)
    turn, now, before = 2 * np.cos(2 * np.pi / length), 2.0, 2 * np.cos(2 * np.pi / length)
    for k in range(padded):
        now, before = turn * now - before, now
        twice_cosine[k] = min(max(now, -2.0), 2.0)
    powers = np.full((len(signals), padded), 1e-6, np.float32)
    used = np.zeros((len(signals), (length // 2 * 2 + 7) // 8 * 8), np.float32)
    for part in range(parts):
        for row in range(len(signals)):
            for place in range(length // 2 * 2):
                used[row, place] = signals[row, np.uint64(part * length + place)]
        add_powers(used, twice_cosine, powers)
    return powers


@kernel
def add_powers(signals: Floats, twice_cosine: Floats, powers: Floats) -> None:
    """Add each signal's power at some frequencies. Zeros fill the signals up to a multiple of 8.

    Goertzel's recurrence takes any length. It runs for all bins at once, which vectorises.
    """
    last, earlier = np.zeros_like(powers), np.zeros_like(powers)
    # Eight samples at a time, and the signals in turn, so that no step waits for another.
    for place in range(0, signals.shape[1], 8):
        for row in range(len(signals)):
            x = signals[row, place : place + 8]
            pairs = ((x[0], x[1]), (x[2], x[3]), (x[4], x[5]), (x[6], x[7]))
            for k in range(len(twice_cosine)):
                factor, odd, even = twice_cosine[k], last[row, k], earlier[row, k]
                for one, other in pairs:
                    even = factor * odd + (one - even)
                    odd = factor * even + (other - odd)
                last[row, k], earlier[row, k] = odd, even
    for row in range(len(signals)):
        for k in range(len(twice_cosine)):
            odd, even = last[row, k], earlier[row, k]
            powers[row, k] += abs(odd * odd + even * even - twice_cosine[k] * odd * even)
