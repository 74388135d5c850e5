"""Tells poses apart by how the electrodes vary together."""

from dataclasses import dataclass
from typing import Any, ClassVar

import msgspec
import numpy as np
from scipy import special

from harken_models.methods.base import Judgement, Method, require
from harken_models.signal.arrays import Doubles, Integers, Samples
from harken_models.signal.segments import Segment


class Patterns(msgspec.Struct, frozen=True):
    """The patterns of the taught windows. A pause has the target -1."""

    table: Samples
    targets: Integers
    floor: float


def patterns_of(windows: list[Samples], floor: float) -> Doubles:
    """Return the matrix logarithm of each window's covariance."""
    width = windows[0].shape[1]
    matrices = np.array([np.atleast_2d(np.cov(window.T)) for window in windows])
    powers, axes = np.linalg.eigh(matrices / floor + np.eye(width))
    logs = np.einsum("wij,wj,wkj->wik", axes, np.log(powers.clip(1)), axes)
    return np.asarray(logs[:, *np.triu_indices(width)])


@dataclass(kw_only=True, eq=False, repr=False)
class Covariance(Method[Patterns]):
    """Linear discriminants of the logarithm of the electrodes' covariance."""

    name: ClassVar[str] = "covariance"
    learnt_type: ClassVar[Any] = Patterns
    default_segmenter: ClassVar[str] = "hold"
    fewest_classes: ClassVar[int] = 1
    fastest_hz: ClassVar[float] = 1000.0

    def judge_windows(self, segments: list[Segment]) -> Judgement:
        """Give each window a probability for each pose, and last for none."""
        return self._with_rest([segment.samples for segment in segments])

    def _with_rest(self, windows: list[Samples]) -> Judgement:
        if not windows:
            return Judgement(np.empty((0, len(self._means))), np.empty(0))
        found = np.einsum("wi,ij->wj", patterns_of(windows, self.learnt_.floor), self._whitener)
        apart = np.square(found[:, np.newaxis] - self._means).sum(axis=2)
        return Judgement(special.softmax(-apart / 8, axis=1), np.zeros(len(windows)))

    def _prepare(self) -> None:
        table, targets = self.learnt_.table, self.learnt_.targets
        require(len(table) == len(targets), "patterns")
        own = [table[targets == n] for n in [*range(len(self.classes_)), -1]]
        means = np.array([rows.mean(axis=0) if len(rows) else 0 * table[0] for rows in own])
        scatter = np.atleast_2d(np.cov((table - means[targets]).T))
        scatter += (0.3 * scatter.trace() / len(scatter) + 1e-6) * np.eye(len(scatter))
        self._whitener = np.linalg.cholesky(np.linalg.inv(scatter))
        self._means = means @ self._whitener

    def _judge(self, segments: list[Samples]) -> Judgement:
        probabilities, novelty = self._with_rest(segments)
        return Judgement(probabilities[:, :-1], novelty)
