"""What a model stores for discovery: when a segment is strange, and when two movements are one."""

import functools
from collections.abc import Sequence
from typing import Annotated, Self

import msgspec
import numpy as np

from harken_models.discovery.mixture import Mixture
from harken_models.methods.base import require
from harken_models.methods.forest.features import Features
from harken_models.signal.arrays import Doubles, Integers, Samples

LASTING_S = 15.0
"""An activity must stay strange this long, for a known one is often strange for a few seconds."""

SAME = 1.0
"""Two signatures this near are of one movement. The unit is the spread within a known label."""

_FURTHEST = 4.0


class Discoverer(msgspec.Struct, frozen=True):
    """A segment is strange if its novelty passes `limit`, or else as the `mixture` says.

    A movement's signature is the mean of its segments' features: those of `forest` whatever the
    method, since they suit any movement. `spreads` is how much each varies within a label.
    """

    spreads: Samples
    limit: Annotated[float, msgspec.Meta(ge=0)] | None = None
    mixture: Mixture | None = None

    @classmethod
    def learn(
        cls, describe: Features, segments: Sequence[Samples], targets: Integers, limit: float | None
    ) -> Self:
        """Learn the spreads from examples of the known labels."""
        table = describe(segments).astype(np.float64)
        within = np.mean([table[targets == t].var(axis=0) for t in np.unique(targets)], axis=0)
        spreads = np.sqrt(within) + table.std(axis=0) / 10 + 1e-3
        return cls(spreads.astype(np.float32), limit)

    def check(self, channels: Sequence[str], rate_hz: float) -> None:
        """Make sure that what a file holds fits the model's channels."""
        count = describer(channels, rate_hz).count
        require(self.spreads.shape == (count,) and self.spreads.min() > 1e-9, "signatures")
        require(self.limit is not None or self.mixture, "thresholds of discovery")
        if self.mixture:
            self.mixture.check(channels)

    def distances(self, signature: Samples, others: Sequence[Samples]) -> Doubles:
        """Return how far a signature is from others. One of another model is infinitely far."""
        found = np.full(len(others), np.inf)
        for place, other in enumerate(others):
            if other.shape == signature.shape:
                apart = np.minimum(np.abs(other - signature) / self.spreads, _FURTHEST)
                found[place] = np.sqrt(np.mean(apart**2))
        return found

    def same_as(self, signature: Samples, others: Sequence[Samples]) -> int | None:
        """Return the place among others of the signature of the same movement, if there is one."""
        distances = self.distances(signature, others)
        return int(distances.argmin()) if distances.min(initial=np.inf) <= SAME else None


def describer(channels: Sequence[str], rate_hz: float) -> Features:
    """Return what gives a segment's features for signatures."""
    return _describer(tuple(channels), rate_hz)


@functools.lru_cache(maxsize=16)
def _describer(channels: tuple[str, ...], rate_hz: float) -> Features:
    return Features(channels, rate_hz, any_orientation=False)
