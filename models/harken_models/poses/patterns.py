"""A window's pattern: the matrix logarithm of its electrodes' covariance, as a row of numbers."""

import functools
from collections.abc import Sequence

import numpy as np

from harken_models.signal.arrays import Doubles, Floats, Integers, Samples

_MOST_PAIRS = 160
"""With more electrodes than make so many pairs, only neighbours are paired."""

_SMOOTH = 0.02


@functools.lru_cache(maxsize=16)
def pairs_of(electrodes: int) -> tuple[Integers, Integers]:
    """Return the two electrodes of each number in a pattern."""
    rows, columns = np.triu_indices(electrodes)
    apart = np.minimum(columns - rows, electrodes - (columns - rows))
    is_near = apart <= _MOST_PAIRS // electrodes
    return rows[is_near], columns[is_near]


def is_power(electrodes: int) -> Doubles:
    """Return 1 for the numbers of a pattern that are one electrode's own power, and else 0."""
    return np.asarray(np.equal(*pairs_of(electrodes)), np.float64)


def measured(window: Samples, floor: float) -> Samples | None:
    """Leave out what only bridges a dropout, being too smooth for EMG. None if that is most."""
    is_rough = np.abs(np.diff(window, 4, axis=0)).max(axis=1) > _SMOOTH * floor**0.5
    if is_rough.all() or not np.ptp(window, axis=0).any():
        return window
    return window[2:-2][is_rough] if is_rough.mean() >= 0.5 else None


def patterns_of(windows: Sequence[Samples], floor: float) -> Doubles:
    """Return a row for each window. Powers count from `floor`, so units and offsets drop out."""
    electrodes = windows[0].shape[1]
    centred = (window - window.mean(axis=0, dtype=np.float64) for window in windows)
    covariances = np.array([each.T @ each / len(each) for each in centred])
    powers, axes = np.linalg.eigh(covariances / floor)
    logs = (axes * np.log1p(powers.clip(0))[:, np.newaxis]) @ axes.transpose(0, 2, 1)
    rows, columns = pairs_of(electrodes)
    return np.asarray(logs[:, rows, columns] * np.where(rows == columns, 1, 2**0.5))


def level_of(patterns: Floats, electrodes: int) -> float:
    """Return the logarithm of some patterns' usual power."""
    return float(np.median(patterns @ is_power(electrodes))) / electrodes


@functools.lru_cache(maxsize=16)
def arrangements_of(electrodes: int) -> Integers:
    """Return the order of a pattern's numbers for each turn of a ring, and then of a flipped one.

    The first leaves a pattern as it is.
    """
    rows, columns = pairs_of(electrodes)
    places = np.zeros((electrodes, electrodes), np.int64)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    ring = np.arange(electrodes)
    orders = [np.roll(way, turn) for way in (ring, ring[::-1]) for turn in ring]
    return np.array([places[order[rows], order[columns]] for order in orders])


def misfits(pattern: Floats, means: Floats, electrodes: int) -> Doubles:
    """Return how unlike each mean a pattern is in each arrangement, however strong the two are."""
    powers = is_power(electrodes)
    both = np.vstack([means, pattern])
    both = both - np.outer(both @ powers / electrodes, powers)
    squares = np.square(both).sum(axis=1)
    apart = squares[:-1] + squares[-1] - 2 * both[-1][arrangements_of(electrodes)] @ both[:-1].T
    return np.asarray(np.sqrt(apart.clip(0) / electrodes))
