"""Joins the smoothed labels into activities, and says when each begins, goes on and ends."""

from collections.abc import Collection, Mapping, Sequence

import msgspec

from harken_models.events import UNKNOWN, Activity, Event
from harken_models.stages.base import Ending, Stage, Verdict
from harken_models.stages.calibration import Curve

REMINDER_S = 10.0
"""An activity that goes on is announced again after so long."""


class OpenActivity(msgspec.Struct):
    """The activity that is under way."""

    label: int
    start_s: float
    end_s: float = 0.0
    announced_s: float = 0.0
    segments: int = 0
    confidence_sum: float = 0.0
    steps: float = 0.0


class ActivityTracker(Stage):
    """Follows one stream's activity. If `counts`, each segment is a repetition.

    Steps are announced for the labels in `gaits`, every `steps_every_s`. A `curve` calibrates the
    confidence.
    """

    name = "tracker"
    state_type = OpenActivity | None

    def __init__(
        self,
        labels: Sequence[str],
        groups: Mapping[str, str],
        *,
        counts: bool,
        gaits: Collection[str] = (),
        steps_every_s: float = REMINDER_S,
        curve: Curve | None = None,
    ) -> None:
        self._gaits, self._steps_every_s, self._curve = gaits, steps_every_s, curve
        self._labels, self._groups, self._counts = labels, groups, counts
        self.state: OpenActivity | None = None

    def push(self, verdict: Verdict) -> list[Event]:
        """Take the next verdict and return what there is to announce."""
        current, events = self.state, []
        if current is None or current.label != verdict.label:
            events = self.end(Ending.ACTIVITY)
            current = self.state = OpenActivity(verdict.label, verdict.start_s)
        current.end_s = verdict.end_s
        current.segments += 1
        current.confidence_sum += verdict.confidence
        current.steps += verdict.steps
        every_s = self._steps_every_s if self._labels[current.label] in self._gaits else REMINDER_S
        reminder_due = current.end_s - current.announced_s > every_s - 1e-3
        if self._counts or current.segments == 1 or reminder_due:
            current.announced_s = current.end_s
            events += self._announce(self._activity(current, final=False))
        return events

    def end(self, ending: Ending) -> list[Event]:
        """End the activity, if there is one."""
        current, self.state = self.state, None
        return self._announce(self._activity(current, final=True)) if current else []

    def _announce(self, activity: Activity) -> list[Event]:
        return [activity]

    def _activity(self, current: OpenActivity, *, final: bool) -> Activity:
        label, confidence = self._labels[current.label], current.confidence_sum / current.segments
        if self._curve and label != UNKNOWN:
            confidence = self._curve.confidence(confidence, current.end_s - current.start_s)
        return Activity(
            label=label,
            confidence=round(confidence, 3),
            start=current.start_s,
            end=current.end_s,
            count=current.segments if self._counts else None,
            final=final,
            group=self._groups.get(label),
            steps=round(current.steps) if label in self._gaits else None,
        )
