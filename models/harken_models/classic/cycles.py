"""The first form of `cycle`, in which each repetition is named alone and a vote steadies them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import msgspec
import numpy as np

from harken_models.activities.kind import smoothing_of, tracker_of
from harken_models.base.gauge import Gauge
from harken_models.base.kind import (
    UNNOTICED_S,
    Kind,
    Stages,
    Wanted,
    discovery_branch,
    drift_branch,
    routine_branch,
)
from harken_models.classic.cycle_cutter import CycleCutter
from harken_models.classic.weights import movement_weights
from harken_models.gestures.announcer import announcing
from harken_models.model import Model
from harken_models.segmenter import Segmenter
from harken_models.sets.settings import Repetitions
from harken_models.signal.segments import Cutter, Span
from harken_models.stages.tracker import ActivityTracker

_LEAST_REST = 0.04


class Cycles(Repetitions, frozen=True, kw_only=True):
    """Repetitions that last from `min_period_s` to `max_period_s`.

    `weights` scale the channels so that each sensor's typical movement has a strength of about 1;
    a movement weaker than `rest` is none. Training learns whichever of these is not given.
    With `lock_phase`, each repetition is turned so that it starts where `phase_column` peaks.
    """

    floors: ClassVar[tuple[str, ...]] = ("min_period_s", "rest")
    ceilings: ClassVar[tuple[str, ...]] = ("max_period_s",)
    widest_periods_s: ClassVar[tuple[float, float]] = (0.5, 8.0)

    sets: bool = False

    # It shares its stored fields with the form that has sets, but learns in the usual way.
    widened = Segmenter.widened
    examples_in = Segmenter.examples_in

    @classmethod
    def claims(cls, settings: Mapping[str, Any]) -> bool:
        """Files from before there were sets lack the setting."""
        return not settings.get("sets")

    def fitted(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:
        """Cut the spans with the widest settings, then narrow these to what was found."""
        weights, strongest = movement_weights(spans, channels)
        wide = msgspec.structs.replace(
            self, weights=self.weights or tuple(weights.tolist()), phase_column=strongest
        )
        cutter = wide.cutter(rate_hz)
        found = defaultdict(list)
        for span in spans:
            for cut in cutter.segments_in(span.samples):
                period_s = len(cut.samples) / rate_hz
                found[span.target].append((period_s, cutter.strength_of(cut.samples)))
        if not found:
            return wide

        # Each label counts, however rare; the margins are for people unlike those in training.
        shortest_s, weakest = np.min([np.percentile(f, 10, axis=0) for f in found.values()], axis=0)
        longest_s = max(np.percentile(f, 90, axis=0)[0] for f in found.values())
        least_s, most_s = wide.periods_s
        return msgspec.structs.replace(
            wide,
            min_period_s=self.min_period_s or round(float(max(0.5 * shortest_s, least_s)), 2),
            max_period_s=self.max_period_s or round(float(min(2 * longest_s, most_s)), 2),
            rest=round(float(weakest) / 4, 4) if self.rest is None else self.rest,
        )

    def cutter(self, rate_hz: float) -> CycleCutter:
        rest = _LEAST_REST if self.rest is None else self.rest
        weights = np.array(self.weights, np.float32)
        phase_column = self.phase_column if self.lock_phase else None
        return CycleCutter(rate_hz, self.periods_s, weights, rest, phase_column)


class CycleKind(Kind):
    """Announces each repetition, and counts the runs of one label."""

    segmenter = Cycles
    movement = "exercise"
    event_types = ("activity", "gesture")
    latency_s = UNNOTICED_S
    is_smoothed = True
    least_look_ahead = 1

    def stages(self, model: Model, cutter: Cutter, wanted: Wanted) -> Stages:
        tracker = tracker_of(model, ActivityTracker, counts=True)
        naming = [*announcing(model, wanted), *smoothing_of(model), tracker]
        others = [drift_branch(model), routine_branch(model), discovery_branch(model, wanted)]
        return Stages(Gauge(model), [naming, *others])
