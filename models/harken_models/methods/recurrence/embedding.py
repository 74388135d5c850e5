"""Tunes an embedding's delay and dimension to the data."""

from collections.abc import Sequence

import numpy as np
import scipy

from harken_models.signal.arrays import Floats, Integers

MOST_DIMENSIONS = 6

_LEVELS = 16
_FALSE_IF_APART = 10.0
"""A neighbour is false if one more dimension takes it this many times further away."""

_FEW_FALSE = 0.05


def tune_delay(examples: Sequence[Floats], longest: int) -> int:
    """Return the first minimum of the average mutual information of signals, in rows."""
    levels = [_levels(signal) for example in examples for signal in example]
    before = np.inf
    for delay in range(1, longest + 1):
        information = float(np.mean([_information(s[:-delay], s[delay:]) for s in levels]))
        if information >= before:
            return delay - 1
        before = information
    return longest


def tune_dimension(examples: Sequence[Floats], delay: int, most: int) -> int:
    """Return the least dimension with few false nearest neighbours, or no more than the next."""
    before = np.inf
    for dimension in range(1, most):
        share = float(np.mean([_false_neighbours(e, delay, dimension) for e in examples]))
        if share < _FEW_FALSE:
            return dimension
        if share >= before:
            return dimension - 1
        before = share
    return most


def _levels(signal: Floats) -> Integers:
    return np.digitize(signal, np.linspace(signal.min(), signal.max(), _LEVELS + 1)[1:-1])


def _information(one: Integers, other: Integers) -> float:
    joint = np.bincount(one * _LEVELS + other, minlength=_LEVELS**2).reshape(_LEVELS, -1) / len(one)
    apart = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    return float(np.sum(joint[joint > 0] * np.log(joint[joint > 0] / apart[joint > 0])))


def _false_neighbours(signals: Floats, delay: int, dimension: int) -> float:
    count = signals.shape[1] - dimension * delay
    states = np.vstack([signals[:, n * delay :][:, :count] for n in range(dimension)]).T
    distances, neighbours = scipy.spatial.KDTree(states).query(states, k=2, p=np.inf)
    added = signals[:, dimension * delay :]
    apart = np.abs(added - added[:, neighbours[:, 1]]).max(axis=0)
    return float(np.mean(apart > _FALSE_IF_APART * distances[:, 1] + 1e-6))
