"""What the methods that describe a segment by features have in common."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, Self, cast

import msgspec
import numpy as np
from numpy.typing import NDArray

from harken_models.kernels import kernel
from harken_models.methods.base import Judgement, Learnt, Method, require
from harken_models.methods.classifiers.ensemble import Ensemble
from harken_models.methods.classifiers.network import logistic_regression, padded
from harken_models.signal.arrays import Doubles, Floats, Integers, Samples
from harken_models.signal.loops import argmax_of
from harken_models.training_data.sampling import balanced

_FURTHEST = 4.0
"""A scaled feature is cut off this many deviations from its mean, so no one outlier decides."""

_STEPS = 16
"""Examples are kept as whole numbers, with this many steps to a deviation."""

_LARGEST = np.float32(1e15)
_EXAMPLE_BYTES = 800_000
_CORRECTION_TREES = 40


class Classifier(msgspec.Struct, dict=True):
    """An ensemble, a balanced sample of what it was trained on, and what it was taught since.

    The sample is too small to train as good an ensemble again, so teaching leaves the first alone.
    A second one, the `correction`, learns the sample beside the last `taught` examples. Whatever
    share it gives to the sample, whose outputs have the class -1, the first ensemble divides.

    A segment's novelty is its distance from the nearest example of the class that it is given,
    and is the greater, the less the trees agree on that class.
    """

    centres: Samples
    scales: Samples
    examples: NDArray[np.int8]
    targets: NDArray[np.int64]
    # The names in model files cannot change.
    ensemble: Ensemble = msgspec.field(name="panel")
    correction: Ensemble | None = msgspec.field(default=None, name="lesson")
    taught: int = 0

    @classmethod
    def train(
        cls, features: Samples, targets: Integers, forest: Any = None, others: Iterable[Any] = ()
    ) -> Self:
        """Fit a scikit-learn forest and other estimators to features."""
        centres = features.mean(axis=0, dtype=np.float64).astype(np.float32)
        deviations = features.std(axis=0, dtype=np.float64) + 1e-4 * np.abs(centres) + 1e-6
        scales = (1 / deviations).astype(np.float32)
        scaled = _scaled(features, centres, scales)
        kept = _worth_keeping(targets, features.shape[1])
        ensemble = Ensemble.train(scaled, targets, forest, others)
        return cls(centres, scales, _whole(scaled[kept]), targets[kept].astype(np.int64), ensemble)

    def taught_with(self, features: Samples, targets: Integers, places: Integers) -> Self:
        """Return a classifier that knows more examples. `places` renumbers the present classes."""
        from sklearn.ensemble import ExtraTreesClassifier

        sample = len(self.targets) - self.taught
        examples = np.vstack([self.examples, _whole(_scaled(features, self.centres, self.scales))])
        targets = np.append(places[self.targets], targets)
        kept = np.append(range(sample), sample + _worth_keeping(targets[sample:], len(self.scales)))
        examples, targets = examples[kept], targets[kept]
        is_taught = np.arange(len(kept)) >= sample
        kinds, outputs = np.unique(np.where(is_taught, targets, -1 - targets), return_inverse=True)
        forest = ExtraTreesClassifier(_CORRECTION_TREES, random_state=0)
        linear = logistic_regression(len(kept))
        correction = Ensemble.train(examples.astype(np.float32) / _STEPS, outputs, forest, [linear])
        return msgspec.structs.replace(
            self,
            examples=examples,
            targets=targets,
            ensemble=msgspec.structs.replace(self.ensemble, classes=places[self.ensemble.classes]),
            correction=msgspec.structs.replace(correction, classes=np.maximum(kinds, -1)),
            taught=len(kept) - sample,
        )

    def check(self, features: int, classes: int) -> None:
        """Make sure that the parts fit each other, and a method's features and classes."""
        require(self.centres.shape == self.scales.shape == (features,), "scales")
        require(self.targets.ndim == 1 and 0 <= self.taught < self.targets.size, "examples' labels")
        require(self.examples.shape == (self.targets.size, features), "examples")
        require(set(self.targets.tolist()) == set(range(classes)), "examples' labels")
        self.ensemble.check(features)
        own = self.ensemble.classes.tolist()
        if self.correction:
            self.correction.check(features)
            taught = [target for target in self.correction.classes.tolist() if target != -1]
            require(len(set(taught)) == len(taught) and len(set(own)) == len(own), "classes")
            require({*own, *taught} == set(range(classes)), "classes")
        else:
            require(own == list(range(classes)), "classes")

    def judge(self, features: Samples) -> Judgement:
        """Judge rows of features."""
        scaled = _scaled(features, self.centres, self.scales)
        opinions = self.ensemble.opinions(scaled)
        if self.correction:
            classes, first, second = (
                self.correction.classes,
                opinions,
                self.correction.opinions(scaled),
            )
            opinions = np.zeros((2, len(scaled), self.targets.max() + 1))
            opinions[..., self.ensemble.classes] = first * second[..., classes < 0].sum(
                2, keepdims=True
            )
            opinions[..., classes[classes >= 0]] += second[..., classes >= 0]
        novelty = np.empty(len(scaled))
        _novelty(scaled, opinions, *self._by_class, novelty)
        return Judgement(opinions[0], novelty)

    @functools.cached_property
    def _by_class(self) -> tuple[NDArray[np.int8], Integers, Integers]:
        """The examples in order of class, their sums of squares, and where each class begins."""
        examples = padded(self.examples[np.argsort(self.targets, kind="stable")])
        squares = np.einsum("ef,ef->e", examples, examples, dtype=np.int64)
        return examples, squares, np.append(0, np.bincount(self.targets).cumsum())


