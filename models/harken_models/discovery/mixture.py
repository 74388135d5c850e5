"""Discovery as LayeredSense published it: a Gaussian mixture with two thresholds."""

from collections.abc import Sequence
from typing import Self

import msgspec
import numpy as np

from harken_models.methods import layered
from harken_models.methods.base import require
from harken_models.methods.motion import Motion
from harken_models.signal.arrays import Doubles, Integers, Samples
from harken_models.training_data.sampling import blocked_folds

_IN_A_ROW = 3
_SHRINKAGE = 0.05
"""Added to each variance, in units of the whole data's: a component has few windows of its own."""

_LOWER, _UPPER = 0.15, 0.35
"""The paper sets its thresholds by hand. These are quantiles of held-out known windows."""


class Mixture(msgspec.Struct, frozen=True):
    """A component for each known pattern, over each channel's mean, median and variance.

    A component's `whitener` turns a distance from its mean into deviations.
    """

    scales: Doubles
    means: Doubles
    whiteners: Doubles
    lower: float = 0.0
    upper: float = 0.0

    @classmethod
    def learn(cls, table: Doubles, targets: Integers) -> Self:
        """Fit the components, and set the thresholds on windows that were held out."""
        empty = cls(table.std(axis=0) + 1e-6, table[:0], np.empty((0, *table.shape[1:] * 2)))
        folds = blocked_folds(targets, 4, len(targets)) or [(np.arange(len(targets)),) * 2]
        held_out = [
            empty.taught(table[known], targets[known]).log_densities(table[new])
            for known, new in folds
        ]
        lower, upper = np.quantile(np.concatenate(held_out), [_LOWER, _UPPER]).tolist()
        return msgspec.structs.replace(empty.taught(table, targets), lower=lower, upper=upper)

    def taught(self, table: Doubles, targets: Integers) -> Self:
        """Return the mixture with one more component for each target."""
        groups = [table[targets == target] / self.scales for target in np.unique(targets)]
        floor = _SHRINKAGE * np.eye(len(self.scales))
        covariances = [np.cov(group.T, ddof=0) + floor for group in groups]
        return msgspec.structs.replace(
            self,
            means=np.vstack([self.means, *(group.mean(axis=0) for group in groups)]),
            whiteners=np.vstack([self.whiteners, np.linalg.inv(np.linalg.cholesky(covariances))]),
        )

    def log_densities(self, table: Doubles) -> Doubles:
        """Return the logarithm of each row's density, but for a constant."""
        apart = (table / self.scales)[:, np.newaxis] - self.means
        squares = np.sum(np.einsum("cij,rcj->rci", self.whiteners, apart) ** 2, axis=2)
        heights = np.log(np.einsum("cii->ci", self.whiteners)).sum(axis=1)
        return np.asarray(np.logaddexp.reduce(heights - squares / 2, axis=1))

    def follow(self, log_density: float, is_new: bool, against: int) -> tuple[bool, int]:
        """Return whether the pattern is new, and how many windows in a row say otherwise."""
        disagrees = log_density > self.upper if is_new else log_density < self.lower
        against = against + 1 if disagrees else 0
        return (not is_new, 0) if against >= _IN_A_ROW else (is_new, against)

    def check(self, channels: Sequence[str]) -> None:
        """Make sure that what a file holds fits the model's channels."""
        size = 3 * len(Motion(channels).channels)
        require(self.scales.shape == (size,) and self.scales.min() > 1e-9, "mixture's scales")
        require(self.means.size and self.means.shape[1:] == (size,), "mixture's means")
        require(self.whiteners.shape == (len(self.means), size, size), "mixture's components")
        require(np.einsum("cii->ci", self.whiteners).min() > 0, "mixture's components")


def features_of(motion: Motion, segments: Sequence[Samples]) -> Doubles:
    """Return the features of `layered`, less the crossings."""
    table = np.array([layered.features(motion(segment)) for segment in segments], np.float64)
    return table.reshape(len(segments), -1, 4)[:, :, :3].reshape(len(segments), -1)
