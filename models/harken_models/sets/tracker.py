"""Makes one activity of each set: all its repetitions vote on its name.

Each repetition is first held back. The tracker then finds what the held ones amount to, and
`_TRANSITIONS` says what follows from that in the set's present phase. While *waiting*, they are
held until they make a set. While *counting*, each is counted at once, unless the movement has
suddenly changed to another label. When the rhythm is *broken*, the next few decide whether the
same set goes on.
"""

import statistics
from collections.abc import Callable
from typing import Literal

import msgspec
import numpy as np

from harken_models.events import UNKNOWN, Activity, Event, Gesture
from harken_models.model import Model
from harken_models.sets.admission import MOST_HELD, is_a_set, is_a_walk, mean_shares
from harken_models.sets.settings import Repetitions
from harken_models.signal.arrays import Doubles, no_doubles
from harken_models.stages.base import Ending, Stage, Verdict

_TO_CHANGE = 3
_CONVINCING = 0.5
"""So many repetitions in a row, that give another label this probability, begin another set."""

_LONGEST_BREAK_S = 8.0
_SAME_WALK_S = 3.0
_MOST_RANGES = 100
_GUESS = 0.2
"""A name that is right less often than this is not given."""

Phase = Literal["waiting", "counting", "broken"]
Finding = Literal["undecided", "belong", "another", "break", "end"]


class OpenSet(msgspec.Struct):
    """The set under way: its sums, and the repetitions that are held back from its count."""

    start_s: float = 0.0
    end_s: float = 0.0
    latest_start_s: float = 0.0
    count: int = 0
    votes: Doubles = msgspec.field(default_factory=no_doubles)
    ranges_deg: list[float] = []
    held: list[Verdict] = []
    is_broken: bool = False
    walk_end_s: float | None = None

    @property
    def phase(self) -> Phase:
        """Where the set is in its life."""
        if not self.count:
            return "waiting"
        return "broken" if self.is_broken else "counting"


