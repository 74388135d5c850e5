"""What the methods that work on features have in common."""

from collections.abc import Callable, Iterable
from typing import Any, Self

import msgspec
import numpy as np
import sklearn
from numpy.typing import NDArray

from harken_models.arrays import Floats, Integers, Samples, Times, kernel
from harken_models.loops import argmax_of
from harken_models.methods.base import Judgement, require
from harken_models.methods.classifiers.network import logistic_regression
from harken_models.methods.classifiers.panel import Panel
from harken_models.sampling import balanced

_FURTHEST = 4.0
"""A scaled feature is cut off this many deviations from its mean, so no one outlier decides."""

_STEPS = 16
"""Examples are kept as whole numbers, with this many steps to a deviation."""

_EXAMPLE_BYTES = 800_000
_LESSON_TREES = 40


class Classifier(msgspec.Struct):
    """A panel, a balanced sample of what it was trained on, and what it was taught since.

    The sample is too small to train as good a panel again, so teaching leaves the first alone. A
    second one, the `lesson`, learns the sample beside the last `taught` examples. Whatever share
    it gives to the sample, whose outputs have the class -1, the first panel divides.

    A segment's novelty is its distance from the nearest example of the class that it is given,
    and is the greater, the less the trees agree on that class.
    """

    centres: Samples
    scales: Samples
    examples: NDArray[np.int8]
    targets: NDArray[np.int64]
    panel: Panel
    lesson: Panel | None = None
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
        panel = Panel.train(scaled, targets, forest, others)
        return cls(centres, scales, _whole(scaled[kept]), targets[kept].astype(np.int64), panel)

    def taught_with(self, features: Samples, targets: Integers, places: Integers) -> Self:
        """Return a classifier that knows more examples. `places` renumbers the present classes."""
        sample = len(self.targets) - self.taught
        examples = np.vstack([self.examples, _whole(_scaled(features, self.centres, self.scales))])
        targets = np.append(places[self.targets], targets)
        kept = np.append(range(sample), sample + _worth_keeping(targets[sample:], len(self.scales)))
        examples, targets = examples[kept], targets[kept]
        is_taught = np.arange(len(kept)) >= sample
        kinds, outputs = np.unique(np.where(is_taught, targets, -1 - targets), return_inverse=True)
        forest = sklearn.ensemble.ExtraTreesClassifier(_LESSON_TREES, random_state=0)
        linear = logistic_regression(len(kept))
        lesson = Panel.train(examples.astype(np.float32) / _STEPS, outputs, forest, [linear])
        return msgspec.structs.replace(
            self,
            examples=examples,
            targets=targets,
            panel=msgspec.structs.replace(self.panel, classes=places[self.panel.classes]),
            lesson=msgspec.structs.replace(lesson, classes=np.maximum(kinds, -1)),
            taught=len(kept) - sample,
        )

    def check(self, features: int, classes: int) -> None:
        """Make sure that the parts fit each other, and a method's features and classes."""
        require(self.centres.shape == self.scales.shape == (features,), "scales")
        require(self.targets.ndim == 1 and 0 <= self.taught < self.targets.size, "examples' labels")
        require(self.examples.shape == (self.targets.size, features), "examples")
        require(set(self.targets.tolist()) == set(range(classes)), "examples' labels")
        self.panel.check(features)
        own = self.panel.classes.tolist()
        if self.lesson:
            self.lesson.check(features)
            taught = [target for target in self.lesson.classes.tolist() if target != -1]
            require(len(set(taught)) == len(taught) and len(set(own)) == len(own), "classes")
            require({*own, *taught} == set(range(classes)), "classes")
        else:
            require(own == list(range(classes)), "classes")

    def judge(self, features: Samples) -> Judgement:
        """Judge rows of features."""
        scaled = _scaled(features, self.centres, self.scales)
        opinions = self.panel.opinions(scaled)
        if self.lesson:
            classes, first, second = self.lesson.classes, opinions, self.lesson.opinions(scaled)
            opinions = np.zeros((2, len(scaled), self.targets.max() + 1))
            opinions[..., self.panel.classes] = first * second[..., classes < 0].sum(
                2, keepdims=True
            )
            opinions[..., classes[classes >= 0]] += second[..., classes >= 0]
        return Judgement(opinions[0], _novelty(scaled, opinions, self.examples, self.targets))


def table_of(describe: Callable[[Samples], Floats], segments: Iterable[Samples]) -> Samples:
    """Return a row of features for each segment. Absurd samples must not make one infinite."""
    table = np.array([describe(segment) for segment in segments])
    return _bounded(table.ravel()).reshape(table.shape)


@kernel
def _bounded(numbers: Floats) -> Samples:
    out = np.empty(len(numbers), np.float32)
    for place in range(len(numbers)):
        out[place] = 0 if np.isnan(numbers[place]) else min(max(numbers[place], -1e15), 1e15)
    return out


@kernel
def _scaled(features: Samples, centres: Samples, scales: Samples) -> Samples:
    out, furthest = np.empty_like(features), np.float32(_FURTHEST)
    for row in range(len(out)):
        for place in range(len(centres)):
            scaled = (features[row, place] - centres[place]) * scales[place]
            out[row, place] = min(max(scaled, -furthest), furthest)
    return out


def _whole(scaled: Samples) -> NDArray[np.int8]:
    return np.round(scaled * _STEPS).astype(np.int8)


def _worth_keeping(targets: Integers, features: int) -> Integers:
    classes = len(np.unique(targets))
    return balanced(targets, int(np.clip(_EXAMPLE_BYTES // features, 16 * classes, 128 * classes)))


@kernel
def _novelty(
    rows: Samples,
    opinions: Times,
    examples: NDArray[np.int8],
    targets: Integers,
) -> Times:
    novelty = np.empty(len(rows))
    for row in range(len(rows)):
        given, least = argmax_of(opinions[0, row]), np.inf
        steps = rows[row] * np.float32(_STEPS)
        for example in range(len(examples)):
            if targets[example] == given:
                squares = np.float32(0)
                for place in range(len(steps)):
                    apart = steps[place] - np.float32(examples[example, place])
                    squares += apart * apart
                least = min(least, float(squares))
        novelty[row] = np.sqrt(least / len(steps) / (opinions[1, row, given] + 0.1)) / _STEPS
    return novelty
