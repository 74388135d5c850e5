"""Measures whether some samples hold one movement made again and again."""

import numpy as np
from scipy import signal

from harken_models.arrays import Samples

_LONGEST_SHARE = 0.45
"""A period must fit into the samples more than twice."""


def repetition_of(samples: Samples) -> float:
    """Return the highest correlation of some samples with themselves a period later, up to 1."""
    moving = signal.detrend(samples.astype(np.float64), axis=0)
    count, lags = len(moving), np.arange(int(_LONGEST_SHARE * len(moving)))
    power = np.square(np.abs(np.fft.rfft(moving, 2 * count, axis=0))).sum(axis=1)
    energies = np.append(0, np.square(moving).sum(axis=1).cumsum())
    early, late = energies[count - lags], energies[-1] - energies[lags]
    # Over the mean of the two energies, so that one jolt is not like a faint echo of itself.
    alike = np.fft.irfft(power)[lags] / ((early + late) / 2 + 1e-9)
    # Until it has once been unlike itself, a movement is only slow.
    return float(alike[np.minimum.accumulate(alike) < 0].max(initial=0))
