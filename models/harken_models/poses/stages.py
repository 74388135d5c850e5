"""From the verdicts on single windows to the beginning and the end of each pose."""

import msgspec
import numpy as np

from harken_models.events import UNKNOWN, Activity, Event
from harken_models.signal.arrays import Doubles, no_doubles
from harken_models.stages.base import Ending, Outputs, Stage, Verdict
from harken_models.stages.tracker import ActivityTracker

_CHANGE = 0.02
"""The chance that the hand changes from one window to the next."""

_OUTLIER = 0.02
"""Any window may look like any pose by this chance, so that no single one decides."""

_SURE = 0.8


class Belief(msgspec.Struct):
    """How probable each pose is, and last that there is none; and which was decided on."""

    probabilities: Doubles = msgspec.field(default_factory=no_doubles)
    label: int = -1


class PoseFilter(Stage):
    """A forward Markov filter, which waits for nothing. A pose stands until another is sure."""

    name = "pose filter"
    state_type = Belief

    def __init__(self) -> None:
        self.state: Belief = Belief()

    def push(self, verdict: Verdict) -> Outputs:
        """Take the next verdict, and return it with the pose that is believed."""
        state, count = self.state, len(verdict.probabilities)
        before = state.probabilities if len(state.probabilities) else np.ones(count) / count
        now = ((1 - _CHANGE) * before + _CHANGE / count) * (verdict.probabilities + _OUTLIER)
        state.probabilities = now = now / now.sum()
        if now.max() >= _SURE:
            state.label = int(now.argmax())
        return [verdict.relabelled(state.label, now.item(state.label))] if state.label >= 0 else []

    def end(self, ending: Ending) -> Outputs:
        """Start afresh."""
        self.state = Belief()
        return ()


class PoseTracker(ActivityTracker):
    """Between poses there is nothing to announce."""

    def _announce(self, activity: Activity) -> list[Event]:
        return [] if activity.label == UNKNOWN else [activity]
