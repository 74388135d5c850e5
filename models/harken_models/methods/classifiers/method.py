"""What the methods that describe a segment by features, for a `Classifier`, have in common."""

from typing import Any, cast

import msgspec

from harken_models.arrays import Integers, Samples
from harken_models.methods.base import Judgement, Learnt, Method
from harken_models.methods.classifiers.classifier import Classifier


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
