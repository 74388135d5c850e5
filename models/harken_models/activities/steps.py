"""Counts steps: the cadence that a window's spectrum shows, times the seconds that it covers.

Counting peaks would miss the weak step that a swinging arm hides, and count the jolts between.
"""

import functools
from collections.abc import Mapping, Sequence

import msgspec
import numpy as np

from harken_models.kernels import kernel
from harken_models.methods.forest.statistics import add_powers
from harken_models.signal.arrays import Doubles, Integers, Samples
from harken_models.signal.channels import acceleration_columns
from harken_models.stages.base import Outputs, Stage, Verdict
from harken_models.traits import Cadences

_RESOLUTION_HZ = 0.02
_SPREAD = 0.6
"""Of the logarithm of cadences about the middle of their range. It decides between harmonics."""

_UNLIKELY = 0.02
"""A window in which no gait is more probable than this has no steps."""

_STILL = 0.5
_PAUSE_SHARE = 0.3
"""There is no step while the movement is under `_STILL` m/s^2, or this share of the window's."""


class Pedometer(Stage):
    """Counts the steps in segments. `gaits` has the cadences of the labels that have steps."""

    name = "steps"

    def __init__(
        self,
        gaits: Mapping[str, Cadences],
        labels: Sequence[str],
        channels: Sequence[str],
        rate_hz: float,
    ) -> None:
        self._gaits = {labels.index(label): _tuned(own, rate_hz) for label, own in gaits.items()}
        self._columns = np.array(acceleration_columns(channels), np.int64)

    def push(self, verdict: Verdict) -> Outputs:
        """Give a verdict the steps in the time that it covers, by its most probable gait."""
        segment, chance_of = verdict.segment, verdict.probabilities.item
        gait = max(self._gaits, key=chance_of)
        if not segment or chance_of(gait) < _UNLIKELY:
            return [verdict]
        count = segment.end - segment.first
        steps = _steps(segment.samples, segment.lead, count, self._columns, *self._gaits[gait])
        return [msgspec.structs.replace(verdict, steps=steps) if steps else verdict]


@functools.lru_cache(maxsize=16)
def _tuned(cadences: Cadences, rate_hz: float) -> tuple[Doubles, Doubles, Doubles]:
    """Return the cadences to try, in steps a sample, their weights, and what `add_powers` needs.

    That is a row for the size, with each cadence and its double, and one for the axes, with each
    cadence and its half.
    """
    tried = np.arange(cadences.slowest_hz, cadences.fastest_hz, _RESOLUTION_HZ) / rate_hz
    weights = np.exp(-((np.log(tried / tried[[0, -1]].mean()) / _SPREAD) ** 2) / 2)
    harmonics = np.array([np.append(tried, 2 * tried), np.append(tried, tried / 2)])
    whole_vectors = np.pad(harmonics, ((0, 0), (0, -harmonics.shape[1] % 4)))
    return tried, weights, 2 * np.cos(2 * np.pi * whole_vectors)


@kernel
def _steps(
    samples: Samples,
    lead: int,
    count: int,
    columns: Integers,
    cadences: Doubles,
    weights: Doubles,
    twice_cosines: Doubles,
) -> float:
    """Return the steps in `count` samples after `lead`, by the cadence of the strongest harmonics.

    The body bounces once a step, which shows in the acceleration's size; an arm or a leg swings
    once in two steps, which shows in its direction. Each harmonic counts by the root of its
    amplitude, so that several outweigh a single loud one.
    """
    # Without the window's far past, if it reaches much further back than ahead.
    near = samples[max(lead - 2 * (len(samples) - lead - count + 1), 0) :]
    strength = _strength(samples[lead : lead + count], columns)
    if strength < _STILL or strength < _PAUSE_SHARE * _strength(near, columns):
        return 0.0
    signals, powers = _tapered(near, columns), np.zeros((4, twice_cosines.shape[1]))
    add_powers(signals[:1], twice_cosines[0], powers[:1])
    add_powers(signals[1:], twice_cosines[1], powers[1:])
    size, axes = powers[0], powers[1]
    for k in range(len(size)):
        size[k] = np.sqrt(np.sqrt(size[k]))
        axes[k] = np.sqrt(np.sqrt(powers[1, k] + powers[2, k] + powers[3, k]))
    best, highest = (cadences[0] + cadences[-1]) / 2, 0.0
    for k in range(len(cadences)):
        score = size[k] + 0.6 * (axes[len(cadences) + k] + axes[k])
        if cadences[k] < 0.25:  # else its double is beyond what the rate can show
            score += 0.5 * size[len(cadences) + k]
        if score * weights[k] > highest:
            best, highest = cadences[k], score * weights[k]
    return float(best * count)


@kernel
def _strength(samples: Samples, columns: Integers) -> float:
    variance = 0.0
    for column in columns:
        total = squares = 0.0
        for row in range(len(samples)):
            value = np.float64(samples[row, column])
            total, squares = total + value, squares + value * value
        variance += squares / len(samples) - (total / len(samples)) ** 2
    return float(np.sqrt(max(variance, 0.0)))


@kernel
def _tapered(samples: Samples, columns: Integers) -> Doubles:
    """Return the size and the three axes as rows, about their means and under a Hann window."""
    count = len(samples)
    signals, means = np.zeros((4, (count + 7) // 8 * 8)), np.zeros(4)
    for place in range(count):
        for axis in range(3):
            signals[1 + axis, place] = samples[place, columns[axis]]
            signals[0, place] += signals[1 + axis, place] ** 2
        signals[0, place] = np.sqrt(signals[0, place])
        for row in range(4):
            means[row] += signals[row, place] / count
    for place in range(count):
        taper = np.sin(np.pi * (place + 1) / (count + 1)) ** 2
        for row in range(4):
            signals[row, place] = (signals[row, place] - means[row]) * taper
    return signals
