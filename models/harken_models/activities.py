"""Joins the smoothed labels into activities, and says when each begins, goes on and ends."""

from collections.abc import Collection, Mapping, Sequence

import msgspec

from harken_models.calibration import Curve
from harken_models.events import UNKNOWN, Activity, Lasting
from harken_models.smoothing import Decision

_REMINDER_S = 10.0


class OpenActivity(msgspec.Struct):
    """The activity that is under way."""

    label: int
    start_s: float
    end_s: float = 0.0
    announced_s: float = 0.0
    segments: int = 0
    confidence_sum: float = 0.0
    steps: float = 0.0


class ActivityTracker:
    """Follows one stream's activity or routine. If `counts`, each segment is a repetition.

    Steps are announced for the labels in `gaits`. A `curve` calibrates the confidence.
    """

    def __init__(
        self,
        labels: Sequence[str],
        groups: Mapping[str, str],
        *,
        counts: bool,
        kind: type[Lasting] = Activity,
        gaits: Collection[str] = (),
        curve: Curve | None = None,
    ) -> None:
        self._kind, self._gaits, self._curve = kind, gaits, curve
        self._labels, self._groups, self._counts = labels, groups, counts
        self.state: OpenActivity | None = None

    def push(self, decision: Decision) -> list[Lasting]:
        """Take the next decision and return what there is to announce."""
        events = self.finish() if self.state and self.state.label != decision.label else []
        current = self.state = self.state or OpenActivity(decision.label, decision.start_s)
        current.end_s = decision.end_s
        current.segments += 1
        current.confidence_sum += decision.confidence
        current.steps += decision.steps
        reminder_due = current.end_s - current.announced_s > _REMINDER_S - 1e-3
        if self._counts or current.segments == 1 or reminder_due:
            current.announced_s = current.end_s
            events.append(self._announce(current, final=False))
        return events

    def finish(self) -> list[Lasting]:
        """End the activity, if there is one."""
        current, self.state = self.state, None
        return [self._announce(current, final=True)] if current else []

    def _announce(self, current: OpenActivity, *, final: bool) -> Lasting:
        label, confidence = self._labels[current.label], current.confidence_sum / current.segments
        if self._curve and label != UNKNOWN:
            confidence = self._curve.confidence(confidence, current.end_s - current.start_s)
        event = self._kind(
            label=label,
            confidence=round(confidence, 3),
            start=current.start_s,
            end=current.end_s,
            count=current.segments if self._counts else None,
            final=final,
            group=self._groups.get(label),
        )
        if label in self._gaits:
            return msgspec.structs.replace(event, steps=round(current.steps))
        return event
