"""Tells poses apart by linear discriminants of their patterns."""

import itertools
from dataclasses import dataclass
from typing import Any, ClassVar

import msgspec
import numpy as np

from harken_models.errors import ModelError
from harken_models.methods.base import Judgement, Method, require
from harken_models.poses.patterns import is_power, measured, pairs_of, patterns_of
from harken_models.signal.arrays import Doubles, Integers, Samples
from harken_models.signal.segments import Segment

PAUSE = -1
MOST_ELECTRODES, _MOST_POSES, _MOST_CACHED = 256, 256, 16
_SHRINKAGE, _LEAST_VARIANCE = 0.1, 1e-3
_BLENDING = 0.05
"""A later hold strays towards the other poses, by this share of the variance between them."""

_TEMPERATURE = 4.0
"""Windows overlap, and one hold shows too little of how a pose varies, so the odds are softened."""

_TOO_ALIKE = 4.5
"""In standard deviations of a window."""


class Examples(msgspec.Struct, frozen=True):
    """The patterns of the taught windows, and the number of each one's pose, or `PAUSE`."""

    patterns: Samples
    targets: Integers
    floor: float
    rest: str | None = None
    """The label that was given to the slack hand, if one was."""

    stale: list[str] = []
    """The poses that were taught before the band was last put on differently."""


@dataclass(kw_only=True, eq=False, repr=False)
class Covariance(Method[Examples]):
    """Shrunk LDA. It learns from whole holds, through `lessons.py`, and not through `fit`."""

    name: ClassVar[str] = "covariance"
    learnt_type: ClassVar[Any] = Examples
    default_segmenter: ClassVar[str] = "hold"
    fewest_classes: ClassVar[int] = 1
    fastest_hz: ClassVar[float] = 1000.0

    latest_only: bool = False
    """Whether later holds replace those for which the band sat differently, as in teaching."""

    def judge_windows(self, segments: list[Segment]) -> Judgement:
        """Give each window a probability for each pose, and last for none."""
        return self._with_none([segment.samples for segment in segments])

    def distances(self, window: Samples) -> Doubles | None:
        """Return the squared distance to each of `means`; None if the window is mostly lost."""
        if (samples := measured(window, self.learnt_.floor)) is None:
            return None
        is_dead = np.ptp(samples, axis=0) == 0
        dead = () if is_dead.all() else tuple(np.flatnonzero(is_dead).tolist())
        return self.distances_of(patterns_of([samples], self.learnt_.floor)[0], dead)

    def distances_of(self, pattern: Doubles, dead: tuple[int, ...] = ()) -> Doubles:
        """Return a pattern's squared distance to each of `means`, by the live electrodes."""
        whitener, means = self._discriminants(dead)
        return np.asarray(np.square(pattern @ whitener - means).sum(axis=1))

    def novelty_of(self, distances: Doubles) -> float:
        """Return the least of some distances, in standard deviations for each number."""
        return float(np.sqrt(distances.min() / len(self._scatter)))

    def gaps(self) -> Doubles:
        """Return how far each of `means` is from each other one, in standard deviations."""
        means = self._discriminants(())[1]
        return np.array([np.linalg.norm(means - mean, axis=1) for mean in means])

    def too_alike(self) -> list[tuple[str, str]]:
        """Return the pairs of poses that will be mixed up."""
        gaps, names = self.gaps(), [*self.classes_.tolist(), "the hand at rest"]
        pairs = itertools.combinations(range(len(gaps)), 2)
        return [(names[a], names[b]) for a, b in pairs if gaps[a, b] < _TOO_ALIKE]

    def _prepare(self) -> None:
        learnt, labels, electrodes = self.learnt_, self.classes_.tolist(), len(self.channels_)
        if electrodes > MOST_ELECTRODES or len(labels) > _MOST_POSES:
            raise ModelError(f"it may have {MOST_ELECTRODES} electrodes and {_MOST_POSES} poses")
        patterns, targets = learnt.patterns.astype(np.float64), learnt.targets
        require(targets.ndim == 1 and targets.dtype.kind == "i", "targets")
        require(patterns.shape == (len(targets), len(pairs_of(electrodes)[0])), "patterns")
        require(1e-30 <= learnt.floor <= 1e30 and np.all(np.abs(patterns) < 1e3), "powers")
        require({*learnt.stale, learnt.rest} <= {*labels, None}, "labels")
        require(set(targets.tolist()) - {PAUSE} == set(range(len(labels))), "targets")
        self.rest = len(labels) if learnt.rest is None else labels.index(learnt.rest)
        targets = np.where(targets == PAUSE, self.rest, targets)
        own = [patterns[targets == target] for target in np.unique(targets)]
        means = np.array([rows.mean(axis=0) for rows in own])
        scatter = np.mean([_covariance(rows) for rows in own], axis=0)
        if self.rest == len(means):
            # No rest was seen. It is taken to be a little quieter than any electrode ever was.
            powers = is_power(electrodes)
            means = np.vstack([means, powers * (means[:, powers > 0].min() - 0.5)])
        ridge = _SHRINKAGE * scatter.trace() / len(scatter) + _LEAST_VARIANCE
        scatter = (1 - _SHRINKAGE) * scatter + _BLENDING * _covariance(means)
        self._scatter = scatter + ridge * np.eye(len(scatter))
        self.means: Doubles = means
        """The pattern of each pose and, if none of those is rest, last that of rest."""
        self._cache: dict[tuple[int, ...], tuple[Doubles, Doubles]] = {(): self._without(())}

    def _discriminants(self, dead: tuple[int, ...]) -> tuple[Doubles, Doubles]:
        if (found := self._cache.get(dead)) is None:
            found = self._without(dead)
            if len(self._cache) < _MOST_CACHED:
                self._cache[dead] = found
        return found

    def _without(self, dead: tuple[int, ...]) -> tuple[Doubles, Doubles]:
        """Return what whitens a pattern, with no regard to some electrodes, and the means so."""
        is_live = np.asarray(~np.isin(pairs_of(len(self.channels_)), dead).any(axis=0))
        whitener = np.zeros((len(is_live), is_live.sum()))
        whitener[is_live] = np.linalg.inv(np.linalg.cholesky(self._scatter[is_live][:, is_live])).T
        return whitener, self.means @ whitener

    def _with_none(self, windows: list[Samples]) -> Judgement:
        scores = np.full((len(windows), len(self.classes_) + 1), -np.inf)
        novelty = np.zeros(len(windows))
        for row, window in enumerate(windows):
            if (apart := self.distances(window)) is None:
                apart = np.zeros(len(self.means))
            scores[row, : len(apart)] = -apart / 2 / _TEMPERATURE
            novelty[row] = self.novelty_of(apart)
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return Judgement(odds / odds.sum(axis=1, keepdims=True), novelty)

    def _judge(self, segments: list[Samples]) -> Judgement:
        probabilities, novelty = self._with_none(segments)
        return Judgement(probabilities[:, :-1], novelty)


def _covariance(rows: Doubles) -> Doubles:
    centred = rows - rows.mean(axis=0)
    return np.asarray(centred.T @ centred / len(rows))
