"""What every method is: a scikit-learn classifier of segments that also knows novelty."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar, get_type_hints

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from harken_models.errors import ModelError
from harken_models.methods.estimator import Estimator, clone
from harken_models.signal.arrays import Doubles, Floats, Integers, Labels, Samples
from harken_models.training_data.sampling import balanced

Learnt = TypeVar("Learnt")

Curves = dict[str, tuple[Floats, Floats]]
"""For each channel, a segment's curve and its template's."""


class Judgement(NamedTuple):
    """For each segment, a probability for each class, and how unlike the training data it is."""

    probabilities: Doubles
    novelty: Doubles


@dataclass(kw_only=True, eq=False, repr=False)
class Method(Estimator, Generic[Learnt]):
    """A classifier whose `X` is a sequence of segments, each samples by channels, of any length.

    A method is a dataclass of its settings, whose annotations say what is allowed. All that it
    learns goes into `learnt_`, a msgspec struct of numbers and arrays, for the model file.
    It judges each segment alone, so how segments are batched changes nothing.
    """

    name: ClassVar[str]
    learnt_type: ClassVar[Any]
    default_segmenter: ClassVar[str] = "window"
    default_vote: ClassVar[int | None] = None
    """The vote that its paper prescribes; with None, Markov smoothing is its default."""

    default_augment: ClassVar[float | None] = None
    """How widely its training data is varied. None if it must not be: a method that tunes itself
    on folds of its examples would meet their copies there."""

    fewest_classes: ClassVar[int] = 2
    """1 for a method that can tell one class from all else by novelty alone."""

    fastest_hz: ClassVar[float] = 100.0
    """Faster recordings are resampled to this: a limb has no more to say, and samples cost time."""

    ignores: ClassVar[tuple[str, ...]] = ()
    """The kinds of channel that it is given only if the user names them."""

    channels: Sequence[str] | None = None
    """The names of the columns. Without them, each column is a sensor of its own."""

    rate_hz: float = 50.0

    classes_: Labels = field(init=False)
    channels_: tuple[str, ...] = field(init=False)
    learnt_: Learnt = field(init=False)

    @classmethod
    def setting_types(cls) -> dict[str, Any]:
        """Return the type of each setting that a user may choose."""
        types = get_type_hints(cls.__init__, include_extras=True)
        return {key: types[key] for key in types if key not in ("channels", "rate_hz", "return")}

    def settings(self) -> dict[str, Any]:
        """Return the settings that a user may choose, checked against their types."""
        checked = {}
        for key, kind in self.setting_types().items():
            value = getattr(self, key)
            try:
                plain = value.item() if isinstance(value, np.generic) else value
                checked[key] = msgspec.convert(plain, kind)
            except msgspec.ValidationError as error:
                raise ModelError(f"{key}={value} is not valid for {self.name}: {error}") from None
        return checked

    def segmenter_hints(self) -> dict[str, Any]:
        """Return the segmenter settings that suit this method, for segmenters that have them."""
        return {"longest_window_s": 5.0, "overlap": 0.8}

    def usual_novelty_limit(self) -> float | None:
        """Return the novelty that sets known movement apart, if the method can tell it unaided."""
        return None

    def most_examples(self) -> int:
        """Return how many segments are worth training on, which bounds the time that it takes."""
        return 20_000

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike) -> Self:
        """Learn from segments, in their order in time, and their labels; if many, from a sample."""
        self.settings()
        given = list(X)
        classes, targets = np.unique(np.asarray(y), return_inverse=True)
        if len(given) != len(targets) or len(classes) < self.fewest_classes:
            raise ModelError(
                f"training needs a label for each segment, and two classes; it got {len(given)} "
                f"segments, {len(targets)} labels and {len(classes)} classes"
            )
        width = as_segments(given[:1])[0].shape[1]
        self.classes_ = classes
        self.channels_ = tuple(self.channels or (f"column{column}" for column in range(width)))
        kept = balanced(targets, max(self.most_examples(), 10 * len(classes)))
        segments = as_segments(given[place] for place in kept)
        self._require_width(segments)
        with _quietly():
            self.learnt_ = self._learn(segments, targets[kept])
        self._prepare()
        return self

    def taught(self, X: Iterable[ArrayLike], y: Sequence[str]) -> Self:
        """Return a copy that also knows some segments, of its own classes or of new ones."""
        segments, classes = as_segments(X), np.union1d(self.classes_, y)
        self._require_width(segments)
        targets, places = classes.searchsorted(y), classes.searchsorted(self.classes_)
        copy: Self = clone(self).set_params(channels=self.channels_)
        with _quietly():
            return copy.adopt(classes.tolist(), self._teach(segments, targets, places))

    def adopt(self, classes: Sequence[str], learnt: Learnt) -> Self:
        """Take over what was learnt before, as it comes from a model file."""
        self.settings()
        self.classes_, self.channels_ = np.array(classes), tuple(self.channels or ())
        self.learnt_ = learnt
        self._prepare()
        return self

    def judge(self, X: Iterable[ArrayLike]) -> Judgement:
        """Return both `predict_proba` and `novelty`, for the cost of one."""
        if not hasattr(self, "learnt_"):
            from sklearn.utils.validation import check_is_fitted

            check_is_fitted(self)
        segments = as_segments(X)
        self._require_width(segments)
        return self.judge_cut(segments)

    def judge_cut(self, segments: list[Samples]) -> Judgement:
        """Judge a cutter's segments, which are known to be finite float32 of the right width."""
        if not segments:
            return Judgement(np.empty((0, len(self.classes_))), np.empty(0))
        return self._judge(segments)

    def predict_proba(self, X: Iterable[ArrayLike]) -> Doubles:
        """Return each segment's probability for each of `classes_`."""
        return self.judge(X).probabilities

    def predict(self, X: Iterable[ArrayLike]) -> Labels:
        """Return each segment's most probable class."""
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def novelty(self, X: Iterable[ArrayLike]) -> Doubles:
        """Return how unlike the training data each segment is: 0 or more, on the method's scale."""
        return self.judge(X).novelty

    def explain(self, segment: Samples) -> dict[str, Any]:
        """Say, as plain data, why a segment gets its class."""
        (probabilities,), (novelty,) = self.judge([segment])
        shares = zip(self.classes_.tolist(), probabilities.round(3).tolist(), strict=True)
        return {"probabilities": dict(shares), "novelty": round(float(novelty), 3)}

    def curves(self, segment: Samples, why: Mapping[str, Any]) -> Curves:
        """Return a segment beside the template that `explain` named, if the method has any."""
        return {}

    def describe(self) -> dict[str, Any]:
        """Say, as plain data, what was learnt."""
        return {}

    def dials(self) -> dict[str, float]:
        """Return the leniency of each label that has a dial."""
        return {}

    def _learn(self, segments: list[Samples], targets: Integers) -> Learnt:
        """Learn from segments whose classes are numbered from 0."""
        raise NotImplementedError

    def _teach(self, segments: list[Samples], targets: Integers, places: Integers) -> Learnt:
        """Return `learnt_` with more examples. `places` holds the present classes' new numbers."""
        raise NotImplementedError

    def _prepare(self) -> None:
        """Check `learnt_` before any kernel indexes with it, and derive what judging needs."""
        raise NotImplementedError

    def _judge(self, segments: list[Samples]) -> Judgement:
        raise NotImplementedError

    def _require_width(self, segments: list[Samples]) -> None:
        if widths := {segment.shape[1] for segment in segments} - {len(self.channels_)}:
            raise ModelError(f"expected {len(self.channels_)} channels, not {min(widths)}")


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Keep scikit-learn from warning of what is meant: few iterations, one example to a class."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


def require(holds: object, what: str) -> None:
    """Refuse what a method learnt unless `holds`, for a file may have been damaged."""
    if not holds:
        raise ModelError(f"its {what} do not fit the rest")


def as_segments(X: Iterable[ArrayLike]) -> list[Samples]:
    """Return each of some arrays as finite float32 samples by channels."""
    segments = []
    for given in X:
        segment = np.array(given, np.float32, order="C")
        if segment.ndim == 1:
            segment = segment[:, np.newaxis]
        if segment.ndim != 2 or not segment.size or not np.isfinite(segment).all():
            raise ModelError("each segment must be samples by channels, not empty and with no NaN")
        segments.append(segment)
    return segments
