"""Trains a model: chooses its inputs, fits it, validates it and sets what it rejects."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from harken_models.base.recipe import Recipe
from harken_models.errors import ModelError, TooLittleDataError
from harken_models.events import UNKNOWN
from harken_models.kinds import ALL_METHODS, SEGMENTERS
from harken_models.methods.estimator import clone
from harken_models.model import Model, Provenance
from harken_models.segmenter import Segmenter
from harken_models.signal.channels import kind_of, without_gyroscopes
from harken_models.signal.sensors import ACCELEROMETERS, BEARINGS
from harken_models.training import auto, choices, rejection, routines, validation
from harken_models.training.calibration import learn_calibration
from harken_models.training.request import Request, recipe_of
from harken_models.training_data.runs import LabelledRecording, Run, labelled_s, runs_of

_LEAST_S = 0.5
NOT_VALIDATED = (
    "there is too little data to hold any out, so the model is not validated; record more of "
    "each label"
)
_MATCH_NEEDS_DIRECTION = (
    "--segment match tells gestures apart by their direction, so it cannot have --any-orientation; "
    "it allows for a tilt of 60° by itself, and --segment burst allows for any"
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

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import train
        >>> train(read_recordings("recordings/"), method="sax").labels
        ('curl', 'wave')
    """
    if not 0 <= reject < 1:
        raise ModelError(f"--reject is a share from 0 up to 1, such as 0.02, not {reject}")
    settings = dict(settings or {}) | ({"any_orientation": True} if any_orientation else {})
    if segment == "match" and settings.get("any_orientation"):
        raise ModelError(_MATCH_NEEDS_DIRECTION)
    labels = choices.choose_labels(recordings, labels)
    groups = choices.choose_groups(settings["groups"], labels) if "groups" in settings else {}
    routine_names = choices.choose_routines(recordings)
    every = recordings
    unlabelled = [r for r in recordings if not r.labels or all(s[2] == UNKNOWN for s in r.labels)]
    if method == "auto" and segment is None and vote is None and not any_orientation:
        segment = auto.segmenter_for(recordings, labels, settings, channels)
    segmenter = SEGMENTERS.get(segment or "", Segmenter)
    if not segmenter.needs_unlabelled:
        if len(labels) == 1:
            method, segment = _for_one_label(labels[0], method, segment, segmenter)
        recordings = [r for r in recordings if any(label in labels for _, _, label in r.labels)]
    usable, warnings = choices.choose_channels(recordings, channels)
    request = Request(
        labels=labels,
        channels=usable,
        channels_are_named=bool(channels),
        usual_hz=choices.choose_rate_hz(recordings),
        vote=vote,
        mirror=mirror,
        settings=settings,
    )

    task = _Task(recordings, unlabelled, routine_names, reject, validate, progress)
    if segmenter.reads_unlabelled:
        task.recordings = [r for r in every if set(usable) <= set(r.channels)]
    choice = auto.choose(request, segment, task.runs_for, progress) if method == "auto" else None
    recipe = choice.recipe if choice else recipe_of(request, method, segment)
    model = task.learn(recipe)
    warnings += model.provenance.warnings
    if not any_orientation and any(kind_of(c) in BEARINGS for c in recipe.channels):
        warnings.append(_READS_BEARING)
    provenance = msgspec.structs.replace(
        model.provenance,
        tried=choice.tried if choice else {},
        choice=choice.reason if choice else None,
        warnings=warnings,
    )
    fallback = task.learn_fallback(recipe) if settings.get("fallback", True) else None
    fallback = fallback and replace(fallback, groups=groups)
    return replace(model, groups=groups, provenance=provenance, fallback=fallback)


def _for_one_label(
    label: str, method: str, segment: str | None, segmenter: type[Segmenter]
) -> tuple[str, str | None]:
    """Few methods can tell one label from all that they were not shown."""
    able = [name for name, kind in ALL_METHODS.items() if kind.fewest_classes == 1]
    if method == "auto":
        suited = (name for name in segmenter.method_hints if name in able)
        return next(suited, "sax"), segment or "window"
    if method not in able and not segmenter.reads_unlabelled:  # or that may be a second class
        raise TooLittleDataError(
            f"{label} is the only label, and {method} needs two; record another movement too, or "
            "use --method sax"
        )
    return method, segment


