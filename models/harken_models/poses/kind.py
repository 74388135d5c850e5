"""Poses: each window of EMG is judged, and a pose is announced as soon as it is believed."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, cast

import msgspec
import numpy as np

from harken_models.base.gauge import NOT_QUITE, RECOGNISED, Gauge
from harken_models.base.kind import Kind, Stages, Wanted, routine_branch
from harken_models.base.recipe import Recipe
from harken_models.errors import TooLittleDataError
from harken_models.methods.base import Judgement
from harken_models.model import Model
from harken_models.poses.band import BandWatch
from harken_models.poses.holds import Holds
from harken_models.poses.lessons import learn
from harken_models.poses.method import Covariance
from harken_models.poses.stages import PoseFilter, PoseTracker
from harken_models.signal.arrays import Doubles
from harken_models.signal.segments import Cutter, Segment
from harken_models.stages.base import Stage
from harken_models.stages.smoothing.vote import Vote
from harken_models.training_data.runs import Run
from harken_models.traits import Traits


class PoseKind(Kind):
    """Names the shape in which the hand is held."""

    segmenter = Holds
    movement = "pose"
    event_types = ("activity",)
    reads = ("emg",)
    own_method = Covariance
    settings_for_takes: ClassVar[dict[str, Any]] = {"latest_only": True}
    limits_itself = True

    def spare_channels(self, model: Model) -> int:
        """Dead electrodes are passed over, while most are alive."""
        return (len(model.channels) - 1) // 2

    def judge(self, model: Model) -> Callable[[list[Segment]], Judgement]:
        """Rest that has no label is judged as `unknown`."""
        return _method(model).judge_windows

    def stages(self, model: Model, cutter: Cutter, wanted: Wanted) -> Stages:
        """Return the stages for one stream."""
        tracker = PoseTracker(model.verdict_labels, model.groups, counts=False)
        believer, watch = PoseFilter(), BandWatch(_method(model), model.name)
        branches: list[list[Stage]] = [[believer, tracker], [watch], routine_branch(model)]
        return Stages(_PoseGauge(model, believer), branches)

    def fit(self, recipe: Recipe, runs: Sequence[Run]) -> Model:
        """Learn the holds, and rest from the pauses."""
        holds = cast("Holds", recipe.fitted_segmenter(runs))
        method = learn(cast("Covariance", recipe.method), holds, runs, recipe.labels)
        return _with_traits(recipe.model(holds, method, Vote(1)))

    def teach(self, model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
        """Add some holds. They replace the earlier ones if the band now sits differently."""
        method = learn(_method(model), cast("Holds", model.segmenter), runs, taught)
        if left_out := sorted(set(taught) - set(method.classes_)):
            raise TooLittleDataError(model.segmenter.why_none(left_out))
        new = _with_traits(replace(model, method=method))
        kept = [text for text in model.provenance.warnings if text not in self.faults(model)]
        provenance = msgspec.structs.replace(model.provenance, warnings=kept + self.faults(new))
        return replace(new, provenance=provenance)

    def faults(self, model: Model) -> list[str]:
        """Name the poses that are too alike, and those that should be taught again."""
        faults = [
            f"{one} and {other} are too alike; hold them more firmly, or choose another pose"
            for one, other in _method(model).too_alike()
        ]
        if stale := _method(model).learnt_.stale:
            faults.append(f"the band sat differently for {', '.join(stale)}; teach each again")
        return faults

    def can_hold_out(self, model: Model, runs: Sequence[Run]) -> bool:
        """Half of a hold is too like its other half to test it."""
        holds = Counter(span.target for run in runs for span in run.spans())
        return min(holds.values()) >= 2


def _method(model: Model) -> Covariance:
    return cast("Covariance", model.method)


def _with_traits(model: Model) -> Model:
    rest = _method(model).learnt_.rest
    traits: dict[str, Traits] = dict.fromkeys(model.labels, ("pose",))
    return replace(model, traits=traits | ({rest: ("pose", "rest")} if rest else {}))


class _PoseGauge(Gauge):
    """Nearness runs from 0 at rest to 1 at the pose. Only the announced pose passes a half."""

    def __init__(self, model: Model, believer: PoseFilter) -> None:
        super().__init__(model)
        self._believer = believer

    def _near(self, now_s: float) -> Doubles:
        method, latest = _method(self._model), self.latest
        if latest is None or latest.segment is None or self._has_ended:
            return np.zeros(len(self._model.labels))
        gaps = method.gaps()
        reach = gaps[method.rest].copy()
        reach[method.rest] = gaps[method.rest].max()
        near = np.zeros(len(gaps))
        if (apart := method.distances(latest.segment.samples)) is not None:
            # What a window has of noise is as far from every pose.
            near = (1 - np.sqrt(apart - apart.min()) / np.maximum(reach, 1e-9)).clip(0, 1)
        is_announced = np.arange(len(near)) == self._believer.state.label
        near = np.where(is_announced, RECOGNISED + (1 - RECOGNISED) * near, NOT_QUITE * near)
        return near[: len(self._model.labels)]
