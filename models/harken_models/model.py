"""A model: all that recognition needs, and the record of how it came to be."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import msgspec

from harken_models.discovery.discoverer import Discoverer
from harken_models.events import UNKNOWN
from harken_models.methods import Method
from harken_models.methods.base import Judgement
from harken_models.segmenter import Segmenter
from harken_models.signal.orientation import derivable
from harken_models.signal.segments import Cutter, Segment
from harken_models.stages.calibration import Calibration
from harken_models.stages.routines import Routines
from harken_models.stages.smoothing import Smoothing
from harken_models.stages.tracker import REMINDER_S
from harken_models.traits import NOT_WORN, Cadences, Traits

if TYPE_CHECKING:
    from harken_models.base.kind import Kind

Prior = Annotated[float, msgspec.Meta(ge=0.01, le=100)]

_LABELS_SHOWN = 6


class Validation(msgspec.Struct, frozen=True):
    """How the model's recipe did on data held out from it, over labelled time, rejection off.

    `confusion_s` has a row for each true label, and a column for each label and then for none.
    """

    split: str
    folds: int
    accuracy: float
    macro_f1: float
    confusion_s: list[list[float]]
    labels: list[str]


class Lineage(msgspec.Struct, frozen=True):
    """The takes that a daemon taught a model from, so that it can do so again with others.

    They were added to the model whose file has the digest `base`, or else trained with `options`.
    `inherited` are the takes that the base had been taught. `wearer_digests` stand for the wearers
    whose examples it holds, the base's too, so that it is found when one of them is erased.
    """

    takes: list[str]
    wearer: str | None = None
    base: str | None = None
    options: dict[str, Any] = {}
    inherited: list[str] = []
    wearer_digests: list[str] = []


class Stillness(msgspec.Struct, frozen=True):
    """A window has this `label` if no channel's samples span more than `range`."""

    label: str
    range: Annotated[float, msgspec.Meta(ge=0)]


