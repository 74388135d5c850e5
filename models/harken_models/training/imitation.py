"""Imitates how a movement varies, where there are too few examples to show it."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from harken_models.arrays import Samples, Times
from harken_models.channels import triads

ENOUGH_EXAMPLES = 5
_VARIATIONS = 12

_T = TypeVar("_T")


def padded_out(
    segments: list[Samples], labels: list[_T], channels: Sequence[str]
) -> tuple[list[Samples], list[_T]]:
    """Add imitations to some examples, unless a label has enough of its own."""
    if max(Counter(labels).values(), default=0) >= ENOUGH_EXAMPLES:
        return segments, labels
    more = [label for label in labels for _ in range(_VARIATIONS)]
    return segments + imitations(segments, channels, seed=1), labels + more


def imitations(
    segments: Sequence[Samples], channels: Sequence[str], seed: int = 0
) -> list[Samples]:
    """Imitate each movement made again: at another pace and strength, a little turned."""
    random, made = np.random.default_rng(seed), []
    for segment in segments:
        for _ in range(_VARIATIONS):
            paces = np.interp(
                np.linspace(0, 3, max(round(len(segment) * random.uniform(0.8, 1.25)), 2)),
                range(4),
                random.uniform(0.7, 1.4, 4),
            )
            places: Times = np.cumsum(paces) / paces.sum() * (len(segment) - 1)
            again = np.array([np.interp(places, range(len(segment)), c) for c in segment.T]).T
            mean = again.mean(axis=0)
            again = mean + (again - mean) * random.lognormal(0, 0.2, len(channels))
            turn = Rotation.from_rotvec(random.normal(0, 0.15, 3))
            for columns in triads(channels).values():
                again[:, columns] = turn.apply(again[:, columns])
            made.append(again.astype(np.float32))
    return made
