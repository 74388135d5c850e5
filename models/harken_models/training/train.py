"""Trains a model: chooses its inputs, fits it, validates it and sets what it rejects."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from harken_models.channels import kind_of
from harken_models.errors import ModelError, TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.model import Model, Provenance
from harken_models.segmenters import SEGMENTERS
from harken_models.training import auto, choices, rejection, routines, validation
from harken_models.training.recipe import Recipe, Wishes, examples_in
from harken_models.training.runs import LabelledRecording, Run, labelled_s, runs_of

_LEAST_S = 0.5
_NOT_VALIDATED = (
    "there is too little data to hold any out, so the model is not validated; record more of "
    "each label"
)
_READS_BEARING = (
    "the model reads which way the wearer faces; unless the recordings face many ways, train with "
    "--channels acc,gyro"
)


def train(
    recordings: Sequence[LabelledRecording],
    *,
    method: str = "auto",
    segment: str | None = None,
    labels: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    vote: int | None = None,
    reject: float = 0.02,
    mirror: bool = False,
    any_orientation: bool = False,
    settings: Mapping[str, Any] | None = None,
    validate: bool = True,
    progress: validation.Progress = lambda *_: None,
) -> Model:
    """Train a model. The same recordings and arguments give the same model.

    Args:
        recordings: Labelled recordings, as `harken_drivers.read_recordings` gives them.
        method: The name of a method, or `auto` for whichever validates best.
        segment: The name of a segmenter, if not the method's own.
        labels: Train on these labels alone.
        channels: Train on these channels, sensors or units alone.
        vote: Smooth by the majority vote over so many segments.
        reject: The share of known movement that may be called `unknown`; 0 for none.
        mirror: Train on a mirrored copy too, so that the model suits either wrist.
        any_orientation: Make the model suit a device that is worn any way up.
        settings: Those that `--set` takes.
        validate: Measure the model on held-out data even if `reject` does not need that.
        progress: Told what is being done, how many of its steps are done, and how many there are.

    Raises:
        ModelError: If an argument or the data is unusable.
    """
    if not 0 <= reject < 1:
        raise ModelError(f"--reject is a share from 0 up to 1, such as 0.02, not {reject}")
    settings = dict(settings or {}) | ({"any_orientation": True} if any_orientation else {})
    labels = choices.choose_labels(recordings, labels)
    groups = choices.choose_groups(settings["groups"], labels) if "groups" in settings else {}
    routine_names = choices.choose_routines(recordings)
    unlabelled = [r for r in recordings if not r.labels or all(s[2] == UNKNOWN for s in r.labels)]
    if segment not in SEGMENTERS or not SEGMENTERS[segment].has_background:
        recordings = [r for r in recordings if any(label in labels for _, _, label in r.labels)]
    usable, warnings = choices.choose_channels(recordings, channels)
    wishes = Wishes(
        labels=labels,
        channels=usable,
        channels_are_named=bool(channels),
        usual_hz=choices.choose_rate_hz(recordings),
        vote=vote,
        mirror=mirror,
        settings=settings,
    )

    @functools.lru_cache(maxsize=1)
    def runs_at(names: tuple[str, ...], rate_hz: float, known: tuple[str, ...]) -> list[Run]:
        return [run for r in recordings for run in runs_of(r, names, rate_hz, known, routine_names)]

    def runs_for(recipe: Recipe) -> list[Run]:
        return runs_at(recipe.channels, recipe.rate_hz, tuple(recipe.labels))

    choice = auto.choose(wishes, segment, runs_for, progress) if method == "auto" else None
    recipe = choice.recipe if choice else Recipe.of(wishes, method, segment)
    _require_enough(labelled_s(runs_for(recipe), recipe.labels, recipe.rate_hz))
    progress("Training", 0, 1)
    model = recipe.fit(runs_for(recipe))
    progress("Training", 1, 1)
    if left_out := sorted(set(labels) - set(model.labels)):
        warnings.append(model.segmenter.why_none(left_out))
        recipe = replace(recipe, labels=model.labels)

    trial = validation.NO_TRIAL
    if (validate or reject) and _can_hold_out(model, runs_for(recipe)):
        trial = validation.validate(
            recipe, runs_for(recipe), functools.partial(progress, "Validating")
        )
    background = runs_for(recipe) + _runs_in(model, unlabelled)
    model = rejection.with_limits(
        model,
        runs_for(recipe),
        trial,
        reject=reject,
        background=background,
        discovery=recipe.discovery,
    )
    if (validate or reject) and not trial.validation:
        warnings.append(_NOT_VALIDATED)
    if routine_names and recipe.bag != 0:
        progress("Learning routines", 0, 1)
        sequences = routines.held_out_sequences(recipe, runs_for(recipe), model)
        model = replace(
            model, routines=routines.learn_routines(routine_names, sequences, recipe.bag)
        )
        progress("Learning routines", 1, 1)
    if not any_orientation and any(kind_of(c) in ("mag", "quat", "yaw") for c in recipe.channels):
        warnings.append(_READS_BEARING)
    provenance = Provenance(
        recordings=len(recordings),
        subjects=len({recording.subject for recording in recordings}),
        labelled_s=labelled_s(runs_for(recipe), recipe.labels, recipe.rate_hz),
        reject=float(reject),
        mirror_axis=recipe.mirror_axis,
        validation=trial.validation,
        tried=choice.tried if choice else {},
        choice=choice.reason if choice else None,
        warnings=warnings,
    )
    return replace(model, groups=groups, provenance=provenance)


def _runs_in(model: Model, recordings: Sequence[LabelledRecording]) -> list[Run]:
    fitting = (r for r in recordings if set(model.channels) <= set(r.channels))
    return [run for r in fitting for run in runs_of(r, model.channels, model.rate_hz, ())]


def _can_hold_out(model: Model, runs: Sequence[Run]) -> bool:
    """An activity can be cut in two, but the only take of a gesture cannot."""
    if model.segmenter.gives_activities or model.segmenter.has_background:
        return True
    examples = sum(len(examples_in(run, model.segmenter, model.rate_hz)) for run in runs)
    return examples >= 2 * len(model.labels)


def _require_enough(seconds: dict[str, float]) -> None:
    if sorted(seconds.values())[-2] < _LEAST_S:
        least = min(seconds, key=seconds.__getitem__)
        raise TooLittleDataError(
            f"there is too little data: {least} has only {seconds[least]:g} s; record each "
            "label for at least ten seconds"
        )
