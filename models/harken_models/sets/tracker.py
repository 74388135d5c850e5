"""Makes one activity of each set: all its repetitions vote on its name."""

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
import numpy as np

from harken_models.arrays import Times, no_times
from harken_models.calibration import Calibration
from harken_models.events import UNKNOWN, Activity, Event, Gesture

_FEWEST_UNKNOWN = 4
_CLEARLY_ALIKE = 0.85
"""Movement that has no name is announced as a set only if it repeats often and clearly."""

_LOOSE = 0.72
_UNEVEN = 0.15
"""Daily life is full of rhythms as loose as `_LOOSE`, most of them quick and uneven."""

_SURELY_NO_GAIT = 0.75

_TO_CHANGE = 3
_CONVINCING = 0.5
"""So many repetitions in a row, that give another label this probability, begin another set."""

_LONGEST_BREAK_S = 8.0
_MOST_HELD = 20
_MOST_RANGES = 100
_GUESS = 0.2
"""A name that is right less often than this is not given."""


class Judged(msgspec.Struct):
    """One repetition, with a probability for each label and then for `unknown`.

    `is_step` says that the movement changed with it.
    """

    start_s: float
    end_s: float
    probabilities: Times
    likeness: float
    is_step: bool
    is_stride: bool
    range_deg: float | None
    why: dict[str, Any] | None


class OpenSet(msgspec.Struct):
    """The set under way: its sums, and the repetitions that are held back from its count."""

    start_s: float = 0.0
    end_s: float = 0.0
    latest_start_s: float = 0.0
    count: int = 0
    votes: Times = msgspec.field(default_factory=no_times)
    ranges_deg: list[float] = []
    held: list[Judged] = []
    is_broken: bool = False


class SetTracker:
    """Follows one stream's sets.

    Args:
        labels: The labels, and last `unknown`.
        groups: The group of each label that has one.
        fewest: A set has at least so many repetitions.
        evidence: And they are so much more alike, in all, than those of a loose rhythm.
        has_background: Whether `unknown` is movement that was learnt to be no set.
        has_gaits: Whether any label bounces as a stride does.
        calibration: That of the model, if it has one.
    """

    def __init__(
        self,
        labels: Sequence[str],
        groups: Mapping[str, str],
        *,
        fewest: int,
        evidence: float,
        has_background: bool,
        has_gaits: bool,
        calibration: Calibration | None,
    ) -> None:
        self._labels, self._groups, self._fewest = labels, groups, fewest
        self._evidence = evidence
        self._has_background, self._has_gaits = has_background, has_gaits
        self._curve = calibration.activities if calibration else None
        self._may_doubt = bool(calibration and calibration.unsure_below)
        self.state = OpenSet()

    @property
    def is_named(self) -> bool:
        """Whether a set is under way that the model knows."""
        return bool(self.state.count) and self._labels[int(self.state.votes.argmax())] != UNKNOWN

    def push(self, repetition: Judged) -> list[Event]:
        """Take the next repetition, and return what there is to announce."""
        state = self.state
        state.held = [*state.held, repetition][-_MOST_HELD:]
        if not state.count:
            return self._release() if self._is_a_set(state.held) else []
        named, first = int(state.votes.argmax()), state.held[0]
        is_other = all(each.probabilities.argmax() != named for each in state.held)
        if not (state.is_broken or (first.is_step and is_other)):
            return self._release()
        if len(state.held) < _TO_CHANGE:
            return []
        return self._release() if self._goes_on(named) else self._begin_another()

    def note_break(self) -> list[Event]:
        """Take note that the rhythm was lost and another found at once, which may be the same."""
        if not self.state.count:
            return self.finish()
        events = self._release()
        self.state.is_broken = True
        return events

    def finish(self) -> list[Event]:
        """End the set, if there is one."""
        state = self.state
        events = self._release() if state.count and not state.is_broken else []
        self.state = OpenSet()
        return (
            [*events, self._activity(state, state.votes / state.count, final=True)]
            if state.count
            else []
        )

    def _is_a_set(self, held: list[Judged]) -> bool:
        is_gait = 2 * sum(each.is_stride for each in held) > len(held)
        shares = _mean(held)
        if self._labels[int(shares.argmax())] != UNKNOWN:
            is_enough = len(held) >= self._fewest and _evidence(held) >= self._evidence
            may_bounce = self._has_gaits and shares[-1] < 1 - _SURELY_NO_GAIT
            # A long walk would get one chance after another to pass for a set.
            return is_enough and (not is_gait or (may_bounce and len(held) < _MOST_HELD))
        is_clear = statistics.median(each.likeness for each in held) >= _CLEARLY_ALIKE
        return len(held) >= _FEWEST_UNKNOWN and is_clear and not (is_gait or self._has_background)

    def _goes_on(self, named: int) -> bool:
        state, shares = self.state, _mean(self.state.held)
        if not state.is_broken:
            return bool(np.delete(shares, named).max() < _CONVINCING)
        # A label that stands for any exercise, or for none, cannot tell whether it is the same one.
        is_telling = self._labels[named] != UNKNOWN and not (
            self._has_background and len(self._labels) == 2
        )
        is_soon = state.held[0].start_s - state.end_s < _LONGEST_BREAK_S
        return is_telling and is_soon and shares.argmax() == named

    def _begin_another(self) -> list[Event]:
        held, self.state.held = self.state.held, []
        events = self.finish()
        return events + [event for repetition in held for event in self.push(repetition)]

    def _release(self) -> list[Event]:
        """Count the repetitions that were held back, under the name that all so far vote for."""
        state, events = self.state, list[Event]()
        held, state.held, state.is_broken = state.held, [], False
        if not held:
            return []
        if not state.count:
            state.start_s, state.votes = held[0].start_s, np.zeros(len(self._labels))
        state.votes = state.votes + _mean(held) * len(held)
        shares = state.votes / (state.count + len(held))
        for repetition in held:
            state.count, state.end_s = state.count + 1, repetition.end_s
            state.latest_start_s = repetition.start_s
            if repetition.range_deg is not None:
                state.ranges_deg = [*state.ranges_deg, repetition.range_deg][-_MOST_RANGES:]
            activity = self._activity(state, shares, final=False)
            events += [_gesture(repetition, activity), activity]
        return events

    def _activity(self, state: OpenSet, shares: Times, *, final: bool) -> Activity:
        label, confidence = self._labels[int(shares.argmax())], float(shares.max())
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


def _evidence(repetitions: Sequence[Judged]) -> float:
    """Add up how much more alike some repetitions are than by chance; slow ones weigh more."""
    gaps_s = [b.start_s - a.start_s for a, b in itertools.pairwise(repetitions)]
    changes = [abs(math.log(max(b, 0.01) / max(a, 0.01))) for a, b in itertools.pairwise(gaps_s)]
    return sum(
        (max(each.likeness - _LOOSE, -0.05) - _UNEVEN * min(change, 0.7))
        * math.sqrt(min(each.end_s - each.start_s, 3) / 2)
        for each, change in zip(repetitions, [0, 0, *changes], strict=False)
    )


def _mean(repetitions: Sequence[Judged]) -> Times:
    return np.asarray(sum(each.probabilities for each in repetitions) / len(repetitions))


def _gesture(repetition: Judged, of_set: Activity) -> Gesture:
    return Gesture(
        label=of_set.label,
        confidence=of_set.confidence,
        start=repetition.start_s,
        end=repetition.end_s,
        group=of_set.group,
        why=repetition.why,
        range_deg=repetition.range_deg,
    )
