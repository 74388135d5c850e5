"""The `autocorrelation` method of Gomaa, Elbasiony and Ashry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import msgspec
import numpy as np
import scipy
from msgspec import Meta

from harken_models.kernels import kernel
from harken_models.methods.base import require
from harken_models.methods.classifiers.classifier import Classifier, FeatureMethod, table_of
from harken_models.methods.motion import Motion
from harken_models.signal.arrays import Floats, Integers, Samples
from harken_models.signal.channels import kind_of, triads
from harken_models.signal.sensors import ACCELEROMETERS
from harken_models.training_data.sampling import blocked_folds

_LONGEST_LAG = 200
_GRAVITY_S = 2.0
"""Where there is no `linacc`, gravity is taken to be the mean over this long."""

_FOLDS, _TUNING_EXAMPLES = 5, 1500


class Choice(NamedTuple):
    """What validation settles. `split_features` is a multiple of the root of their number."""

    lag: int = 10
    split_features: float = 1.0
    trees: int = 30


_CHOICES = {"lag": (5, 10, 15), "split_features": (0.5, 1.0, 2.0), "trees": (30, 100)}


class Tuned(msgspec.Struct):
    """The choice, and the forest that was trained with it."""

    choice: Choice
    classifier: Classifier


@dataclass(kw_only=True, eq=False, repr=False)
class Autocorrelation(FeatureMethod[Tuned]):
    """A random forest on each axis's autocorrelation at the first few lags.

    Args:
        channels: The names of the segments' columns.
        rate_hz: The segments' rate.
        lag: The last lag, in samples; by default, whichever of 5, 10 and 15 validates best.
        magnitude: Use the acceleration's magnitude in place of its axes.

    Raises:
        ModelError: From `fit`, if a setting or the segments are unusable.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import Autocorrelation
        >>> curl, wave = read_recordings("recordings/anna_curl.csv", "recordings/anna_wave.csv")
        >>> segments = [*curl.values.reshape(5, 200, 6), *wave.values.reshape(5, 200, 6)]
        >>> method = Autocorrelation(channels=curl.channels, rate_hz=50)
        >>> method.fit(segments, ["curl"] * 5 + ["wave"] * 5).predict(segments[-1:]).tolist()
        ['wave']
    """

    name = "autocorrelation"
    learnt_type = Tuned
    fastest_hz = 50.0
    ignores = ("mag",)

    lag: Annotated[int, Meta(ge=1, le=_LONGEST_LAG)] | None = None
    magnitude: bool = False

    def describe(self) -> dict[str, Any]:
        """Say what validation chose."""
        return {"tuned": self.learnt_.choice._asdict()}

    def most_examples(self) -> int:
        """Its search fits many forests, so it takes fewer."""
        return 8000

    def _learn(self, segments: list[Samples], targets: Integers) -> Tuned:
        choices = _CHOICES | ({"lag": (self.lag,)} if self.lag else {})
        longest, axes = (
            int(max(choices["lag"])),
            _Axes(self.channels_, self.rate_hz, self.magnitude),
        )
        curves = table_of(lambda segment: autocorrelations(axes(segment), longest), segments)
        choice = _tune(curves, targets, choices)
        features = _up_to(curves, choice.lag)
        return Tuned(choice, Classifier.train(features, targets, _forest(choice, features)))

    def _prepare(self) -> None:
        lag, self._axes = (
            self.learnt_.choice.lag,
            _Axes(self.channels_, self.rate_hz, self.magnitude),
        )
        require(0 < lag <= _LONGEST_LAG, "lags")
        self.learnt_.classifier.check(self._axes.count * (lag + 1), len(self.classes_))

    def _table(self, segments: list[Samples]) -> Samples:
        lag = self.learnt_.choice.lag
        curves = table_of(lambda segment: autocorrelations(self._axes(segment), lag), segments)
        return _up_to(curves, lag)


class _Axes:
    """The paper's axes: acceleration without gravity, angular velocity and the angles."""

    def __init__(self, channels: Sequence[str], rate_hz: float, magnitude: bool) -> None:
        self._motion, self._gravity = Motion(channels), max(round(_GRAVITY_S * rate_hz), 2)
        names = self._motion.channels
        self._with_gravity = [n for n, name in enumerate(names) if kind_of(name) == "acc"]
        self._vectors = [
            columns
            for sensor, columns in triads(names).items()
            if magnitude and kind_of(sensor) in ACCELEROMETERS
        ]
        self._plain = [n for n in range(len(names)) if not any(n in v for v in self._vectors)]
        self.count = len(self._plain) + len(self._vectors)

    def __call__(self, segment: Samples) -> Floats:
        values = self._motion(segment).astype(np.float64)
        values[:, self._with_gravity] -= scipy.ndimage.uniform_filter1d(
            values[:, self._with_gravity], self._gravity, 0
        )
        sizes = [np.linalg.norm(values[:, columns], axis=1) for columns in self._vectors]
        return np.array([*values.T[self._plain], *sizes])


@kernel
def autocorrelations(signals: Floats, longest: int) -> Floats:
    """Return each row's autocorrelation at the lags from 0 to `longest`; 0 if it is constant."""
    out = np.zeros((len(signals), longest + 1))
    for row in range(len(signals)):
        centred = signals[row] - signals[row].mean()
        for lag in range(min(longest + 1, len(centred))):
            total = 0.0
            for place in range(len(centred) - lag):
                total += centred[place + lag] * centred[place]
            out[row, lag] = total
        out[row] /= out[row, 0] + 1e-12
    return out


def _up_to(curves: Samples, lag: int) -> Samples:
    return np.ascontiguousarray(curves[:, :, : lag + 1]).reshape(len(curves), -1)


def _forest(choice: Choice, features: Samples) -> Any:
    from sklearn.ensemble import RandomForestClassifier

    share = min(choice.split_features / np.sqrt(features.shape[1]), 1.0)
    jobs = -1 if features.size > 100_000 else None  # starting threads costs more than a small fit
    return RandomForestClassifier(choice.trees, max_features=share, n_jobs=jobs, random_state=0)


def _tune(curves: Samples, targets: Integers, choices: dict[str, Any]) -> Choice:
    """Settle one thing at a time, keeping the best so far of the others."""
    folds, scores = blocked_folds(targets, _FOLDS, _TUNING_EXAMPLES), dict[Choice, float]()

    def score(choice: Choice) -> float:
        if choice not in scores:
            table = _up_to(curves, choice.lag)
            scores[choice] = sum(
                _forest(choice, table[known])
                .fit(table[known], targets[known])
                .score(table[new], targets[new])
                for known, new in folds
            )
        return scores[choice]

    best = Choice()
    for name, values in choices.items():
        # Among equals, as when there is too little data to validate, the most thorough wins.
        best = max((best._replace(**{name: value}) for value in reversed(values)), key=score)
    return best
