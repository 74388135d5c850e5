"""Activities: windows are judged, smoothed and joined, with their steps and the device's wear."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from harken_models.activities.doubt import Doubt
from harken_models.activities.steps import Pedometer
from harken_models.activities.stillness import StillJudge
from harken_models.activities.traits import traits_in
from harken_models.activities.wear import NotWorn, WearDetector
from harken_models.activities.windows import Windows
from harken_models.base.gauge import Gauge
from harken_models.base.judge import Judge
from harken_models.base.kind import (
    UNNOTICED_S,
    Kind,
    Movement,
    Stages,
    Wanted,
    discovery_branch,
    drift_branch,
    routine_branch,
)
from harken_models.base.recipe import Recipe
from harken_models.events import UNKNOWN
from harken_models.model import Model
from harken_models.segmenter import Segmenter
from harken_models.signal.arrays import Samples
from harken_models.signal.segments import Cutter, Segment
from harken_models.stages.base import Stage, Verdict
from harken_models.stages.tracker import ActivityTracker
from harken_models.training_data.runs import Run
from harken_models.traits import NOT_WORN


class ActivityKind(Kind):
    """Names what goes on."""

    segmenter: ClassVar[type[Segmenter]] = Windows
    movement: ClassVar[Movement] = "activity"
    event_types: ClassVar[tuple[str, ...]] = ("activity",)
    latency_s = UNNOTICED_S
    is_smoothed = True

    def judge(self, model: Model) -> Judge:
        """Return the usual judge, behind the model's rule for stillness if it has one."""
        return StillJudge(model, model.stillness) if model.stillness else Judge(model)

    def stages(self, model: Model, cutter: Cutter, wanted: Wanted) -> Stages:
        """Return the stages for one stream."""
        labels = model.verdict_labels
        gauge, before, after = Gauge(model), list[Stage](), list[Stage]()
        if model.gaits:
            before.append(Pedometer(model.gaits, labels, model.channels, model.rate_hz))
        if model.detects_wear:
            detector = WearDetector(model.channels, model.rate_hz)
            gauge = _WearGauge(model, detector)
            before.append(detector)
            after.append(NotWorn(detector, labels.index(NOT_WORN)))
        naming = [*before, *smoothing_of(model), *after, tracker_of(model, ActivityTracker)]
        others = [drift_branch(model), routine_branch(model), discovery_branch(model, wanted)]
        return Stages(gauge, [naming, *others])

    def run_kernels(self, model: Model, samples: Samples) -> None:
        """Call those of the steps too, since the made-up rhythm is no walk."""
        super().run_kernels(model, samples)
        if model.gaits:
            pedometer = Pedometer(model.gaits, model.verdict_labels, model.channels, model.rate_hz)
            certain = np.ones(len(model.verdict_labels))
            pedometer.push(Verdict.on(Segment(0, len(samples), samples), (0, 1), certain, 0.0))

    def fit(self, recipe: Recipe, runs: Sequence[Run]) -> Model:
        """Learn the labels' traits too."""
        model = super().fit(recipe, runs)
        return replace(model, traits=traits_in(model, runs, recipe.labels))

    def teach(self, model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
        """Learn the traits of the new labels too. Any of them may be a way of keeping still."""
        model = replace(model, stillness=None)
        found = traits_in(model, runs, taught)
        new = {label: own for label, own in found.items() if label not in model.labels}
        return replace(super().teach(model, runs, taught), traits={**model.traits, **new})


def smoothing_of(model: Model) -> list[Stage]:
    """Return the stages that steady a model's labels, and withhold those that stay improbable."""
    stages: list[Stage] = [model.smoothing.smoother()]
    if model.unsure_below:
        stages.append(Doubt(model.thresholds, model.verdict_labels.index(UNKNOWN)))
    return stages


def tracker_of(model: Model, tracker: type[ActivityTracker], *, counts: bool = False) -> Stage:
    """Return the stage that joins a model's steadied labels."""
    curve = model.calibration.activities if model.calibration else None
    return tracker(
        model.verdict_labels,
        model.groups,
        counts=counts,
        gaits=model.gaits,
        steps_every_s=model.steps_every_s,
        curve=curve,
    )


class _WearGauge(Gauge):
    def __init__(self, model: Model, detector: WearDetector) -> None:
        super().__init__(model)
        self._detector = detector

    def nearness(self, now_s: float) -> dict[str, float]:
        return {NOT_WORN: 1.0} if self._detector.is_off else super().nearness(now_s)
