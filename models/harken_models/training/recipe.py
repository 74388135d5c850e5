"""A recipe: an untrained segmenter, method and smoothing, and the fitting of them to runs."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self, TypeVar

import msgspec
import numpy as np
from msgspec import Meta
from sklearn.base import clone

from harken_models.arrays import Samples
from harken_models.channels import kind_of, mirror_signs
from harken_models.errors import ModelError, TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.matching.method import Matching
from harken_models.methods import METHODS, Method
from harken_models.model import Model, Prior
from harken_models.routines import LARGEST_BAG
from harken_models.sampling import balanced
from harken_models.segmenters import SEGMENTERS, Cycles, Matches, Segmenter
from harken_models.segments import Segment
from harken_models.smoothing import Markov, Smoothing, Vote
from harken_models.training.augmentation import (
    ENOUGH_EXAMPLES,
    Augmenter,
    Spread,
    with_synthetic_examples,
)
from harken_models.training.gestures import takes_in
from harken_models.training.runs import UNLABELLED, Run, stretches
from harken_models.training.sets import fitted_to_sets, repetitions_in

_T = TypeVar("_T")

_LATEST_S = 4.5
_LOOK_AHEAD_S = 2.0
"""Markov smoothing looks this far ahead, or less if a label would be later than `_LATEST_S`."""

_USUAL_VOTE = 5
_SETS_HZ = 25.0
"""An exercise has nothing faster to say, and a stream keeps most of a minute of its samples."""


class Common(msgspec.Struct, frozen=True, kw_only=True):
    """The settings that belong to neither the method nor the segmenter."""

    rate_hz: Annotated[float, Meta(ge=1, le=2000)] | None = None
    mirror_axis: Literal["x", "y", "z"] = "x"
    smoothing: Literal["vote", "markov"] | None = None
    look_ahead_s: Annotated[float, Meta(ge=0, le=60)] | None = None
    groups: Any = None
    discovery: Literal["novelty", "mixture", "off"] = "novelty"
    bag: Annotated[int, Meta(ge=0, le=LARGEST_BAG)] | None = None
    augment: Annotated[float, Meta(ge=0, le=4)] | None = None
    copies: Annotated[int, Meta(ge=1, le=20)] = 1
    fallback: bool = True
    priors: dict[str, Prior] = {}


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """What the user asked of training, apart from the method and its segmenter."""

    labels: Sequence[str]
    channels: Sequence[str]
    channels_are_named: bool
    usual_hz: float
    vote: int | None
    mirror: bool
    settings: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that training was told, ready to be fitted to any part of the data."""

    labels: Sequence[str]
    channels: tuple[str, ...]
    rate_hz: float
    segmenter: Segmenter
    method: Method[Any]
    vote: Vote | None
    """With None, Markov smoothing is learnt."""

    look_ahead_s: float | None
    mirror_axis: str | None
    discovery: str
    bag: int | None
    """The size of the published bag of routines; None to size one from the data, 0 for none."""

    augment: float
    copies: int
    """Each run is also learnt in so many varied copies, unless `augment`, their spread, is 0."""

    priors: Mapping[str, float]

    @classmethod
    def of(cls, options: TrainingOptions, method: str, segment: str | None) -> Self:
        """Find the parts by name, and hand each setting to the part that it belongs to."""
        method_kind = _look_up("method", method, METHODS, also="auto")
        segmenter_kind = _look_up("segmenter", segment or method_kind.default_segmenter, SEGMENTERS)
        if segmenter_kind is Matches:
            if method != Matching.name:
                raise ModelError(f"--segment match goes with the method sax alone, not {method}")
            method_kind = Matching
        settings, for_method = options.settings, method_kind.setting_types()
        known = [*for_method, *segmenter_kind.setting_names(), *Common.__struct_fields__]
        if strange := sorted(set(settings) - set(known)):
            if strange == ["any_orientation"]:
                raise ModelError(f"--any-orientation needs the method forest, not {method}")
            raise ModelError(
                f"{method} with {segmenter_kind.name} has no setting {strange[0]}; "
                f"it has {', '.join(known)}"
            )
        common = _checked(settings, Common)
        if strange := sorted(common.priors.keys() - set(options.labels)):
            raise ModelError(f"priors has {strange[0]!r}, which is none of the labels")
        if common.augment and method_kind.default_augment is None:
            raise ModelError(f"augment needs the method forest or sax, not {method}")
        augment = method_kind.default_augment if common.augment is None else common.augment
        channels = [c for c in options.channels if kind_of(c) not in method_kind.ignores]
        channels = (
            list(options.channels) if options.channels_are_named or not channels else channels
        )
        rate_hz = common.rate_hz or min(options.usual_hz, method_kind.fastest_hz)
        classifier = method_kind(channels=tuple(channels), rate_hz=rate_hz)
        suited = segmenter_kind.method_hints.get(method, {}) | dict(settings)
        suited |= {"mirror": True} if options.mirror else {}
        classifier.set_params(**{key: suited[key] for key in suited if key in for_method})
        classifier.settings()
        # Whoever asks for a paper's form, or for smoothing, wants each repetition named alone.
        by_repetition = {"smoothing", "look_ahead_s", "published", "lock_phase"}
        in_sets = options.vote is None and not any(settings.get(key) for key in by_repetition)
        given = classifier.segmenter_hints() | {"sets": in_sets} | dict(settings)
        if segmenter_kind is Cycles and given["sets"] and not common.rate_hz:
            rate_hz = classifier.rate_hz = min(rate_hz, _SETS_HZ)
        own = {key: given[key] for key in segmenter_kind.setting_names() if key in given}
        return cls(
            labels=options.labels,
            channels=tuple(channels),
            rate_hz=rate_hz,
            segmenter=_checked(own, segmenter_kind),
            method=classifier,
            vote=_vote(options.vote, common.smoothing, method_kind.default_vote)
            if segmenter_kind.gives_activities or not segmenter_kind.gives_gestures
            else Vote(1),
            look_ahead_s=common.look_ahead_s,
            mirror_axis=common.mirror_axis if options.mirror else None,
            discovery=common.discovery,
            bag=common.bag,
            augment=augment or 0.0,
            copies=common.copies,
            priors=common.priors,
        )

    def fit(self, runs: Sequence[Run]) -> Model:
        """Return a model of those labels that give segments. It rejects nothing yet."""
        if isinstance(self.method, Matching):
            method = clone(self.method).fit(*takes_in(runs, self.labels, self.rate_hz))
            return self._model(self.segmenter, method, Vote(1))
        copies = [with_mirror_image(run, self.channels, self.mirror_axis) for run in runs]
        spans = [span for run in itertools.chain(*copies) for span in run.spans()]
        if not spans:
            raise TooLittleDataError("no labelled sample has every channel; try --channels")
        segmenter = self.segmenter.fitted(spans, self.channels, self.rate_hz)

        if isinstance(segmenter, Cycles) and segmenter.sets:
            return self._fit_sets(runs, fitted_to_sets(segmenter, runs, self.rate_hz))

        cut = [[examples_in(run, segmenter, self.rate_hz) for run in both] for both in copies]
        # A segment's mirror image goes right beside it, so that no method's tuning can part them.
        examples = [
            e for both in cut for e in sorted(itertools.chain(*both), key=lambda e: e[0].first)
        ]
        labels = self._labels_of(examples)
        if segmenter.has_background and UNKNOWN not in labels:
            raise TooLittleDataError(
                f"{segmenter.name} learns from unlabelled rows what is no gesture, and there are "
                "none; record other movement too, or use --segment match"
            )
        if len(set(labels)) < self.method.fewest_classes:
            raise TooLittleDataError(segmenter.why_none(sorted(set(self.labels) - set(labels))))
        if self.augment:
            examples = self._augmented(examples, list(itertools.chain(*copies)), segmenter)
            labels = self._labels_of(examples)
        method = clone(self.method).fit(*to_learn(self.method, examples, labels, self.channels))
        smoothing: Smoothing = self.vote or self._markov([both[0] for both in cut], segmenter)
        return self._model(segmenter, method, smoothing)

    def _fit_sets(self, runs: Sequence[Run], cycles: Cycles) -> Model:
        """Repetitions are cut once, and then mirrored and varied: cutting is the dear part."""
        examples = [example for run in runs for example in examples_in(run, cycles, self.rate_hz)]
        if self.mirror_axis:
            signs = mirror_signs(self.channels, self.mirror_axis)
            examples = [
                (each, target)
                for cut, target in examples
                for each in (cut, cut._replace(samples=cut.samples * signs))
            ]
        labels = self._labels_of(examples)
        if len(set(labels)) < self.method.fewest_classes or set(labels) == {UNKNOWN}:
            raise TooLittleDataError(cycles.why_none(sorted(set(self.labels) - set(labels))))
        segments, labels = to_learn(self.method, examples, labels, self.channels)
        if self.augment:
            # No more are varied than the method has use for.
            most = self.method.most_examples() // (1 + self.copies)
            kept = balanced(np.unique(labels, return_inverse=True)[1], most).tolist()
            segments, labels = [segments[n] for n in kept], [labels[n] for n in kept]
            augmenter = self._augmenter()
            segments += [augmenter.varied(s) for _ in range(self.copies) for s in segments]
            labels *= 1 + self.copies
        return self._model(cycles, clone(self.method).fit(segments, labels), Vote(1))

    def _augmenter(self) -> Augmenter:
        spread = Spread().times(self.augment)
        return Augmenter(self.channels, self.rate_hz, spread, self.mirror_axis or "x")

    def _model(self, segmenter: Segmenter, method: Method[Any], smoothing: Smoothing) -> Model:
        return Model(
            channels=self.channels,
            rate_hz=self.rate_hz,
            segmenter=segmenter,
            method=method,
            smoothing=smoothing,
            priors=self.priors,
        )

    def _labels_of(self, examples: list[tuple[Segment, int]]) -> list[str]:
        return [UNKNOWN if target == UNLABELLED else self.labels[target] for _, target in examples]

    def _augmented(
        self, examples: list[tuple[Segment, int]], runs: Sequence[Run], segmenter: Segmenter
    ) -> list[tuple[Segment, int]]:
        """Add the examples of varied copies. No more are cut than the method has use for."""
        counts = Counter(target for _, target in examples)
        if max(counts.values()) < ENOUGH_EXAMPLES:  # these get synthetic examples instead
            return examples
        wanted = self.method.most_examples() / len(counts) / (1 + self.copies)
        sparse, factor = segmenter.sparser(int(min(counts.values()) / wanted))
        augmenter = self._augmenter()
        pieces = (p for run in runs for _ in range(self.copies) for p in augmenter.copy_of(run))
        varied = [e for piece in pieces for e in examples_in(piece, sparse, self.rate_hz)]
        kept = np.random.default_rng(0).random(len(examples)) < 1 / factor
        return [*itertools.compress(examples, kept), *(e for e in varied if e[1] in counts)]

    def _markov(self, runs: list[list[tuple[Segment, int]]], segmenter: Segmenter) -> Markov:
        examples = list(itertools.chain(*runs))
        step_s = np.median([segment.end - segment.first for segment, _ in examples]) / self.rate_hz
        ahead_s = self.look_ahead_s
        if ahead_s is None:
            ahead_s = min(max(_LATEST_S - segmenter.wait_s, 0), _LOOK_AHEAD_S)
            ahead_s = max(ahead_s, step_s) if segmenter.gives_gestures else ahead_s
        present = sorted({target for _, target in examples} - {UNLABELLED})
        places = {target: place for place, target in enumerate([*present, UNLABELLED])}
        sequences = [[places[target] for _, target in run] for run in runs]
        return Markov.learn(sequences, len(present), min(int(ahead_s / step_s + 0.01), 999))


