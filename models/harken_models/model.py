"""A model: all that recognition needs, and the record of how it came to be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec
import numpy as np

from harken_models.arrays import Samples
from harken_models.discovery import Discoverer
from harken_models.events import UNKNOWN
from harken_models.methods import Method
from harken_models.methods.base import Judgement
from harken_models.routines import Routines
from harken_models.segmenters import Segmenter
from harken_models.smoothing import Smoothing

_BACKGROUND_WEIGHT = 1 / 3
"""The background is the largest and widest class, and would take whatever a new person does."""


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
    """

    takes: list[str]
    wearer: str | None = None
    base: str | None = None
    options: dict[str, Any] = {}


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


@dataclass(frozen=True, kw_only=True)
class Model:
    """A trained model. Make one with `train` or `load_model`, and run it with a `Recogniser`."""

    name: str = "model"
    digest: str = ""
    """Tells the file that it was read from, if any, from every other."""

    channels: tuple[str, ...]
    rate_hz: float
    segmenter: Segmenter
    method: Method[Any]
    smoothing: Smoothing
    novelty_limit: float | None = None
    """A segment more novel than this is `unknown`."""

    groups: Mapping[str, str] = field(default_factory=dict)
    """The group of each label that has one."""

    routines: Routines | None = None
    discoverer: Discoverer | None = None
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that the model knows."""
        return tuple(str(label) for label in self.method.classes_ if label != UNKNOWN)

    def judge(self, segments: Sequence[Samples]) -> Judgement:
        """Return each segment's novelty, and its probability for each label and for `unknown`."""
        probabilities, novelty = self.method.judge(segments)
        background = np.zeros((len(segments), 1))
        if self.segmenter.has_background:  # which the method has learnt as the class `unknown`
            is_background = self.method.classes_ == UNKNOWN
            background = _BACKGROUND_WEIGHT * probabilities[:, is_background]
            probabilities = probabilities[:, ~is_background]
            total = probabilities.sum(axis=1, keepdims=True) + background
            probabilities, background = probabilities / total, background / total
        doubt = np.zeros((len(segments), 1))
        if self.novelty_limit is not None:
            rejected = novelty > self.novelty_limit
            doubt[rejected, 0] = 1 - (self.novelty_limit / novelty[rejected]) ** 8 / 4
        every = np.hstack([probabilities * (1 - doubt), background * (1 - doubt) + doubt])
        return Judgement(every, novelty)

    def summary(self) -> dict[str, Any]:
        """Describe the model as plain data."""
        return {
            "name": self.name,
            "labels": list(self.labels),
            "groups": dict(self.groups),
            "routines": self.routines.names if self.routines else [],
            "channels": list(self.channels),
            "rate_hz": self.rate_hz,
            "segmenter": self.segmenter.name,
            "method": self.method.name,
            "smoothing": str(self.smoothing),
            "settings": self.segmenter.settings() | self.method.settings(),
            "novelty_limit": self.novelty_limit,
            "training": msgspec.to_builtins(self.provenance),
        }
