"""Single gestures wherever they lie: amid other movement, and back to back."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, cast

from harken_models.base.gauge import Gauge
from harken_models.base.kind import Export, Kind, Stages, Wanted, routine_branch
from harken_models.base.recipe import Recipe
from harken_models.errors import ModelError, TooLittleDataError
from harken_models.gestures.announcer import announcing
from harken_models.gestures.cutter import MatchCutter
from harken_models.gestures.export.files import export_gestures
from harken_models.gestures.limits import TOO_ORDINARY
from harken_models.gestures.method import Matching, why_no_gesture
from harken_models.gestures.nearness import MatchNearness
from harken_models.gestures.takes import takes_in
from harken_models.methods.base import Curves, Judgement, Method
from harken_models.methods.estimator import clone
from harken_models.model import Model
from harken_models.segmenter import Segmenter
from harken_models.signal.arrays import Doubles, Samples
from harken_models.signal.segments import Cutter, Segment
from harken_models.stages.smoothing.vote import Vote
from harken_models.training_data.runs import UNLABELLED, Example, Run, stretches

_REMEDIES = {
    "tilted": "if the sensor were not tilted so far; hold it as it was when they were taught, or "
    "teach them in this posture too",
    "mirrored": "on the other wrist; wear it there, or set the stream's `mirror`",
    "turned": "if it were worn the other way round; turn it, or set the stream's `axes` to -x,-y,z",
    "mirrored and turned": "on the other wrist and the other way round; wear it so, or set the "
    "stream's `axes` to -x,-y,z and its `mirror`",
}


class Matches(Segmenter, frozen=True, kw_only=True):
    """A gesture is where a template matches, so the cutter comes from the method that has them."""

    name: ClassVar[str] = "match"
    reads_unlabelled: ClassVar[bool] = True
    method_hints: ClassVar[dict[str, dict[str, Any]]] = {"sax": {}}

    def why_none(self, labels: Sequence[str]) -> str:
        return why_no_gesture(labels)

    def examples_in(self, run: Run, rate_hz: float) -> list[Example]:
        """Return each labelled span whole, since the method finds the gestures in it."""
        spans = ((first, end, int(run.targets[first])) for first, end in stretches(run.targets))
        return [(Segment(a, b, run.samples[a:b]), t) for a, b, t in spans if t != UNLABELLED]


class GestureKind(Kind):
    """Names what is done once. Between gestures, strange movement is the rule, and no news."""

    segmenter = Matches
    movement = "gesture"
    event_types = ("gesture",)
    limits_itself = True
    learns_counter_examples = True
    has_engine = True

    def cutter(self, model: Model) -> Cutter:
        return _matching(model).cutter()

    def judge(self, model: Model) -> Callable[[list[Segment]], Judgement]:
        """The cutter has found each segment's label already."""
        return _matching(model).judge_matches

    def stages(self, model: Model, cutter: Cutter, wanted: Wanted) -> Stages:
        gauge = _MatchGauge(model, cast("MatchCutter", cutter))
        return Stages(gauge, [announcing(model, wanted), routine_branch(model)])

    def run_kernels(self, model: Model, samples: Samples) -> None:
        """Call those that explain a match."""
        model.method.explain(samples)

    def method_type(self, name: str) -> type[Method[Any]]:
        """Here `sax` stands for a form of its own."""
        if name != Matching.name:
            raise ModelError(f"--segment match goes with the method sax alone, not {name}")
        return Matching

    def fit(self, recipe: Recipe, runs: Sequence[Run]) -> Model:
        """Learn from whole takes."""
        matching = cast("Matching", clone(recipe.method))
        method = matching.fit(*takes_in(runs, recipe.labels, recipe.rate_hz))
        return recipe.model(recipe.segmenter, method, Vote(1))

    def teach(self, model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
        """Add templates and counter-examples."""
        takes, labels, _ = takes_in(runs, taught, model.rate_hz)
        new = replace(model, method=model.method.taught(takes, labels))
        if left_out := sorted(set(taught) - set(new.labels)):
            raise TooLittleDataError(why_no_gesture(left_out))
        return new

    def finds_example(self, model: Model, runs: Sequence[Run]) -> bool:
        spans = (span.samples for run in runs for span in run.spans())
        return any(map(_matching(model).finds_gesture_in, spans))

    def can_hold_out(self, model: Model, runs: Sequence[Run]) -> bool:
        return has_two_takes_each(model, runs)

    def faults(self, model: Model) -> list[str]:
        """Name the gestures that are hard to tell from everyday movement."""
        return [f"{label} {TOO_ORDINARY}" for label in _matching(model).too_ordinary()]

    def export(self, model: Model, rate_hz: float) -> Export:
        return export_gestures(model, _matching(model).library_, rate_hz)


def has_two_takes_each(model: Model, runs: Sequence[Run]) -> bool:
    """Whether a model of single gestures can be validated: an only take cannot be cut in two."""
    examples = sum(len(model.segmenter.examples_in(run, model.rate_hz)) for run in runs)
    return examples >= 2 * len(model.labels)


def _matching(model: Model) -> Matching:
    return cast("Matching", model.method)


class _MatchGauge(Gauge):
    """A near miss gives no segment, so this asks the cutter."""

    def __init__(self, model: Model, cutter: MatchCutter) -> None:
        super().__init__(model)
        self._cutter = cutter

    def warnings(self) -> list[str]:
        if way := self._cutter.worn_otherwise:
            return [f"the model {self._model.name} would know its latest gestures {_REMEDIES[way]}"]
        return []

    @functools.cached_property
    def _nearness(self) -> MatchNearness:
        return _matching(self._model).nearness()

    def _near(self, now_s: float) -> Doubles:
        return self._nearness.of(self._cutter.state)

    def _compared(self, samples: Samples, label: int) -> tuple[dict[str, Any], Curves]:
        method = _matching(self._model)
        movement, template = method.beside_template(samples, label)
        curves: Curves = {
            c: (movement[:, n], template[:, n]) for n, c in enumerate(method.channels_)
        }
        return method.explain(samples, label), curves
