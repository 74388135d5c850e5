"""Smoothing: steadies the labels of single segments by their neighbours."""

from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from harken_models.arrays import Times


class Verdict(msgspec.Struct):
    """What the method made of one segment: a probability for each label, then for `unknown`."""

    start_s: float
    end_s: float
    probabilities: Times


class Decision(NamedTuple):
    """A segment's label after smoothing, by its place among the probabilities."""

    start_s: float
    end_s: float
    label: int
    confidence: float


class Vote(msgspec.Struct, frozen=True, forbid_unknown_fields=True, tag_field="name", tag="vote"):
    """The most frequent label among `over` segments in a row goes to the central one."""

    over: Annotated[int, msgspec.Meta(ge=1, le=999)]

    def smoother(self) -> "Voter":
        """Return a smoother for one stream."""
        return Voter(self.over)

    def __str__(self) -> str:
        return f"vote over {self.over}"


class VoterState(msgspec.Struct):
    """The verdicts that can still vote; the last `waiting` of them are undecided."""

    verdicts: list[Verdict] = []
    waiting: int = 0


class Voter:
    """Holds the vote. At the edges of a run fewer segments take part; probability breaks ties."""

    def __init__(self, over: int) -> None:
        self._behind, self._ahead = over // 2, (over - 1) // 2
        self.state = VoterState()

    def push(self, verdict: Verdict) -> list[Decision]:
        """Take the next verdict and return the decision that it completes, if any."""
        self.state.verdicts.append(verdict)
        self.state.waiting += 1
        return [self._decide()] if self.state.waiting > self._ahead else []

    def finish(self) -> list[Decision]:
        """Decide whatever still waits for its look-ahead, and start afresh."""
        decisions = [self._decide() for _ in range(self.state.waiting)]
        self.state = VoterState()
        return decisions

    def _decide(self) -> Decision:
        state = self.state
        del state.verdicts[: -(state.waiting + self._behind)]
        central = state.verdicts[-state.waiting]
        state.waiting -= 1
        probabilities = np.array([verdict.probabilities for verdict in state.verdicts])
        support = probabilities.mean(axis=0)
        votes = np.bincount(probabilities.argmax(axis=1), minlength=len(support))
        label = int(np.argmax(votes + support / 2))
        return Decision(central.start_s, central.end_s, label, float(support[label]))
