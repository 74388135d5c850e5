"""Finds the periods at which the latest movement repeats. Most of a day's time goes here.

All periods of one look read the same *lines*. Between two places the frames' running sum is a
straight line, so a sum up to any place is one product. Places count back from the last frame.
"""

import numpy as np

from harken_models.kernels import kernel
from harken_models.sets.shapes import PARTS, POSTURE, likeness, read_shape
from harken_models.signal.arrays import Doubles

_PERIOD_STEP = 1.04

_ALIKE, _CANDIDATE = 0.3, 0.68
"""A period is worth following back if its last two turns are so alike: part by part, and warped."""

_LINES = 6
"""The starts and then the slopes of three channels."""


@kernel
def periods_in(sums: Doubles, shortest: float, longest: float, faint: float, found: Doubles) -> int:
    """Write each period at which the last frames repeat, and how closely. Return how many do."""
    end, channels = len(sums) - 1, sums.shape[1]
    longest = min(longest * _PERIOD_STEP, end / 2)
    places = int(2 * longest) + 2
    lines, squares = np.empty(((channels + 2) // 3, places * _LINES)), np.empty(places)
    _lay_lines(sums, lines, squares)
    last, before = np.empty((PARTS + 1, channels)), np.empty((PARTS + 1, channels))
    count, period, earlier, latest = 0, shortest / _PERIOD_STEP, np.inf, np.inf
    while period <= longest and count < len(found):
        # No shape has more energy than its frames have about any one point, such as the last.
        is_faint = squares[int(period)] <= faint * faint * period
        now = -1.0 if is_faint else _repeats(lines, period, faint)
        if earlier < latest >= max(now, _ALIKE):
            peak = period / _PERIOD_STEP
            read_shape(sums, end - peak, float(end), last)
            read_shape(sums, end - 2 * peak, end - peak, before)
            found[count, 0], found[count, 1] = peak, likeness(last, before)
            count += found[count, 1] >= _CANDIDATE
        earlier, latest, period = latest, now, period * _PERIOD_STEP
    return count


@kernel
def _lay_lines(sums: Doubles, lines: Doubles, squares: Doubles) -> None:
    """Write the lines of the frames less the last, and the running sum of their squares."""
    end = len(sums) - 1
    for channel in range(3 * len(lines)):
        # The last triad is filled up with zeros.
        own, weight = min(channel, sums.shape[1] - 1), 1.0 if channel < sums.shape[1] else 0.0
        whole, last, total = sums[end, own], sums[end, own] - sums[end - 1, own], 0.0
        for place in range(len(squares)):
            row, at = max(end - place, 1), place * _LINES + channel % 3
            frame = sums[row, own] - sums[row - 1, own]
            lines[channel // 3, at] = weight * (whole - sums[row, own] - (end - row) * frame)
            lines[channel // 3, at + 3] = weight * (frame - last)
            total += weight * (frame - last) ** 2
            squares[place] = squares[place] + total if channel else total


@kernel
def _repeats(lines: Doubles, period: float, faint: float) -> float:
    """Compare the last period with the one before, part by part; -1 if the last is `faint`."""
    width = period / PARTS
    energy = before_energy = overlap = postures = 0.0
    for triad in range(len(lines)):
        x = y = z = 0.0
        u, v, w = _sums_to(lines, triad, period)
        for part in range(1, PARTS + 1):
            last = _sums_to(lines, triad, part * width)
            before = _sums_to(lines, triad, period + part * width)
            a, b, c = last[0] - x, last[1] - y, last[2] - z
            d, e, f = before[0] - u, before[1] - v, before[2] - w
            energy += a * a + b * b + c * c
            before_energy += d * d + e * e + f * f
            overlap += a * d + b * e + c * f
            (x, y, z), (u, v, w) = last, before
        u, v, w = u - x, v - y, w - z
        energy -= (x * x + y * y + z * z) / PARTS
        before_energy -= (u * u + v * v + w * w) / PARTS
        overlap -= (x * u + y * v + z * w) / PARTS
        postures += ((x - u) ** 2 + (y - v) ** 2 + (z - w) ** 2) / PARTS
    scale = PARTS * width * width
    if energy <= faint * faint * scale:
        return -1.0
    return float(
        (2 * overlap - POSTURE * postures + 1e-9 * scale) / (energy + before_energy + 1e-9 * scale)
    )


@kernel
def _sums_to(lines: Doubles, triad: int, place: float) -> tuple[float, float, float]:
    """Return the sums of three channels up to a place."""
    at = np.uint32(int(place)) * np.uint32(_LINES)
    x = lines[triad, at] + place * lines[triad, at + np.uint32(3)]
    y = lines[triad, at + np.uint32(1)] + place * lines[triad, at + np.uint32(4)]
    return x, y, lines[triad, at + np.uint32(2)] + place * lines[triad, at + np.uint32(5)]