def table_of(describe: Callable[[Samples], Floats], segments: Iterable[Samples]) -> Samples:
    """Return a row of features for each segment."""
    numbers = np.array([describe(segment) for segment in segments])
    table = np.empty(numbers.shape, np.float32)
    bound(numbers.ravel(), table.ravel())
    return table


@kernel
def bound(numbers: Floats, out: Samples) -> None:
    """Copy some features. Absurd samples must not make one infinite."""
    for place in range(len(out)):
        number = numbers[place]
        out[place] = 0 if np.isnan(number) else min(max(number, -_LARGEST), _LARGEST)


def _scaled(features: Samples, centres: Samples, scales: Samples) -> Samples:
    out = np.empty(features.shape, np.float32)
    _scale(features, centres, scales, out)
    return out


@kernel
def _scale(features: Samples, centres: Samples, scales: Samples, out: Samples) -> None:
    furthest = np.float32(_FURTHEST)
    for row in range(len(out)):
        for place in range(len(centres)):
            scaled = (features[row, place] - centres[place]) * scales[place]
            out[row, place] = min(max(scaled, -furthest), furthest)


def _whole(scaled: Samples) -> NDArray[np.int8]:
    return np.round(scaled * _STEPS).astype(np.int8)


def _worth_keeping(targets: Integers, features: int) -> Integers:
    classes = len(np.unique(targets))
    return balanced(targets, int(np.clip(_EXAMPLE_BYTES // features, 16 * classes, 128 * classes)))


@kernel
def _novelty(
    rows: Samples,
    opinions: Doubles,
    examples: NDArray[np.int8],
    squares: Integers,
    firsts: Integers,
    out: Doubles,
) -> None:
    """The nearest example is sought in whole numbers, as fine as 16 bits and a sum of 32 allow."""
    features, wholes = rows.shape[1], np.zeros(examples.shape[1], np.int16)
    fineness = max(min(2**31 // int(features * (_FURTHEST * _STEPS) ** 2 + 1), 500), 1)
    for row in range(len(rows)):
        given, nearest, least = argmax_of(opinions[0, row]), 0, 2**62
        for place in range(features):
            wholes[place] = np.rint(rows[row, place] * np.float32(_STEPS * fineness))
        for example in range(firsts[given], firsts[given + 1]):
            product = np.int32(0)
            for place in range(len(wholes)):
                known = np.int32(examples[np.uint64(example), place])
                product = np.int32(product + known * wholes[place])
            further = squares[example] * fineness - 2 * np.int64(product)
            if further < least:
                nearest, least = example, further
        total = np.float32(0)
        for place in range(features):
            apart = rows[row, place] * np.float32(_STEPS) - np.float32(examples[nearest, place])
            total += apart * apart
        out[row] = np.sqrt(total / features / (opinions[1, row, given] + 0.1)) / _STEPS


class FeatureMethod(Method[Learnt]):
    """What it learns is a `Classifier`, or a struct that has one as `classifier`."""

    def _table(self, segments: list[Samples]) -> Samples:
        """Return a row of features for each segment."""
        raise NotImplementedError

    @property
    def _classifier(self) -> Classifier:
        return cast("Classifier", getattr(self.learnt_, "classifier", self.learnt_))

    def _judge(self, segments: list[Samples]) -> Judgement:
        return self._classifier.judge(self._table(segments))

    def _teach(self, segments: list[Samples], targets: Integers, places: Integers) -> Any:
        taught = self._classifier.taught_with(self._table(segments), targets, places)
        learnt: Any = self.learnt_
        return (
            taught
            if learnt is self._classifier
            else msgspec.structs.replace(learnt, classifier=taught)
        )
