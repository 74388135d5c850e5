"""A hidden Markov model of the switches between labels, with a bounded look-ahead."""

import functools
import itertools
from collections.abc import Sequence
from typing import Annotated, Self

import msgspec
import numpy as np
from msgspec import Meta

from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles
from harken_models.signal.loops import argmax_of, sum_of
from harken_models.stages.base import Verdict
from harken_models.stages.smoothing.base import Smoother

_DOUBT = 0.01
"""No verdict is taken to rule a label out: each gets this much probability besides its own."""

_DOUBT_OF_UNKNOWN = 0.15
"""More, while `unknown` lasts: a strange movement often passes for a known one for a moment."""

_LONGEST_STAY = 200
"""In segments. That a recording held one activity for an hour must not make a wearer wait."""

_REMEMBERED = 4

_Decision = tuple[int, float, Doubles]
_Share = Annotated[float, Meta(gt=0, le=1)]


class Markov(
    msgspec.Struct,
    frozen=True,
    dict=True,
    forbid_unknown_fields=True,
    tag_field="name",
    tag="markov",
):
    """Gives each segment its most probable label, by all before it and `look_ahead` after it.

    `switches` holds the probability of each label, and last of `unknown`, after each. A verdict is
    raised to the power `trust`, since neighbouring segments make the same mistakes. If `is_eager`,
    it looks ahead only while the latest verdict is at odds with those before it.
    """

    switches: list[list[_Share]]
    trust: _Share
    look_ahead: Annotated[int, Meta(ge=0, le=999)]
    is_eager: bool = False

    @classmethod
    def learn(cls, runs: Sequence[Sequence[int]], labels: int, look_ahead: int) -> Self:
        """Learn how long labels last and which follows which, from each run's segments' labels."""
        lengths: list[list[int]] = [[] for _ in range(labels + 1)]
        followed = np.zeros((labels + 1, labels + 1))
        for run in runs:
            stays = [(label, len(list(same))) for label, same in itertools.groupby(run)]
            for label, length in stays:
                lengths[label].append(length)
            for (label, _), (then, _) in itertools.pairwise(stays):
                followed[label, then] += 1
        usual = np.clip([np.mean(found or [1]) for found in lengths], 2, _LONGEST_STAY)
        # Only a background shows how long `unknown` lasts.
        usual[-1] = usual[-1] if lengths[-1] else np.median(usual[:-1])
        leaving = 1 / usual

        # At most half of the switches follow the training data, whose order was often a protocol's.
        anywhere = (1 - np.eye(labels + 1)) / labels
        onward = followed + anywhere * (followed.sum(axis=1, keepdims=True) + 10)
        switches = onward / onward.sum(axis=1, keepdims=True) * leaving[:, np.newaxis]
        np.fill_diagonal(switches, 1 - leaving)
        # A short label has few segments in which to be believed, so each must count for more.
        trust = float(np.clip(np.sqrt(8 / usual.min()), 0.4, 1))
        return cls(_rounded(switches), round(trust, 2), look_ahead)

    @functools.cached_property
    def matrix(self) -> Doubles:
        """The switches as one array, for all streams."""
        return np.array(self.switches)

    def smoother(self) -> Smoother:
        """Return a smoother for one stream."""
        return _Filter(self)

    def check(self, labels: int) -> None:
        """Raise ValueError unless there is a switch between every two labels."""
        if {len(self.switches), *map(len, self.switches)} != {labels + 1}:
            raise ValueError("its smoothing does not fit its labels")

    def widened(self, places: Sequence[int], labels: int) -> Self:
        """Return smoothing for more labels, among which the present ones have `places`."""
        known, places = self.matrix, [*places, labels]
        staying = np.median(known.diagonal())
        switches = np.full((labels + 1, labels + 1), max(1 - staying, 1e-4) / labels)
        np.fill_diagonal(switches, staying)
        switches[np.ix_(places, places)] = known
        switches /= switches.sum(axis=1, keepdims=True)
        return msgspec.structs.replace(self, switches=_rounded(switches))

    def __str__(self) -> str:
        return f"Markov smoothing that looks {self.look_ahead} ahead"


