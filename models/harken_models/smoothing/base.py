"""What goes into smoothing, what comes out, and the waiting between."""

from typing import NamedTuple

import msgspec
import numpy as np

from harken_models.arrays import Times, no_times


class Verdict(msgspec.Struct):
    """What the method made of one segment: a probability for each label, then for `unknown`."""

    start_s: float
    end_s: float
    probabilities: Times
    steps: float = 0.0


class Decision(NamedTuple):
    """A segment's label after smoothing, by its place among the probabilities."""

    start_s: float
    end_s: float
    label: int
    confidence: float
    steps: float = 0.0


class SmootherState(msgspec.Struct):
    """The verdicts that are undecided, and what a smoother remembers of those before."""

    waiting: list[Verdict] = []
    past: Times = msgspec.field(default_factory=no_times)


class Smoother:
    """Decides each segment of one stream once `ahead` more have come, or its run has ended."""

    def __init__(self, ahead: int) -> None:
        self._ahead = ahead
        self.state = SmootherState()

    def push(self, verdict: Verdict) -> list[Decision]:
        """Take the next verdict and return the decision that it completes, if any."""
        self.state.waiting.append(verdict)
        return [self._next()] if len(self.state.waiting) > self._ahead else []

    def finish(self) -> list[Decision]:
        """Decide whatever still waits for its look-ahead, and start afresh."""
        decisions = [self._next() for _ in range(len(self.state.waiting))]
        self.state = SmootherState()
        return decisions

    def _decide(self, past: Times, coming: Times) -> tuple[int, float, Times]:
        """Return the label and the confidence of the first of some rows, and the new past."""
        raise NotImplementedError

    def _next(self) -> Decision:
        state = self.state
        coming = np.array([verdict.probabilities for verdict in state.waiting])
        label, confidence, state.past = self._decide(state.past, coming)
        decided = state.waiting.pop(0)
        return Decision(decided.start_s, decided.end_s, label, confidence, decided.steps)
