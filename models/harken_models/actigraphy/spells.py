"""Spells: unbroken runs of epochs, as rows of a start and an end in seconds."""

import numpy as np

from harken_models.actigraphy.epochs import EPOCH_S, Flags
from harken_models.signal.arrays import Doubles, Times

Spells = Doubles


def spells_of(start_s: Times, flags: Flags, length_s: float = EPOCH_S) -> Spells:
    """Return the spells that the flagged epochs, or windows of another length, cover."""
    each = np.column_stack([start_s[flags], start_s[flags] + length_s])
    return joined(each, gaps_s(each) <= 0)


def joined(spells: Spells, is_bridged: Flags) -> Spells:
    """Join the spells across those of the gaps between them that are flagged."""
    if not len(spells):
        return spells
    is_first, is_last = np.append(True, ~is_bridged), np.append(~is_bridged, True)
    return np.column_stack([spells[is_first, 0], spells[is_last, 1]])


def lengths_s(spells: Spells) -> Doubles:
    """Return how long each spell lasts."""
    return spells[:, 1] - spells[:, 0]


def gaps_s(spells: Spells) -> Doubles:
    """Return the time from each spell to the next."""
    return spells[1:, 0] - spells[:-1, 1]


def is_within(times: Times, spells: Spells) -> Flags:
    """Flag the times that lie in any of some spells, which are in order and do not overlap."""
    return np.asarray(np.searchsorted(spells.ravel(), times, side="right") % 2 == 1)


def covered_s(spells: Spells, start_s: float, end_s: float) -> float:
    """Return how much of a stretch of time the spells cover."""
    return float(lengths_s(spells.clip(start_s, end_s)).sum())
