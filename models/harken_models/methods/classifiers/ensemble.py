"""An ensemble of classifiers, which judge the same scaled features."""

import functools
from collections.abc import Iterable
from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from harken_models.kernels import kernel
from harken_models.methods.base import require
from harken_models.methods.classifiers.network import TOGETHER, Network, add_opinions, flattened
from harken_models.methods.classifiers.trees import NO_TREES, Trees, add_outcomes
from harken_models.signal.arrays import Doubles, Integers, Samples

_SVM_SHARPNESS = 4.0


class Ensemble(msgspec.Struct, dict=True):
    """Trees and networks whose opinions are averaged, and the class of each of their outputs."""

    trees: Trees | None
    networks: list[Network]
    classes: NDArray[np.int64]

    @classmethod
    def train(cls, scaled: Samples, outputs: Integers, forest: Any, others: Iterable[Any]) -> Self:
        """Fit a scikit-learn forest and other estimators to scaled features."""
        # One thread is as quick on matrices this small, and any number of cores gives one model.
        with threadpool_limits(1):
            networks = [
                Network.of(
                    o.fit(scaled, outputs), 1 if hasattr(o, "predict_proba") else _SVM_SHARPNESS
                )
                for o in others
            ]
        trees = None if forest is None else Trees.of(forest.fit(scaled, outputs))
        return cls(trees, networks, np.arange(outputs.max() + 1, dtype=np.int64))

    def check(self, features: int) -> None:
        """Make sure that the parts fit each other and the features."""
        require(self.classes.ndim == 1 and (self.trees or self.networks), "classifiers")
        for part in filter(None, (self.trees, *self.networks)):
            part.check(features, len(self.classes))

    def opinions(self, scaled: Samples) -> Doubles:
        """Return the mean opinion, then the trees' own: only they doubt what is far from all."""
        both = np.zeros((2, len(scaled), len(self.classes)))
        _opinions(scaled, both, *self._flattened)
        return both

    @functools.cached_property
    def _flattened(self) -> tuple[Any, ...]:
        return *flattened(self.networks), *(self.trees.flattened if self.trees else NO_TREES)


@kernel
def _opinions(
    rows: Samples,
    both: Doubles,
    numbers: Samples,
    layers: Integers,
    roots: NDArray[np.int32],
    nodes: NDArray[np.int32],
    outcomes: Samples,
) -> None:
    count = 0
    for first in range(0, len(rows), TOGETHER):
        count = add_opinions(rows[first : first + TOGETHER], numbers, layers, both[0, first:])
    for row in range(len(rows)):
        mean, trees = both[0, row], both[1, row]
        add_outcomes(rows[row], roots, nodes, outcomes, trees)
        for label in range(len(mean)):
            mean[label] = (mean[label] + trees[label]) / (count + min(len(roots), 1))
            trees[label] = trees[label] if len(roots) else mean[label]