def _rounded(switches: Doubles) -> list[list[float]]:
    return [[float(f"{share:.4g}") for share in row] for row in switches]


class _Filter(Smoother):
    def __init__(self, markov: Markov) -> None:
        super().__init__(markov.look_ahead)
        self._switches, self._trust = markov.matrix, markov.trust
        self._is_eager = markov.is_eager
        self._confidence = 0.0
        self._lately: dict[bytes, _Decision | None] = {}

    def push(self, verdict: Verdict) -> list[Verdict]:
        state = self.state
        if not self._is_eager or state.waiting or not len(state.past):
            return super().push(verdict)
        is_repeated, self._confidence = verdict.confidence == self._confidence, verdict.confidence
        if not (decision := self._recall(verdict) if is_repeated else self._if_expected(verdict)):
            return super().push(verdict)
        label, confidence, state.past = decision
        return [msgspec.structs.replace(verdict, label=label, confidence=confidence, segment=None)]

    def _if_expected(self, verdict: Verdict) -> _Decision | None:
        """Decide a verdict at once, unless it is at odds with those before it."""
        if (past := self.state.past).argmax() != verdict.label:
            return None
        return _decide(past, verdict.probabilities[np.newaxis], self._switches, self._trust)

    def _recall(self, verdict: Verdict) -> _Decision | None:
        """In a long stillness the belief comes to rest, or swings in its last bit."""
        given = self.state.past.tobytes() + verdict.probabilities.tobytes()
        if given not in self._lately:
            if len(self._lately) >= _REMEMBERED:
                self._lately.clear()
            self._lately[given] = self._if_expected(verdict)
        return self._lately[given]

    def _is_settled(self) -> bool:
        if not self._is_eager:
            return False
        past, waiting = self.state.past, self.state.waiting
        for verdict in waiting:
            believed, _, past = self._decide(past, verdict.probabilities[np.newaxis])
        return believed == waiting[-1].label

    def _decide(self, past: Doubles, coming: Doubles) -> _Decision:
        return _decide(past, coming, self._switches, self._trust)


@kernel
def _decide(
    past: Doubles, coming: Doubles, switches: Doubles, trust: float
) -> tuple[int, float, Doubles]:
    """`past` is each label's probability for this segment, given the segments before it."""
    rows, labels = coming.shape
    evidence, is_unknown = np.empty((rows, labels)), len(past) > 0 and argmax_of(past) == labels - 1
    for row in range(rows):
        for label in range(labels):
            extra = _DOUBT_OF_UNKNOWN if is_unknown and label == labels - 1 else 0.0
            evidence[row, label] = (coming[row, label] + _DOUBT + extra) ** trust
    now, ahead, onward = evidence[0], np.ones(labels), np.zeros(labels)
    if len(past):
        _multiply(now, past, 1.0)
    _multiply(now, ahead, 1 / sum_of(now))
    for row in range(rows - 1, 0, -1):
        likely = evidence[row]
        _multiply(likely, ahead, 1 / sum_of(ahead))
        for label in range(labels):
            total = 0.0
            for then in range(labels):
                total += switches[label, then] * likely[then]
            ahead[label] = total
    for label in range(labels):
        for then in range(labels):
            onward[then] += switches[label, then] * now[label]
    _multiply(now, ahead, 1.0)
    best = argmax_of(now)
    # The model's own probability soon nears 1 and says little, so the method's is reported.
    return best, sum_of(coming[:, best]) / rows, onward


@kernel
def _multiply(values: Doubles, factors: Doubles, scale: float) -> None:
    for place in range(len(values)):
        values[place] *= factors[place] * scale
