"""Sets: repetitions are cut whatever their label, and then vote on the name of their set."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import msgspec
import numpy as np

from harken_models.base.fitting import examples_to_teach, labels_of, to_learn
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
from harken_models.base.recipe import Recipe
from harken_models.errors import TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.methods.estimator import clone
from harken_models.model import Model
from harken_models.sets.settings import Repetitions
from harken_models.sets.tracker import SetTracker
from harken_models.signal.channels import mirror_signs
from harken_models.signal.segments import Cutter
from harken_models.stages.base import Outputs, Stage, Verdict
from harken_models.stages.explainer import Explainer
from harken_models.stages.smoothing.vote import Vote
from harken_models.training_data.runs import Run
from harken_models.training_data.sampling import balanced


class SetKind(Kind):
    """Counts and names exercises."""

    segmenter = Repetitions
    movement = "exercise"
    event_types = ("activity", "gesture")
    latency_s = UNNOTICED_S
    # An exercise has nothing faster to say, and a stream keeps most of a minute of its samples.
    fastest_hz = 25.0

    def stages(self, model: Model, cutter: Cutter, wanted: Wanted) -> Stages:
        """Return the stages for one stream."""
        tracker = SetTracker(model, cast("Repetitions", model.segmenter))
        counting: list[Stage] = [Explainer(model.method), tracker] if wanted.explain else [tracker]
        discovery = discovery_branch(model, wanted)
        if discovery:
            discovery.insert(0, _NamelessOnly(tracker))
        return Stages(
            Gauge(model), [counting, drift_branch(model), routine_branch(model), discovery]
        )

    def fit(self, recipe: Recipe, runs: Sequence[Run]) -> Model:
        """Repetitions are cut once, and then mirrored and varied: cutting is the dear part."""
        segmenter = cast("Repetitions", recipe.fitted_segmenter(runs))
        segmenter = segmenter.with_background(runs, recipe.rate_hz)
        examples = [e for run in runs for e in segmenter.examples_in(run, recipe.rate_hz)]
        segmenter = segmenter.with_lookalikes(examples, recipe.labels)
        if recipe.mirror_axis:
            signs = mirror_signs(recipe.channels, recipe.mirror_axis)
            examples = [
                (each, target)
                for cut, target in examples
                for each in (cut, cut._replace(samples=cut.samples * signs))
            ]
        found = set(labels_of(examples, recipe.labels))
        if len(found) < recipe.method.fewest_classes or found == {UNKNOWN}:
            raise TooLittleDataError(segmenter.why_none(sorted(set(recipe.labels) - found)))
        segments, labels = to_learn(recipe.method, examples, recipe.labels)
        if recipe.augment:
            # No more are varied than the method has use for.
            most = recipe.method.most_examples() // (1 + recipe.copies)
            kept = balanced(np.unique(labels, return_inverse=True)[1], most).tolist()
            segments, labels = [segments[n] for n in kept], [labels[n] for n in kept]
            augmenter = recipe.augmenter()
            segments += [augmenter.varied(s) for _ in range(recipe.copies) for s in segments]
            labels *= 1 + recipe.copies
        return recipe.model(segmenter, clone(recipe.method).fit(segments, labels), Vote(1))

    def teach(self, model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
        """What is taught may move as a gait does."""
        new, (_, examples) = super().teach(model, runs, taught), examples_to_teach(model, runs)
        segmenter = cast("Repetitions", new.segmenter).with_lookalikes(examples, taught)
        return replace(new, segmenter=segmenter)


class _NamelessOnly(Stage):
    """Neither a stride nor a set that has a name is a discovery, however oddly it is done."""

    name = "nameless only"

    def __init__(self, tracker: SetTracker) -> None:
        self._tracker = tracker

    def push(self, verdict: Verdict) -> Outputs:
        repetition = verdict.segment and verdict.segment.repetition
        if repetition and repetition.is_stride:
            return ()
        return [
            msgspec.structs.replace(verdict, novelty=0.0) if self._tracker.is_named else verdict
        ]