@dataclass
class _Task:
    """The data of one training, and what is asked of every model that is made of it."""

    recordings: Sequence[LabelledRecording]
    unlabelled: Sequence[LabelledRecording]
    routine_names: list[str]
    reject: float
    validate: bool
    progress: validation.Progress
    _latest_runs: tuple[object, list[Run]] | None = None

    def runs_for(self, recipe: Recipe) -> list[Run]:
        """Return the recordings as a recipe reads them."""
        form = (recipe.channels, recipe.rate_hz, tuple(recipe.labels))
        if self._latest_runs is None or self._latest_runs[0] != form:
            runs = [run for r in self.recordings for run in runs_of(r, *form, self.routine_names)]
            self._latest_runs = form, runs
        return self._latest_runs[1]

    def learn_fallback(self, recipe: Recipe) -> Model | None:
        """Train again without the gyroscopes, if there are any and acceleration is left."""
        channels = tuple(without_gyroscopes(recipe.channels))
        if channels == recipe.channels or not set(ACCELEROMETERS) & set(map(kind_of, channels)):
            return None

        def progress(stage: str, done: int, total: int) -> None:
            self.progress(f"{stage} without the gyroscope", done, total)

        method = clone(recipe.method).set_params(channels=channels)
        try:
            return replace(self, progress=progress).learn(
                replace(recipe, channels=channels, method=method)
            )
        except TooLittleDataError:  # only the gyroscope shows the movements
            return None

    def learn(self, recipe: Recipe) -> Model:
        """Fit a recipe, validate it, and set its limits, its calibration and its routines."""
        _require_enough(labelled_s(self.runs_for(recipe), recipe.labels, recipe.rate_hz))
        self.progress("Training", 0, 1)
        model, warnings = recipe.fit(self.runs_for(recipe)), []
        self.progress("Training", 1, 1)
        if left_out := sorted(set(recipe.labels) - set(model.labels)):
            warnings.append(model.segmenter.why_none(left_out))
            recipe = replace(recipe, labels=model.labels)

        runs, trial = self.runs_for(recipe), validation.NO_TRIAL
        if self.validate or self.reject:
            if model.kind.can_hold_out(model, runs):
                report = functools.partial(self.progress, "Validating")
                trial = validation.validate(recipe, runs, report)
            if not trial.validation:
                warnings.append(NOT_VALIDATED)
        warnings += model.kind.faults(model)
        if not model.kind.limits_itself:
            model = rejection.with_limits(
                model,
                runs,
                trial,
                reject=self.reject,
                background=runs + _runs_in(model, self.unlabelled),
                discovery=recipe.discovery,
            )
            model = replace(model, calibration=learn_calibration(trial.answers, self.reject))
        if self.routine_names and recipe.bag != 0:
            self.progress("Learning routines", 0, 1)
            sequences = routines.held_out_sequences(recipe, runs, model)
            learnt = routines.learn_routines(self.routine_names, sequences, recipe.bag)
            model = replace(model, routines=learnt)
            self.progress("Learning routines", 1, 1)
        provenance = Provenance(
            recordings=len(self.recordings),
            subjects=len({recording.subject for recording in self.recordings}),
            labelled_s=labelled_s(runs, recipe.labels, recipe.rate_hz),
            reject=float(self.reject),
            mirror_axis=recipe.mirror_axis,
            validation=trial.validation,
            warnings=warnings,
        )
        return replace(model, provenance=provenance)


def _runs_in(model: Model, recordings: Sequence[LabelledRecording]) -> list[Run]:
    fitting = (r for r in recordings if set(model.channels) <= set(r.channels))
    return [run for r in fitting for run in runs_of(r, model.channels, model.rate_hz, ())]


def _require_enough(seconds: dict[str, float]) -> None:
    if sorted(seconds.values())[-2:][0] < _LEAST_S:
        least = min(seconds, key=seconds.__getitem__)
        raise TooLittleDataError(
            f"there is too little data: {least} has only {seconds[least]:g} s; record each "
            "label for at least ten seconds"
        )
