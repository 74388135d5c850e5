"""A kind of model: how it runs, and how it learns.

All that differs between a model of activities, one of sets and one of gestures is a member of
`Kind`. Other code calls these members, and never asks which kind it has before it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

from harken_models.base.fitting import examples_to_teach, fit_examples, teach_examples
from harken_models.base.gauge import Gauge
from harken_models.base.judge import Judge
from harken_models.base.recipe import Recipe
from harken_models.discovery.drift import DriftWatch
from harken_models.discovery.gatherer import ActivityGatherer
from harken_models.errors import ModelError
from harken_models.methods import METHODS
from harken_models.methods.base import Judgement, Method
from harken_models.model import Model
from harken_models.segmenter import Segmenter
from harken_models.signal.arrays import Samples
from harken_models.signal.channels import kind_of
from harken_models.signal.segments import Cutter, Segment
from harken_models.stages.base import Stage
from harken_models.stages.routines import routine_stages
from harken_models.training_data.runs import UNLABELLED, Run

Movement = Literal["gesture", "exercise", "activity", "pose"]
"""The kinds of movement, as users name them."""

UNNOTICED_S = 0.1
"""Nobody notices this much delay in the label of a movement that takes seconds."""


class Wanted(NamedTuple):
    """What a recogniser's caller has asked for beyond labels."""

    explain: bool = False
    discover: bool = False


class Stages(NamedTuple):
    """The gauge of one stream, and the branches of the stages that give its events."""

    gauge: Gauge
    branches: list[list[Stage]]


class Export(NamedTuple):
    """A model as C: the text of each file by its name, and what it needs of a board."""

    files: dict[str, str]
    channels: tuple[str, ...]
    units: tuple[str, ...]
    rate_hz: float
    ram_bytes: int
    flash_bytes: int


class Kind:
    """One instance serves every model of the kind. What differs between those is in the model."""

    segmenter: ClassVar[type[Segmenter]]
    movement: ClassVar[Movement]
    """The kind of take that it learns."""

    event_types: ClassVar[tuple[str, ...]]
    """The events that it gives. The first tells of a whole movement, and others of its parts."""

    reads: ClassVar[tuple[str, ...]] = ()
    """The sensors that it is made for, if they are not those of motion. It reads no others."""

    own_method: ClassVar[type[Method[Any]] | None] = None
    """The only method that it goes with, if it has one. No other kind can use that."""

    settings_for_takes: ClassVar[dict[str, Any]] = {}
    """What its own method needs to be told of recordings that are one wearer's takes."""

    latency_s: ClassVar[float] = 0.0
    """How long a live stream's samples may wait, to be recognised with others at less cost."""

    fastest_hz: ClassVar[float] = math.inf
    is_smoothed: ClassVar[bool] = False
    least_look_ahead: ClassVar[int] = 0
    """Markov smoothing waits for at least so many more segments."""

    limits_itself: ClassVar[bool] = False
    """Whether fitting settles what is `unknown`. If not, training does so on held-out data."""

    learns_counter_examples: ClassVar[bool] = False
    has_engine: ClassVar[bool] = False
    """Whether its models can be exported as C."""

    def cutter(self, model: Model) -> Cutter:
        """Return what cuts the segments of one stream."""
        return model.segmenter.cutter(model.rate_hz)

    def spare_channels(self, model: Model) -> int:
        """Return how many of a model's channels it can go on without, taking them for zero."""
        return 0

    def judge(self, model: Model) -> Callable[[list[Segment]], Judgement]:
        """Return what judges a model's segments, a batch at a time."""
        return Judge(model)

    def stages(self, model: Model, cutter: Cutter, wanted: Wanted) -> Stages:
        """Return the stages for the stream that a cutter cuts."""
        raise NotImplementedError

    def run_kernels(self, model: Model, samples: Samples) -> None:
        """Call the kernels that a made-up rhythm might not reach, to have them compiled."""
        model.judge([Segment(0, len(samples), samples)])

    def method_type(self, name: str) -> type[Method[Any]]:
        """Return the class that a method's name stands for."""
        methods = {self.own_method.name: self.own_method} if self.own_method else METHODS
        if name not in methods:
            raise ModelError(
                f"--segment {self.segmenter.name} goes with the method {' or '.join(methods)}, "
                f"not {name}"
            )
        return methods[name]

    def channels_among(self, channels: Sequence[str]) -> list[str]:
        """Return those of some channels that it can read."""
        return [c for c in channels if not self.reads or kind_of(c) in self.reads]

    def fit(self, recipe: Recipe, runs: Sequence[Run]) -> Model:
        """Return a model of those labels that give segments. It rejects nothing yet."""
        return fit_examples(recipe, runs)

    def teach(self, model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
        """Return a model whose method also knows some runs, whose labels are `taught`."""
        return teach_examples(model, runs, taught)

    def finds_example(self, model: Model, runs: Sequence[Run]) -> bool:
        """Whether teaching would find any example of a label in some runs."""
        return any(target != UNLABELLED for _, target in examples_to_teach(model, runs)[1])

    def can_hold_out(self, model: Model, runs: Sequence[Run]) -> bool:
        """Whether there is enough to validate on. Whatever goes on can be cut in two."""
        return True

    def other_movement(self, model: Model, runs: Sequence[Run]) -> list[Samples]:
        """Return segments that are surely none of the labels, for the model to refuse."""
        return []

    def faults(self, model: Model) -> list[str]:
        """Return what a user should be warned of in a newly trained model."""
        return []

    def export(self, model: Model, rate_hz: float) -> Export:
        """Return a model as C, if the kind has an engine."""
        raise ModelError(
            f"{model.name} cannot be exported: it was trained with --segment "
            f"{self.segmenter.name}, and only gestures of --segment match run on a board"
        )


def export_model(model: Model, rate_hz: float) -> Export:
    """Return a model as C, for a board that samples at `rate_hz`, or raise ModelError."""
    return model.kind.export(model, rate_hz)


def routine_branch(model: Model) -> list[Stage]:
    """Return the stages that follow routines, if the model has any."""
    return routine_stages(model.routines) if model.routines else []


def drift_branch(model: Model) -> list[Stage]:
    """Return the stage that warns of lasting strangeness, if the model has a limit for that."""
    limit = (model.discoverer and model.discoverer.limit) or model.novelty_limit
    return [DriftWatch(limit, model.name)] if limit else []


def discovery_branch(model: Model, wanted: Wanted) -> list[Stage]:
    """Return the stage that sights strange activities, if it is wanted and the model can."""
    if not (wanted.discover and model.discoverer):
        return []
    return [ActivityGatherer(model.discoverer, model.channels, model.rate_hz, model.cutter)]
