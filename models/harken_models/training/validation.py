"""Tries a recipe on data held out from it, to measure it and to set its rejection threshold."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from harken_models.arrays import Times
from harken_models.evaluation.scores import accuracy, macro_f1
from harken_models.events import UNKNOWN, Activity
from harken_models.model import Model, Validation
from harken_models.recogniser import Recogniser
from harken_models.segmenters import Segment
from harken_models.training.folds import by_subject, in_time
from harken_models.training.recipe import Recipe, TooLittleDataError, target_of
from harken_models.training.runs import UNLABELLED, Run

Progress = Callable[[str, int, int], None]
"""Told what is being done, how many of its steps are done, and how many there are."""

_FOLDS = 4


class Trial(NamedTuple):
    """How a recipe did, and the novelty of each held-out segment that it should have known."""

    validation: Validation | None
    novelty: Times


def validate(recipe: Recipe, runs: Sequence[Run], progress: Progress) -> Trial:
    """Validate across people where every label has several of them, and else across time."""
    wearers = {(span.target, run.subject) for run in runs for span in run.spans()}
    across_people = np.bincount([target for target, _ in wearers]).min() > 1
    folds = (by_subject if across_people else in_time)(runs, _FOLDS)

    confusion = np.zeros((len(recipe.labels), len(recipe.labels) + 1))
    novelty = [np.empty(0)]
    for done, fold in enumerate(folds):
        progress("Validating", done, len(folds))
        try:
            model = recipe.fit(fold.known)
        except TooLittleDataError:
            continue
        for run in fold.held_out:
            confusion += _confusion(model, run, recipe.labels) / recipe.rate_hz
            novelty.append(_novelty(model, run, recipe.labels))
    progress("Validating", len(folds), len(folds))

    if not confusion[:, :-1].any():
        return Trial(None, np.empty(0))
    validation = Validation(
        split="subject" if across_people else "within",
        folds=len(folds),
        accuracy=round(accuracy(confusion), 4),
        macro_f1=round(macro_f1(confusion), 4),
        confusion_s=confusion.round(1).tolist(),
    )
    return Trial(validation, np.concatenate(novelty))


def _confusion(model: Model, run: Run, labels: Sequence[str]) -> Times:
    """Replay a run through the recogniser, and count its samples by true and given label."""
    recogniser = Recogniser(model)
    times = np.arange(len(run.samples)) / model.rate_hz
    given = np.full(len(times), len(labels))
    for event in recogniser.push(times, run.samples) + recogniser.finish():
        if isinstance(event, Activity) and event.final and event.label != UNKNOWN:
            first, last = round(event.start * model.rate_hz), round(event.end * model.rate_hz)
            given[first : last + 1] = labels.index(event.label)
    confusion = np.zeros((len(labels), len(labels) + 1))
    labelled = run.targets != UNLABELLED
    np.add.at(confusion, (run.targets[labelled], given[labelled]), 1)
    return confusion


def _novelty(model: Model, run: Run, labels: Sequence[str]) -> Times:
    cuts = model.segmenter.cutter(model.rate_hz).push(run.samples, ends_run=True)
    known = {labels.index(label) for label in model.labels}
    return model.method.novelty(
        cut.samples for cut in cuts if isinstance(cut, Segment) and target_of(cut, run) in known
    )