class SetTracker(Stage):
    """Follows one stream's sets."""

    name = "sets"
    ends_with = Ending.BREAK
    state_type = OpenSet

    def __init__(self, model: Model, settings: Repetitions) -> None:
        self._labels, self._groups = (*model.learnt_labels, UNKNOWN), model.groups
        self._settings, self._rate_hz = settings, model.rate_hz
        self._curve = model.calibration.activities if model.calibration else None
        self._may_doubt = bool(model.unsure_below)
        self.state: OpenSet = OpenSet()

    @property
    def is_named(self) -> bool:
        """Whether a set is under way that the model knows."""
        return bool(self.state.count) and self._labels[int(self.state.votes.argmax())] != UNKNOWN

    def push(self, verdict: Verdict) -> list[Event]:
        """Take the next repetition, and return what there is to announce."""
        state, cut = self.state, verdict.segment
        if cut and cut.repetition:
            # What is counted at once never has to be admitted.
            if state.phase != "counting" or state.held or cut.repetition.is_sudden:
                cut = self._settings.with_manner(cut, self._rate_hz)
            measures = cut.repetition._asdict() if cut.repetition else {}
            verdict = msgspec.structs.replace(verdict, segment=None, **measures)
        state.held = [*state.held, verdict][-MOST_HELD:]
        return self._act(self._finding())

    def end(self, ending: Ending) -> list[Event]:
        """Take note of a break, or end the set."""
        if ending == Ending.RUN:  # the next may have another clock
            self.state.walk_end_s = None
        return self._act("break" if ending == Ending.BREAK else "end")

    def _act(self, finding: Finding) -> list[Event]:
        actions = _TRANSITIONS[self.state.phase].get(finding, ())
        return [event for action in actions for event in action(self)]

    def _finding(self) -> Finding:
        """Say what the held repetitions amount to."""
        state = self.state
        if state.phase == "waiting":
            return "belong" if self._begins() else "undecided"
        named = int(state.votes.argmax())
        others = (each.probabilities.argmax() != named for each in state.held)
        if state.phase == "counting" and not (state.held[0].is_sudden and all(others)):
            return "belong"
        if len(state.held) < _TO_CHANGE:
            return "undecided"
        return "belong" if self._goes_on(named) else "another"

    def _begins(self) -> bool:
        """Whether the held repetitions begin a set. If they are a walk, that is remembered."""
        held, walk_end_s = self.state.held, self.state.walk_end_s
        walked = walk_end_s is not None and held[0].start_s - walk_end_s < _SAME_WALK_S
        shares = mean_shares(held)
        if is_a_set(held, shares, self._labels[shares.argmax()], self._settings, walked=walked):
            return True
        if is_a_walk(held):
            self.state.walk_end_s = held[-1].end_s
        return False

    def _note_break(self) -> list[Event]:
        self.state.is_broken = True
        return []

    def _close(self) -> list[Event]:
        state, self.state = self.state, OpenSet(walk_end_s=self.state.walk_end_s)
        return [self._activity(state, state.votes / state.count, final=True)] if state.count else []

    def _begin_another(self) -> list[Event]:
        held = self.state.held
        return self._close() + [event for repetition in held for event in self.push(repetition)]

    def _goes_on(self, named: int) -> bool:
        state, shares = self.state, mean_shares(self.state.held)
        if not state.is_broken:
            return bool(np.delete(shares, named).max() < _CONVINCING)
        # A label that stands for any exercise, or for none, cannot tell whether it is the same one.
        is_telling = self._labels[named] != UNKNOWN and not (
            self._settings.background and len(self._labels) == 2
        )
        is_soon = state.held[0].start_s - state.end_s < _LONGEST_BREAK_S
        return is_telling and is_soon and shares.argmax() == named

    def _count(self) -> list[Event]:
        """Count the repetitions that were held back, under the name that all so far vote for."""
        state, events = self.state, list[Event]()
        held, state.held, state.is_broken = state.held, [], False
        if not held:
            return []
        if not state.count:
            state.start_s, state.votes = held[0].start_s, np.zeros(len(self._labels))
        state.votes = state.votes + mean_shares(held) * len(held)
        shares = state.votes / (state.count + len(held))
        for repetition in held:
            state.count, state.end_s = state.count + 1, repetition.end_s
            state.latest_start_s = repetition.start_s
            if repetition.range_deg is not None:
                state.ranges_deg = [*state.ranges_deg, repetition.range_deg][-_MOST_RANGES:]
            activity = self._activity(state, shares, final=False)
            events += [_gesture(repetition, activity), activity]
        return events

    def _activity(self, state: OpenSet, shares: Doubles, *, final: bool) -> Activity:
        named = shares.argmax()
        label, confidence = self._labels[named], shares.item(named)
        duration_s = state.end_s - state.start_s
        tempo_s = (state.latest_start_s - state.start_s) / max(state.count - 1, 1) or duration_s
        if self._curve and label != UNKNOWN:
            confidence = self._curve.confidence(confidence, duration_s)
            if self._may_doubt and final and confidence < _GUESS:
                label, confidence = UNKNOWN, 1 - confidence
        return Activity(
            label=label,
            confidence=round(confidence, 3),
            start=state.start_s,
            end=state.end_s,
            count=state.count,
            final=final,
            group=self._groups.get(label),
            tempo_s=round(tempo_s, 2),
            range_deg=round(statistics.median(state.ranges_deg), 1) if state.ranges_deg else None,
        )


_TRANSITIONS: dict[Phase, dict[Finding, list[Callable[[SetTracker], list[Event]]]]] = {
    "waiting": {
        "belong": [SetTracker._count],
        "break": [SetTracker._close],
        "end": [SetTracker._close],
    },
    "counting": {
        "belong": [SetTracker._count],
        "another": [SetTracker._begin_another],
        "break": [SetTracker._count, SetTracker._note_break],
        "end": [SetTracker._count, SetTracker._close],
    },
    "broken": {
        "belong": [SetTracker._count],
        "another": [SetTracker._begin_another],
        "break": [SetTracker._count, SetTracker._note_break],
        "end": [SetTracker._close],
    },
}
"""What is done on each finding, in turn. On any other, the repetitions stay held."""


def _gesture(repetition: Verdict, of_set: Activity) -> Gesture:
    return Gesture(
        label=of_set.label,
        confidence=of_set.confidence,
        start=repetition.start_s,
        end=repetition.end_s,
        group=of_set.group,
        why=repetition.why,
        range_deg=repetition.range_deg,
    )
