"""The majority vote."""

from collections.abc import Sequence
from typing import Annotated, Self

import msgspec
import numpy as np

from harken_models.arrays import Times
from harken_models.smoothing.base import Smoother


class Vote(msgspec.Struct, frozen=True, forbid_unknown_fields=True, tag_field="name", tag="vote"):
    """The most frequent label among `over` segments in a row goes to the central one."""

    over: Annotated[int, msgspec.Meta(ge=1, le=999)]

    def smoother(self) -> Smoother:
        """Return a smoother for one stream."""
        return _Voter(self.over)

    def check(self, labels: int) -> None:
        """Do nothing: a vote suits any number of labels."""

    def widened(self, places: Sequence[int], labels: int) -> Self:  # noqa: ARG002
        """Return the same vote, which suits more labels too."""
        return self

    def __str__(self) -> str:
        return f"vote over {self.over}"


class _Voter(Smoother):
    """At the edges of a run fewer segments take part. Probability breaks ties."""

    def __init__(self, over: int) -> None:
        super().__init__(ahead=(over - 1) // 2)
        self._behind = over // 2

    def _decide(self, past: Times, coming: Times) -> tuple[int, float, Times]:
        voting = np.concatenate([past, coming]) if len(past) else coming
        support = voting.mean(axis=0)
        votes = np.bincount(voting.argmax(axis=1), minlength=len(support))
        label, decided = int(np.argmax(votes + support / 2)), len(past) + 1
        return label, float(support[label]), voting[max(decided - self._behind, 0) : decided]
