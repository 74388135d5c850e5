"""A recipe: an untrained segmenter, method and smoothing, and the fitting of them to runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import msgspec
import numpy as np
from sklearn.base import clone

from harken_models.channels import mirror_signs
from harken_models.errors import ModelError
from harken_models.methods import METHODS, Method
from harken_models.model import Model
from harken_models.segmenters import SEGMENTERS, Segment, Segmenter
from harken_models.smoothing import Vote
from harken_models.training.runs import UNLABELLED, Run

_T = TypeVar("_T")


class TooLittleDataError(ModelError):
    """The runs do not give segments of two labels."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that training was told, ready to be fitted to any part of the data."""

    labels: Sequence[str]
    channels: tuple[str, ...]
    rate_hz: float
    segmenter: Segmenter
    method: Method[Any]
    smoothing: Vote
    mirror_axis: str | None

    @classmethod
    def of(
        cls,
        labels: Sequence[str],
        channels: Sequence[str],
        rate_hz: float,
        *,
        method: str,
        segment: str | None,
        vote: int | None,
        mirror_axis: str | None,
        settings: Mapping[str, Any],
    ) -> Self:
        """Find the parts by name, and hand each setting to the part that it belongs to."""
        method_kind = _look_up("method", method, METHODS)
        segmenter_kind = _look_up("segmenter", segment or method_kind.default_segmenter, SEGMENTERS)
        for_method, for_segmenter = method_kind.setting_types(), segmenter_kind.setting_names()
        if strange := sorted(set(settings) - {*for_method, *for_segmenter}):
            raise ModelError(
                f"{method} with {segmenter_kind.name} has no setting {strange[0]}; it has "
                f"{', '.join([*for_method, *for_segmenter, 'rate_hz', 'mirror_axis'])}"
            )
        classifier = method_kind(channels=tuple(channels), rate_hz=rate_hz)
        classifier.set_params(**{key: settings[key] for key in settings if key in for_method})
        classifier.settings()
        given = classifier.segmenter_hints() | dict(settings)
        try:
            segmenter = msgspec.convert(
                {key: given[key] for key in given if key in for_segmenter}, segmenter_kind
            )
            over = segmenter.default_vote if vote is None else vote
            smoothing = msgspec.convert({"over": over}, Vote)
        except msgspec.ValidationError as error:
            fault = str(error).replace("$.over", "--vote").replace("$.", "")
            raise ModelError(f"a setting is not valid: {fault}") from None
        return cls(
            labels=labels,
            channels=tuple(channels),
            rate_hz=rate_hz,
            segmenter=segmenter,
            method=classifier,
            smoothing=smoothing,
            mirror_axis=mirror_axis,
        )

    def fit(self, runs: Sequence[Run]) -> Model:
        """Return a model of those labels that give segments. It rejects nothing yet."""
        if self.mirror_axis:
            signs = mirror_signs(self.channels, self.mirror_axis)
            runs = [*runs, *(replace(run, samples=run.samples * signs) for run in runs)]
        spans = [span for run in runs for span in run.spans()]
        if not spans:
            raise TooLittleDataError("no labelled sample has every channel; try --channels")
        segmenter = self.segmenter.fitted(spans, self.channels, self.rate_hz)

        segments, labels = [], []
        for run in runs:
            for cut in segmenter.cutter(self.rate_hz).push(run.samples, ends_run=True):
                if isinstance(cut, Segment) and (target := target_of(cut, run)) != UNLABELLED:
                    segments.append(cut.samples)
                    labels.append(self.labels[target])
        if len(set(labels)) < 2:
            raise TooLittleDataError(segmenter.why_none(sorted(set(self.labels) - set(labels))))
        return Model(
            channels=self.channels,
            rate_hz=self.rate_hz,
            segmenter=segmenter,
            method=clone(self.method).fit(segments, labels),
            smoothing=self.smoothing,
        )


def target_of(segment: Segment, run: Run) -> int:
    """Return the number of the label that covers most of a segment, if it covers two thirds."""
    counts = np.bincount(run.targets[segment.first : segment.end] - UNLABELLED)
    return int(counts.argmax()) + UNLABELLED if counts.max() >= counts.sum() * 2 / 3 else UNLABELLED


def _look_up(what: str, name: str, table: Mapping[str, _T]) -> _T:
    if name not in table:
        raise ModelError(f"there is no {what} {name}; choose from {', '.join(table)}")
    return table[name]
