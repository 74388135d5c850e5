"""Trains a model: chooses its inputs, fits it, validates it and sets what it rejects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from harken_models.errors import ModelError
from harken_models.model import Model, Provenance
from harken_models.training.choices import choose_channels, choose_labels, choose_rate_hz
from harken_models.training.recipe import Recipe
from harken_models.training.runs import LabelledRecording, Run, runs_of
from harken_models.training.validation import Progress, validate


def train(
    recordings: Sequence[LabelledRecording],
    *,
    method: str = "sax",
    segment: str | None = None,
    labels: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    vote: int | None = None,
    reject: float = 0.02,
    mirror: bool = False,
    settings: Mapping[str, Any] | None = None,
    progress: Progress = lambda *_: None,
) -> Model:
    """Train a model. The same recordings and arguments give the same model.

    Args:
        recordings: Labelled recordings, as `harken_drivers.read_recordings` gives them.
        method: The name of a method.
        segment: The name of a segmenter, if not the method's own.
        labels: Train on these labels alone.
        channels: Train on these channels, sensors or units alone.
        vote: Smooth by the majority vote over so many segments.
        reject: The share of known movement that may be called `unknown`; 0 for none.
        mirror: Train on a mirrored copy too, so that the model suits either wrist.
        settings: Those of the method and the segmenter, `rate_hz` and `mirror_axis`.
        progress: Told what is being done, how many of its steps are done, and how many there are.

    Raises:
        ModelError: If an argument or the data is unusable.
    """
    if not 0 <= reject < 1:
        raise ModelError(f"--reject is a share from 0 up to 1, such as 0.02, not {reject}")
    settings = dict(settings or {})
    labels = choose_labels(recordings, labels)
    recordings = [r for r in recordings if any(label in labels for _, _, label in r.labels)]
    channels, warnings = choose_channels(recordings, channels)
    rate_hz = settings.pop("rate_hz") if "rate_hz" in settings else choose_rate_hz(recordings)
    if not isinstance(rate_hz, int | float) or not 1 <= rate_hz <= 2000:
        raise ModelError(f"rate_hz must be a number from 1 to 2000, not {rate_hz}")
    mirror_axis = settings.pop("mirror_axis", "x")
    recipe = Recipe.of(
        labels,
        channels,
        float(rate_hz),
        method=method,
        segment=segment,
        vote=vote,
        mirror_axis=mirror_axis if mirror else None,
        settings=settings,
    )

    runs = [run for r in recordings for run in runs_of(r, channels, recipe.rate_hz, labels)]
    progress("Training", 0, 1)
    model = recipe.fit(runs)
    progress("Training", 1, 1)
    if left_out := sorted(set(labels) - set(model.labels)):
        warnings.append(model.segmenter.why_none(left_out))
        recipe = replace(recipe, labels=model.labels)
        runs = [r for old in recordings for r in runs_of(old, channels, rate_hz, model.labels)]

    validation, novelty = validate(recipe, runs, progress)
    if validation is None:
        warnings.append(
            "there is too little data to hold any out, so the model is not validated and calls "
            "nothing unknown; record each label for longer"
        )
    provenance = Provenance(
        recordings=len(recordings),
        subjects=len({run.subject for run in runs}),
        labelled_s=_labelled_s(recipe, runs),
        reject=float(reject),
        mirror_axis=recipe.mirror_axis,
        validation=validation,
        warnings=warnings,
    )
    rejects = reject > 0 and len(novelty) > 0
    limit = float(np.quantile(novelty, 1 - reject, method="higher")) if rejects else None
    return replace(model, novelty_limit=limit, provenance=provenance)


def _labelled_s(recipe: Recipe, runs: Sequence[Run]) -> dict[str, float]:
    return {
        label: round(sum(int(np.sum(run.targets == target)) for run in runs) / recipe.rate_hz, 1)
        for target, label in enumerate(recipe.labels)
    }
