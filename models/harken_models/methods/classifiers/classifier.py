"""What the methods that work on features have in common."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from harken_models.arrays import Floats, Integers, Samples, Times, kernel
from harken_models.methods.base import Judgement, require
from harken_models.methods.classifiers.network import Network
from harken_models.methods.classifiers.trees import Trees
from harken_models.sampling import balanced

_FURTHEST = 4.0
"""A scaled feature is cut off this many deviations from its mean, so no one outlier decides."""

_STEPS = 16
"""Examples are kept as whole numbers, with this many steps to a deviation."""

_EXAMPLE_BYTES = 800_000
_SVM_SHARPNESS = 4.0


class Classifier(msgspec.Struct):
    """The mean of some trees and networks, and a balanced sample of what they were trained on.

    A segment's novelty is its distance from the nearest example of the class that it is given.
    """

    centres: Samples
    scales: Samples
    examples: NDArray[np.int8]
    targets: NDArray[np.int64]
    trees: Trees | None
    networks: list[Network]

    @classmethod
    def train(
        cls, features: Samples, targets: Integers, forest: Any = None, others: Iterable[Any] = ()
    ) -> Self:
        """Fit a scikit-learn forest to features, and other estimators to the scaled features."""
        centres = features.mean(axis=0, dtype=np.float64).astype(np.float32)
        deviations = features.std(axis=0, dtype=np.float64) + 1e-4 * np.abs(centres) + 1e-6
        scales = (1 / deviations).astype(np.float32)
        scaled = _scaled(features, centres, scales)
        classes = int(targets.max()) + 1
        most = np.clip(_EXAMPLE_BYTES // features.shape[1], 16 * classes, 128 * classes)
        kept = balanced(targets, int(most))
        # One thread is as quick on matrices this small, and any number of cores gives one model.
        with _unconverged_is_fine(), threadpool_limits(1):
            networks = [
                Network.of(
                    o.fit(scaled, targets), 1 if hasattr(o, "predict_proba") else _SVM_SHARPNESS
                )
                for o in others
            ]
        return cls(
            centres,
            scales,
            examples=np.round(scaled[kept] * _STEPS).astype(np.int8),
            targets=targets[kept].astype(np.int64),
            trees=None if forest is None else Trees.of(forest.fit(features, targets)),
            networks=networks,
        )

    def check(self, features: int, classes: int) -> None:
        """Make sure that the parts fit each other, and a method's features and classes."""
        require(self.centres.shape == self.scales.shape == (features,), "scales")
        require(self.targets.ndim == 1, "examples' labels")
        require(self.examples.shape == (self.targets.size, features), "examples")
        require(set(self.targets.tolist()) == set(range(classes)), "examples' labels")
        require(self.trees or self.networks, "classifiers")
        for part in filter(None, (self.trees, *self.networks)):
            part.check(features, classes)

    def judge(self, features: Samples) -> Judgement:
        """Judge rows of features."""
        scaled = _scaled(features, self.centres, self.scales)
        opinions = [network.probabilities(scaled) for network in self.networks]
        opinions += [self.trees.probabilities(features)] if self.trees else []
        probabilities = sum(opinions[1:], opinions[0]) / len(opinions)
        given = probabilities.argmax(axis=1)
        return Judgement(probabilities, _nearest(scaled, given, self.examples, self.targets))


def table_of(describe: Callable[[Samples], Floats], segments: Iterable[Samples]) -> Samples:
    """Return a row of features for each segment. Absurd samples must not make one infinite."""
    with np.errstate(over="ignore"):
        table = np.array([describe(segment) for segment in segments], np.float32)
    return np.asarray(np.nan_to_num(table, copy=False).clip(-1e15, 1e15))


@contextlib.contextmanager
def _unconverged_is_fine() -> Iterator[None]:
    """The iterations are limited on purpose: it bounds the time, and regularises."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def _scaled(features: Samples, centres: Samples, scales: Samples) -> Samples:
    return np.asarray(((features - centres) * scales).clip(-_FURTHEST, _FURTHEST))


@kernel
def _nearest(
    rows: Samples, given: Integers, examples: NDArray[np.int8], targets: Integers
) -> Times:
    least = np.full(len(rows), np.inf)
    for row in range(len(rows)):
        for example in range(len(examples)):
            if targets[example] == given[row]:
                squares = np.float32(0)
                for place in range(rows.shape[1]):
                    apart = rows[row, place] - np.float32(examples[example, place]) / np.float32(
                        _STEPS
                    )
                    squares += apart * apart
                least[row] = min(least[row], squares)
    least[:] = np.sqrt(least / rows.shape[1])
    return least
