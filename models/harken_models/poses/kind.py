"""Poses: each window of EMG is judged, and a pose is announced as soon as it is believed."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from sklearn.base import clone

from harken_models.base.gauge import Gauge
from harken_models.base.kind import Kind, Stages, Wanted, routine_branch
from harken_models.base.recipe import Recipe
from harken_models.errors import TooLittleDataError
from harken_models.methods.base import Judgement
from harken_models.model import Model
from harken_models.poses.holds import Holds
from harken_models.poses.method import Covariance, Patterns, patterns_of
from harken_models.poses.stages import PoseFilter, PoseTracker
from harken_models.signal.segments import Cutter, Segment
from harken_models.stages.smoothing.vote import Vote
from harken_models.training_data.runs import Run


class PoseKind(Kind):
    """Names the shape in which the hand is held."""

    segmenter = Holds
    movement = "pose"
    event_types = ("activity",)
    reads = ("emg",)
    own_method = Covariance
    limits_itself = True

    def judge(self, model: Model) -> Callable[[list[Segment]], Judgement]:
        """Rest that has no label is judged as `unknown`."""
        return cast("Covariance", model.method).judge_windows

    def stages(self, model: Model, cutter: Cutter, wanted: Wanted) -> Stages:
        """Return the stages for one stream."""
        tracker = PoseTracker(model.verdict_labels, model.groups, counts=False)
        return Stages(Gauge(model), [[PoseFilter(), tracker], routine_branch(model)])

    def fit(self, recipe: Recipe, runs: Sequence[Run]) -> Model:
        """Learn the holds, and rest from the pauses."""
        model = recipe.model(recipe.fitted_segmenter(runs), clone(recipe.method), Vote(1))
        return self.teach(model, runs, recipe.labels)

    def teach(self, model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
        """Add some holds."""
        holds = cast("Holds", model.segmenter)
        steady = [found for run in runs for found in holds.steady_in(run, model.rate_hz)]
        windows = [window.samples for _, own in steady for window in own]
        names = [[*taught, ""][target] for target, own in steady for _ in own]
        if left_out := sorted(set(taught) - set(names)):
            raise TooLittleDataError(holds.why_none(left_out))
        old = getattr(model.method, "learnt_", None)
        powers = [window.var(axis=0).mean() for window in windows]
        floor = old.floor if old else 0.05 * float(np.quantile(powers, 0.1)) or 1.0
        table = patterns_of(windows, floor).astype(np.float32)
        if old:
            table = np.vstack([table, old.table])
            names += [[*model.labels, ""][target] for target in old.targets]
        labels = sorted(set(names) - {""})
        targets = np.array([labels.index(name) if name else -1 for name in names])
        method = clone(model.method).adopt(labels, Patterns(table, targets, floor))
        return replace(model, method=method, traits=dict.fromkeys(labels, ("pose",)))

    def can_hold_out(self, model: Model, runs: Sequence[Run]) -> bool:
        """Half of a hold is too like its other half to test it."""
        holds = Counter(span.target for run in runs for span in run.spans())
        return min(holds.values()) >= 2
