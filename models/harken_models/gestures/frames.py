"""Turns samples into frames: the form in which a stream and a template are compared."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harken_models.gestures import tilt
from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Samples
from harken_models.signal.channels import kind_of

Frames = NDArray[np.int8]
"""Frames by channels, with columns of zeros up to a multiple of three."""

_STEPS = 16
"""Frames are whole numbers, with this many steps to an ordinary movement of six channels."""

_MEMORY_S = 0.75
_FORGOTTEN = {"acc": 0.75, "linacc": 0.0, "gyro": 0.0}
"""The share of a channel's moving mean that is taken out. What is left of gravity tells a gesture
made with a hanging arm from the same wiggle on a desk."""


class Framer:
    """A frame is a sample less its moving mean, scaled, and put through a signed square root.

    The root keeps one peak from deciding a match. `sizes` has each channel's ordinary movement.
    With `postures`, a sensor that rests near one of them is first turned back to it.
    """

    def __init__(
        self,
        channels: Sequence[str],
        sizes: Sequence[float],
        rate_hz: float,
        postures: tilt.Postures | None = None,
    ) -> None:
        self.shares = np.array([_FORGOTTEN.get(kind_of(channel), 1.0) for channel in channels])
        self.scales = np.array([1 / size if size else 0.0 for size in sizes])
        self.steps = _STEPS * min(math.sqrt(6 / len(channels)), 1.0)
        self.pull = 1 - math.exp(-1 / (_MEMORY_S * rate_hz))
        self.levellers = []
        if postures is not None:
            units = tilt.units_of(channels)
            self.levellers = [tilt.Leveller(unit, postures, rate_hz) for unit in units]

    def at_start(self, sample: Samples, *, has_rested: bool = False) -> Doubles:
        """Return the moving means before a first sample: each channel's, then each tilt's."""
        tilts = (each.at_start(sample, has_rested=has_rested) for each in self.levellers)
        return np.concatenate([sample.astype(np.float64), *tilts])

    def __call__(self, samples: Samples, means: Doubles | None = None) -> Frames:
        """Return the frames of some samples. A stream has `means`, which are moved on."""
        means = self.at_start(samples[0], has_rested=True) if means is None else means
        values = _scaled(samples, means, self.shares, self.scales, self.pull)
        for number, leveller in enumerate(self.levellers):
            leveller.turn_back(samples, values, means[values.shape[1] + number * tilt.STATE_SIZE :])
        return _rooted(values, self.steps)


@kernel
def _scaled(
    samples: Samples, means: Doubles, shares: Doubles, scales: Doubles, pull: float
) -> Doubles:
    values = np.empty(samples.shape)
    for row in range(len(samples)):
        for channel in range(samples.shape[1]):
            means[channel] += pull * (samples[row, channel] - means[channel])
            left = samples[row, channel] - shares[channel] * means[channel]
            values[row, channel] = left * scales[channel]
    return values


@kernel
def _rooted(values: Doubles, steps: float) -> Frames:
    frames = np.zeros((len(values), (values.shape[1] + 2) // 3 * 3), np.int8)
    for row in range(len(values)):
        for channel in range(values.shape[1]):
            # Nearly straight about zero, so that noise at rest is not blown up.
            root = values[row, channel] / np.sqrt(abs(values[row, channel]) + 0.25)
            frames[row, channel] = round(min(max(steps * root, -127.0), 127.0))
    return frames
