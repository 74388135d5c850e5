"""The `forest` method: many features, judged by trees, a linear model and a small network."""

from collections.abc import Sequence
from typing import Annotated, Any

from msgspec import Meta

from harken_models.methods.classifiers.classifier import Classifier, FeatureMethod
from harken_models.methods.classifiers.network import logistic_regression
from harken_models.methods.forest.features import Features
from harken_models.signal.arrays import Integers, Samples

_BATCH = 128
_UPDATES = 500
_EXAMPLES_FOR_LEAF = 16_000
"""A leaf holds one more example for every so many, which bounds the size of the trees."""

_MOST_NUMBERS = 16_000_000
"""Training takes time in step with examples times features, so that is what is bounded."""


class Forest(FeatureMethod[Classifier]):
    """Averages three classifiers that make different mistakes on a new person.

    Args:
        channels: The names of the segments' columns, which say which belong to one sensor.
        rate_hz: The segments' rate.
        any_orientation: Use only what stays the same however the device is turned.
        rhythm: Also describe how the acceleration repeats, which tells gait from other movement.
        recent_s: Describe a segment's last seconds a second time, instead of its middle.
        trees: The number of extremely randomised trees.
        examples: The most segments to train on.

    Raises:
        ModelError: From `fit`, if a setting or the segments are unusable.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import Forest
        >>> curl, wave = read_recordings("recordings/anna_curl.csv", "recordings/anna_wave.csv")
        >>> segments = [*curl.values.reshape(5, 200, 6), *wave.values.reshape(5, 200, 6)]
        >>> method = Forest(channels=curl.channels, rate_hz=50)
        >>> method.fit(segments, ["curl"] * 5 + ["wave"] * 5).predict(segments[-1:]).tolist()
        ['wave']
    """

    name = "forest"
    learnt_type = Classifier
    default_augment = 1.0

    def __init__(
        self,
        *,
        channels: Sequence[str] | None = None,
        rate_hz: float = 50.0,
        any_orientation: bool = False,
        rhythm: bool = False,
        recent_s: Annotated[float, Meta(ge=0, le=600)] = 0.0,
        trees: Annotated[int, Meta(ge=1, le=1000)] = 50,
        examples: Annotated[int, Meta(ge=100, le=1_000_000)] = 20_000,
    ) -> None:
        self.channels = channels
        self.rate_hz = rate_hz
        self.any_orientation = any_orientation
        self.rhythm = rhythm
        self.recent_s = recent_s
        self.trees = trees
        self.examples = examples

    def segmenter_hints(self) -> dict[str, Any]:
        """A long window costs no precision in time, since its middle is described too."""
        return {"longest_window_s": 5.0, "overlap": 0.9}

    def most_examples(self) -> int:
        """Fewer, the more features each has."""
        return self.examples * min(_MOST_NUMBERS // self._describer().count, 20_000) // 20_000

    def _learn(self, segments: list[Samples], targets: Integers) -> Classifier:
        from sklearn.ensemble import ExtraTreesClassifier
        from sklearn.neural_network import MLPClassifier

        count = len(segments)
        leaf = max(count // _EXAMPLES_FOR_LEAF, 2 if count > 2000 else 1)
        forest = ExtraTreesClassifier(self.trees, min_samples_leaf=leaf, n_jobs=-1, random_state=0)
        linear = logistic_regression(count)
        network = MLPClassifier(
            (128,),
            alpha=0.3,
            batch_size=min(_BATCH, count),
            max_iter=min(max(_UPDATES * _BATCH // count, 10), 60),
            random_state=0,
        )
        features = self._describer()(segments)
        return Classifier.train(features, targets, forest, (linear, network))

    def _prepare(self) -> None:
        self._features = self._describer()
        self.learnt_.check(self._features.count, len(self.classes_))

    def _table(self, segments: list[Samples]) -> Samples:
        return self._features(segments)

    def _describer(self) -> Features:
        channels = getattr(self, "channels_", None) or self.channels or ()
        return Features(
            channels,
            self.rate_hz,
            any_orientation=self.any_orientation,
            rhythm=self.rhythm,
            recent_s=self.recent_s,
        )
