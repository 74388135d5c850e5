"""The `layered` method: the unit patterns of LayeredSense."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from harken_models.kernels import kernel
from harken_models.methods.classifiers.classifier import Classifier, FeatureMethod, table_of
from harken_models.methods.motion import Motion
from harken_models.signal.arrays import Floats, Integers, Samples

_FEATURES = 4


@dataclass(kw_only=True, eq=False, repr=False)
class Layered(FeatureMethod[Classifier]):
    """A random forest on each channel's mean, median, variance and crossings of its mean.

    Args:
        channels: The names of the segments' columns.
        rate_hz: The segments' rate, which this method does not depend on.
        trees: The number of trees.

    Raises:
        ModelError: From `fit`, if a setting or the segments are unusable.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import Layered
        >>> curl, wave = read_recordings("recordings/anna_curl.csv", "recordings/anna_wave.csv")
        >>> segments = [*curl.values.reshape(5, 200, 6), *wave.values.reshape(5, 200, 6)]
        >>> method = Layered(channels=curl.channels, rate_hz=50)
        >>> method.fit(segments, ["curl"] * 5 + ["wave"] * 5).predict(segments[-1:]).tolist()
        ['wave']
    """

    name = "layered"
    learnt_type = Classifier
    default_vote = 3
    fastest_hz = 20.0
    ignores = ("mag",)

    rate_hz: float = 20.0
    trees: Annotated[int, Meta(ge=1, le=1000)] = 100

    def segmenter_hints(self) -> dict[str, Any]:
        """The paper's windows."""
        return {"longest_window_s": 2.0, "overlap": 0.75}

    def _learn(self, segments: list[Samples], targets: Integers) -> Classifier:
        from sklearn.ensemble import RandomForestClassifier

        forest = RandomForestClassifier(self.trees, n_jobs=-1, random_state=0)
        return Classifier.train(_table(Motion(self.channels_), segments), targets, forest)

    def _prepare(self) -> None:
        self._motion = Motion(self.channels_)
        self.learnt_.check(_FEATURES * len(self._motion.channels), len(self.classes_))

    def _table(self, segments: list[Samples]) -> Samples:
        return _table(self._motion, segments)


def _table(motion: Motion, segments: list[Samples]) -> Samples:
    return table_of(lambda segment: features(motion(segment)), segments)


@kernel
def features(values: Floats) -> Floats:
    """Return the four features of each column."""
    out, count = np.empty((values.shape[1], _FEATURES)), len(values)
    signal = np.empty(count, values.dtype)
    for column in range(len(out)):
        total = squares = 0.0
        for place in range(count):
            signal[place] = values[place, column]
            total += signal[place]
        mean, crossings = total / count, 0
        for place in range(count):
            squares += (signal[place] - mean) ** 2
        for place in range(count - 1):
            crossings += (signal[place] < mean) != (signal[place + 1] < mean)
        out[column] = mean, _median(signal), squares / count, float(crossings)
    return out.ravel()


@kernel
def _median(signal: Floats) -> float:
    """Close in on it by counting the samples below a pivot, which vectorises as sorting cannot."""
    lower = upper = 0.0
    low, high, middle = -np.inf, np.inf, (len(signal) - 1) // 2
    for pivot in signal:
        if low < pivot < high:
            below = through = np.int32(0)
            for place in range(len(signal)):
                below += np.int32(signal[place] < pivot)
                through += np.int32(signal[place] <= pivot)
            lower = pivot if below <= middle < through else lower
            upper = pivot if below <= len(signal) // 2 < through else upper
            low = pivot if through <= middle + 1 else low
            high = pivot if below >= len(signal) // 2 else high
    return (lower + upper) / 2
