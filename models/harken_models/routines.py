"""Routines: a second forest names what the recent labels add up to."""

from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import NDArray

from harken_models.activities import ActivityTracker
from harken_models.arrays import Samples, Times, no_samples
from harken_models.events import UNKNOWN, Lasting, Routine
from harken_models.methods.base import require
from harken_models.methods.classifiers.trees import Trees
from harken_models.smoothing import Decision, Smoothing, Verdict

LARGEST_BAG = 1000


class Bag(msgspec.Struct, frozen=True):
    """How the last `size` segments become features.

    As `published`, each label is counted, once for every `size` segments. Otherwise probabilities
    are averaged after each segment, over the whole bag, its last third and its last ninth, since
    the same labels in another order can be another routine.
    """

    size: Annotated[int, msgspec.Meta(ge=1, le=LARGEST_BAG)]
    published: bool

    @property
    def views(self) -> list[int]:
        """How many of the latest segments each part of the features covers."""
        return [self.size] if self.published else [-(-self.size // part) for part in (1, 3, 9)]

    def features(self, recent: Samples) -> Samples:
        """Describe the probabilities of the latest segments."""
        if self.published:
            recent = np.eye(recent.shape[1], dtype=np.float32)[recent.argmax(axis=1)]
        return np.concatenate([recent[-view:].mean(axis=0) for view in self.views])


class Routines(msgspec.Struct, frozen=True):
    """The forest's classes are `names` and then none. Teaching starts from the `examples`."""

    names: list[str]
    bag: Bag
    trees: Trees
    smoothing: Smoothing
    examples: Samples
    targets: NDArray[np.int64]

    def check(self, labels: int) -> None:
        """Make sure that what a file holds fits the model's labels."""
        features, classes = (labels + 1) * len(self.bag.views), len(self.names) + 1
        require(self.names and UNKNOWN not in self.names, "routines")
        self.trees.check(features, classes)
        self.smoothing.check(len(self.names))
        require(self.targets.ndim == 1, "routines' examples")
        require(self.examples.shape == (self.targets.size, features), "routines' examples")
        require(set(self.targets.tolist()) <= set(range(classes)), "routines' examples")


class BagState(msgspec.Struct):
    """The latest probabilities, and the segments that the forest has not judged yet."""

    recent: Samples = msgspec.field(default_factory=no_samples)
    waiting: int = 0
    start_s: float = 0.0
    end_s: float = 0.0


class RoutineFollower:
    """Follows the routine of one stream."""

    def __init__(self, routines: Routines) -> None:
        self._bag, self._trees = routines.bag, routines.trees
        self.smoother = routines.smoothing.smoother()
        self.tracker = ActivityTracker((*routines.names, UNKNOWN), {}, counts=False, kind=Routine)
        self.state = BagState()

    def push(self, start_s: float, end_s: float, probabilities: Times) -> list[Lasting]:
        """Take what the method made of the next segment, and return what there is to announce."""
        state, row = self.state, probabilities[np.newaxis].astype(np.float32)
        recent = np.concatenate([state.recent, row]) if len(state.recent) else row
        state.recent = recent[-self._bag.size :]
        state.start_s = state.start_s if state.waiting else start_s
        state.waiting, state.end_s = state.waiting + 1, end_s
        is_due = not self._bag.published or state.waiting >= self._bag.size
        return self._announce(self._judge()) if is_due else []

    def finish(self) -> list[Lasting]:
        """Decide what is pending, and end the routine."""
        decisions = (self._judge() if self.state.waiting else []) + self.smoother.finish()
        self.state = BagState()
        return self._announce(decisions) + _named(self.tracker.finish())

    def _judge(self) -> list[Decision]:
        state = self.state
        state.waiting = 0
        shares = self._trees.probabilities(self._bag.features(state.recent))
        return self.smoother.push(Verdict(state.start_s, state.end_s, shares))

    def _announce(self, decisions: list[Decision]) -> list[Lasting]:
        return _named([event for each in decisions for event in self.tracker.push(each)])


def _named(events: Sequence[Lasting]) -> list[Lasting]:
    return [event for event in events if event.label != UNKNOWN]