class Provenance(msgspec.Struct, frozen=True):
    """What a model was trained on and how.

    `tried` holds the macro-F1 of each combination that `auto` tried, and `choice` its reason.
    `about` holds free text, such as the data's credit. `taught_s` is what it was taught since.
    """

    recordings: int = 0
    subjects: int = 0
    labelled_s: dict[str, float] = {}
    reject: float = 0.0
    mirror_axis: str | None = None
    validation: Validation | None = None
    tried: dict[str, float] = {}
    choice: str | None = None
    warnings: list[str] = []
    about: dict[str, str] = {}
    taught_s: dict[str, float] = {}
    lineage: Lineage | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """A trained model. Make one with `train` or `load_model`, and run it with a `Recogniser`.

    Attributes:
        name: The name of its file, without `.harken`.
        labels: The labels that it knows.
        channels: The channels that it reads.
        rate_hz: The rate to which it resamples them.

    Examples:
        >>> from harken_models import load_model
        >>> model = load_model("mine.harken")
        >>> model
        <Model mine: sax on cycle, 6 channels at 25 Hz, labels curl, wave>
        >>> model.summary()["required_channels"]
        ['acc_x', 'acc_y', 'acc_z']
    """

    name: str = "model"
    digest: str = ""
    """Tells the file that it was read from, if any, from every other."""

    channels: tuple[str, ...]
    rate_hz: float
    kind: "Kind"
    segmenter: Segmenter
    method: Method[Any]
    smoothing: Smoothing
    novelty_limit: float | None = None
    """A segment more novel than this is `unknown`."""

    groups: Mapping[str, str] = field(default_factory=dict)
    """The group of each label that has one."""

    traits: Mapping[str, Traits] = field(default_factory=dict)
    """The traits of each learnt label that has any."""

    routines: Routines | None = None
    discoverer: Discoverer | None = None
    priors: Mapping[str, float] = field(default_factory=dict)
    """How many times commoner than the others a label is in real life. Training balances them."""

    calibration: Calibration | None = None
    gaits: Mapping[str, Cadences] = field(default_factory=dict)
    """The labels in which steps are counted."""

    steps_every_s: float = REMINDER_S
    """How often an activity with steps is announced."""

    detects_wear: bool = False
    """Whether it says `not_worn` of a device that has been put down."""

    stillness: Stillness | None = None
    """The rule that spares the method most of a night. Teaching drops it."""

    fallback: "Model | None" = None
    """The same model without the gyroscope's channels, for the streams that lack them."""

    drops_dead_gyroscope: bool = True
    """Whether the fallback also runs while a gyroscope is dead. In older files it does not."""

    provenance: Provenance = field(default_factory=Provenance)

    def __repr__(self) -> str:
        labels = ", ".join(self.labels[:_LABELS_SHOWN])
        if len(self.labels) > _LABELS_SHOWN:
            labels += f" and {len(self.labels) - _LABELS_SHOWN} more"
        return (
            f"<Model {self.name}: {self.method.name} on {self.segmenter.name}, "
            f"{len(self.channels)} channels at {self.rate_hz:g} Hz, labels {labels}>"
        )

    @functools.cached_property
    def labels(self) -> tuple[str, ...]:
        """The labels that the model knows."""
        if self.detects_wear and NOT_WORN not in self.learnt_labels:
            return (*self.learnt_labels, NOT_WORN)
        return self.learnt_labels

    @functools.cached_property
    def learnt_labels(self) -> tuple[str, ...]:
        """The labels that the method gives, in the order of its probabilities."""
        return tuple(str(label) for label in self.method.classes_ if label != UNKNOWN)

    @functools.cached_property
    def verdict_labels(self) -> tuple[str, ...]:
        """The labels that a verdict's `label` counts: those learnt, and those that stages give."""
        return (*self.learnt_labels, UNKNOWN, NOT_WORN)

    @property
    def event_type(self) -> str:
        """The type of the events that tell of a whole movement: `activity` or `gesture`."""
        return self.kind.event_types[0]

    @property
    def latency_s(self) -> float:
        """How long a live stream's samples may wait before they are pushed."""
        return self.kind.latency_s

    @property
    def unsure_below(self) -> float:
        """No label less probable than this is given, unless teaching has set it a threshold."""
        return self.calibration.unsure_below if self.calibration else 0.0

    @functools.cached_property
    def thresholds(self) -> tuple[float, ...]:
        """The probability below which each of `verdict_labels` is withheld."""
        taught = self.calibration.taught_below if self.calibration else {}
        return tuple(taught.get(label, self.unsure_below) for label in self.verdict_labels)

    def traits_of(self, label: str) -> Traits:
        """Return a label's traits."""
        if self.detects_wear and label == NOT_WORN:
            return ("not_worn", "rest")
        return self.traits.get(label, ())

    @property
    def counts_steps(self) -> bool:
        """Whether any of its activities has steps."""
        return bool(self.gaits)

    def missing_from(self, channels: Sequence[str]) -> list[str]:
        """Return the model's channels that are not among some, and cannot be had from them."""
        present = {*channels, *derivable(channels)}
        return [channel for channel in self.channels if channel not in present]

    def for_channels(self, channels: Sequence[str]) -> "Model":
        """Return the model itself, or its fallback if only that can run on some channels."""
        fallback = self.fallback
        if fallback and self.missing_from(channels) and not fallback.missing_from(channels):
            return fallback
        return self

    def runs_on(self, channels: Sequence[str]) -> bool:
        """Whether the model, or else its fallback, has all that it needs in some channels."""
        return not self.for_channels(channels).missing_from(channels)

    def labels_by_type(self) -> dict[str, Sequence[str]]:
        """Return the labels of each type of event that the model gives."""
        found: dict[str, Sequence[str]] = dict.fromkeys(self.kind.event_types, self.labels)
        return found | ({"routine": self.routines.names} if self.routines else {})

    def cutter(self) -> Cutter:
        """Return what cuts the segments of one stream."""
        return self.kind.cutter(self)

    @functools.cached_property
    def judge(self) -> Callable[[list[Segment]], Judgement]:
        """Gives each segment its novelty, and a probability for each label and for `unknown`."""
        return self.kind.judge(self)

    def summary(self) -> dict[str, Any]:
        """Describe the model as plain data: what `harken inspect MODEL --json` prints."""
        return {
            "name": self.name,
            "labels": list(self.labels),
            "groups": dict(self.groups),
            "traits": {label: list(self.traits_of(label)) for label in self.labels},
            "routines": self.routines.names if self.routines else [],
            "channels": list(self.channels),
            "required_channels": list((self.fallback or self).channels),
            "rate_hz": self.rate_hz,
            "segmenter": self.segmenter.name,
            "method": self.method.name,
            "smoothing": str(self.smoothing),
            "settings": self.segmenter.settings() | self.method.settings(),
            "novelty_limit": self.novelty_limit,
            "leniency": self.method.dials(),
            "training": msgspec.to_builtins(self.provenance),
        }