def to_learn(
    method: Method[Any],
    examples: list[tuple[Segment, int]],
    labels: list[str],
    channels: Sequence[str],
) -> tuple[list[Samples], list[str]]:
    """Return a method's `X` and `y`. One that warps needs no synthetic examples."""
    segments = [segment.samples for segment, _ in examples]
    warps = method.usual_novelty_limit() is not None
    return (segments, labels) if warps else with_synthetic_examples(segments, labels, channels)


def with_mirror_image(run: Run, channels: Sequence[str], axis: str | None) -> list[Run]:
    """Return a run and, given an axis, the same movement made with the other limb."""
    return (
        [run, replace(run, samples=run.samples * mirror_signs(channels, axis))] if axis else [run]
    )


def examples_in(run: Run, segmenter: Segmenter, rate_hz: float) -> list[tuple[Segment, int]]:
    """Return the segments of a run that are two thirds or more one label, each with its number."""
    if isinstance(segmenter, Matches):  # it learns from whole spans
        spans = ((first, end, int(run.targets[first])) for first, end in stretches(run.targets))
        return [(Segment(a, b, run.samples[a:b]), t) for a, b, t in spans if t != UNLABELLED]
    if isinstance(segmenter, Cycles) and segmenter.sets:
        return repetitions_in(run, segmenter, rate_hz)
    examples = []
    for cut in segmenter.cutter(rate_hz).push(run.samples, ends_run=True):
        if isinstance(cut, Segment):
            targets = run.targets[cut.first : cut.end]
            middle = int(targets[len(targets) // 2])
            is_example = middle != UNLABELLED or segmenter.has_background
            if is_example and 3 * np.count_nonzero(targets == middle) >= 2 * len(targets):
                examples.append((cut, middle))
    return examples


def _look_up(what: str, name: str, table: Mapping[str, _T], also: str | None = None) -> _T:
    """Return a part by its name."""
    if name not in table:
        names = ", ".join(filter(None, [also, *table]))
        raise ModelError(f"there is no {what} {name}; choose from {names}")
    return table[name]


def _vote(over: int | None, smoothing: str | None, published: int | None) -> Vote | None:
    if over is not None and smoothing == "markov":
        raise ModelError("give either --vote or smoothing=markov")
    if over is None and smoothing != "markov":
        over = published or (_USUAL_VOTE if smoothing else None)
    return None if over is None else _checked({"over": over}, Vote)


def _checked(settings: Mapping[str, Any], kind: type[_T]) -> _T:
    try:
        return msgspec.convert(dict(settings), kind)
    except msgspec.ValidationError as error:
        fault = str(error).replace("$.over", "--vote").replace("$.", "")
        raise ModelError(f"a setting is not valid: {fault}") from None
