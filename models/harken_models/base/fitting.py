"""The usual way to fit a model, and to teach one: cut examples, and give them to the method."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from harken_models.base.recipe import Recipe
from harken_models.discovery import mixture
from harken_models.errors import TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.methods.base import Method
from harken_models.methods.estimator import clone
from harken_models.methods.motion import Motion
from harken_models.model import Model
from harken_models.segmenter import Segmenter
from harken_models.signal.arrays import Samples
from harken_models.stages.smoothing import Smoothing
from harken_models.stages.smoothing.markov import Markov
from harken_models.training_data.augmentation import (
    ENOUGH_EXAMPLES,
    with_mirror_image,
    with_synthetic_examples,
)
from harken_models.training_data.runs import UNLABELLED, Example, Run

_LATEST_S = 4.5
_LOOK_AHEAD_S = 2.0
"""Markov smoothing looks this far ahead, or less if a label would be later than `_LATEST_S`."""


def fit_examples(recipe: Recipe, runs: Sequence[Run]) -> Model:
    """Return a model of those labels that give segments."""
    segmenter, rate_hz = recipe.fitted_segmenter(runs), recipe.rate_hz
    copies = [with_mirror_image(run, recipe.channels, recipe.mirror_axis) for run in runs]
    cut = [[segmenter.examples_in(run, rate_hz) for run in both] for both in copies]
    # A segment's mirror image goes right beside it, so that no method's tuning can part them.
    examples = [e for both in cut for e in sorted(itertools.chain(*both), key=lambda e: e[0].first)]
    labels = set(labels_of(examples, recipe.labels))
    if segmenter.has_background and UNKNOWN not in labels:
        raise TooLittleDataError(
            f"{segmenter.name} learns from unlabelled rows what is no gesture, and there are "
            "none; record other movement too, or use --segment match"
        )
    if len(labels) < recipe.method.fewest_classes:
        raise TooLittleDataError(segmenter.why_none(sorted(set(recipe.labels) - labels)))
    if recipe.augment:
        examples = _augmented(recipe, segmenter, examples, list(itertools.chain(*copies)))
    method = clone(recipe.method).fit(*to_learn(recipe.method, examples, recipe.labels))
    smoothing: Smoothing = recipe.vote or _markov(recipe, segmenter, [both[0] for both in cut])
    return recipe.model(segmenter, method, smoothing)


def teach_examples(model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Model:
    """Return a model that also knows the examples in some runs."""
    segmenter, examples = examples_to_teach(model, runs)
    if left_out := sorted(set(taught) - set(labels_of(examples, taught))):
        raise TooLittleDataError(segmenter.why_none(left_out))
    segments, labels = to_learn(model.method, examples, taught)
    new = replace(model, segmenter=segmenter, method=model.method.taught(segments, labels))
    if model.discoverer and (known := model.discoverer.mixture):
        table = mixture.features_of(Motion(model.channels), segments)
        known = known.taught(table, np.array(labels))
        new = replace(new, discoverer=msgspec.structs.replace(model.discoverer, mixture=known))
    return new


def examples_to_teach(model: Model, runs: Sequence[Run]) -> tuple[Segmenter, list[Example]]:
    """Return the model's segmenter, widened to suit some runs, and the examples that it cuts."""
    axis = model.provenance.mirror_axis
    copies = [copy for run in runs for copy in with_mirror_image(run, model.channels, axis)]
    segmenter = model.segmenter.widened(copies, model.channels, model.rate_hz)
    return segmenter, [e for run in copies for e in segmenter.examples_in(run, model.rate_hz)]


def labels_of(examples: Sequence[Example], labels: Sequence[str]) -> list[str]:
    """Return each example's label. The background is learnt as `unknown`."""
    return [UNKNOWN if target == UNLABELLED else labels[target] for _, target in examples]


def to_learn(
    method: Method[Any], examples: Sequence[Example], labels: Sequence[str]
) -> tuple[list[Samples], list[str]]:
    """Return a method's `X` and `y`. One that warps needs no synthetic examples."""
    segments, own = [segment.samples for segment, _ in examples], labels_of(examples, labels)
    warps = method.usual_novelty_limit() is not None
    return (
        (segments, own) if warps else with_synthetic_examples(segments, own, method.channels or ())
    )


def _augmented(
    recipe: Recipe, segmenter: Segmenter, examples: list[Example], runs: Sequence[Run]
) -> list[Example]:
    """Add the examples of varied copies. No more are cut than the method has use for."""
    counts = Counter(target for _, target in examples)
    if max(counts.values()) < ENOUGH_EXAMPLES:  # these get synthetic examples instead
        return examples
    wanted = recipe.method.most_examples() / len(counts) / (1 + recipe.copies)
    sparse, factor = segmenter.sparser(int(min(counts.values()) / wanted))
    augmenter = recipe.augmenter()
    pieces = (p for run in runs for _ in range(recipe.copies) for p in augmenter.copy_of(run))
    varied = [e for piece in pieces for e in sparse.examples_in(piece, recipe.rate_hz)]
    kept = np.random.default_rng(0).random(len(examples)) < 1 / factor
    return [*itertools.compress(examples, kept), *(e for e in varied if e[1] in counts)]


def _markov(recipe: Recipe, segmenter: Segmenter, runs: list[list[Example]]) -> Markov:
    examples = list(itertools.chain(*runs))
    step_s = np.median([segment.end - segment.first for segment, _ in examples]) / recipe.rate_hz
    ahead_s = recipe.look_ahead_s
    if ahead_s is None:
        ahead_s = min(_LATEST_S - segmenter.wait_s, _LOOK_AHEAD_S)
        ahead_s = max(ahead_s, recipe.kind.least_look_ahead * step_s)
    present = sorted({target for _, target in examples} - {UNLABELLED})
    places = {target: place for place, target in enumerate([*present, UNLABELLED])}
    sequences = [[places[target] for _, target in run] for run in runs]
    return Markov.learn(sequences, len(present), min(int(ahead_s / step_s + 0.01), 999))
