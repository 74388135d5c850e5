"""Measures a way of training on folds, or a model as it is, always through the live path."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from harken_models.channels import unit_of
from harken_models.errors import ModelError, TooLittleDataError
from harken_models.evaluation.measures import Scores, score
from harken_models.evaluation.replay import Replay, Truth, replay
from harken_models.events import UNKNOWN
from harken_models.model import Model
from harken_models.training.choices import choose_labels
from harken_models.training.folds import by_subject, has_several_people, in_time
from harken_models.training.runs import LabelledRecording

Trainer = Callable[[Sequence[LabelledRecording]], Model]
Fold = tuple[list[Truth], list[Truth]]


@dataclass(frozen=True)
class Evaluation:
    """The scores, what they were taken from, and the last model that was tried."""

    name: str
    split: str | None
    folds: int
    scores: Scores
    replays: list[Replay]
    model: Model

    def summary(self) -> dict[str, Any]:
        """Return the scores as plain data."""
        head = {"name": self.name, "split": self.split, "folds": self.folds}
        return head | dict(msgspec.to_builtins(self.scores))


class Split:
    """Folds on which any number of ways of training can be measured alike.

    `subject` holds whole people out. `within` trains on part of a person's own time and tests on
    the rest. With neither given, it is `subject` if there are people enough. `folder` holds out
    each of `folders` in turn, which names the folder of every recording.
    """

    def __init__(
        self,
        recordings: Sequence[LabelledRecording],
        kind: str | None = None,
        folds: int | None = None,
        labels: Sequence[str] | None = None,
        folders: Sequence[str] = (),
    ) -> None:
        names = choose_labels(recordings, labels)
        truths = [Truth.of(recording, names) for recording in recordings]
        if kind == "folder":
            self.kind, self._folds = kind, _by_folder(truths, folders)
            self.folds = len(self._folds)
            return
        truths = [truth for truth in truths if truth.spans]
        self.kind = kind or ("subject" if has_several_people(truths) else "within")
        if self.kind == "subject":
            if not has_several_people(truths):
                raise ModelError("most labels have only one subject; use --split within")
            self._folds = by_subject(truths, folds or 4)
            self.folds = len(self._folds)
            return
        self.folds = folds or 3
        # Recordings with no subject are one person's here, or none would have a second label.
        whose = {recording.name: recording.subject for recording in recordings}
        people = [
            [t for t in truths if whose[t.name] == who] for who in dict.fromkeys(whose.values())
        ]
        self._folds = [fold for own in people if own for fold in in_time(own, self.folds)]

    def evaluate(
        self,
        name: str,
        train: Trainer,
        progress: Callable[[int, int], None] = lambda *_: None,
        *,
        timed: bool = True,
    ) -> Evaluation:
        """Train on each fold's known part, and replay the part that it holds out."""
        replays, model = [], None
        for done, (known, held_out) in enumerate(self._folds):
            progress(done, len(self._folds))
            try:
                model = train(known)
            except TooLittleDataError as error:
                subjects = ", ".join(sorted({truth.subject for truth in held_out})[:3])
                raise ModelError(f"with part of the data ({subjects}) held out, {error}") from None
            replays += [replay(model, truth, timed=timed) for truth in held_out]
        progress(len(self._folds), len(self._folds))
        if model is None:
            raise ModelError("there is too little data to hold any out; record more")
        return Evaluation(name, self.kind, self.folds, score(replays), replays, model)


def _by_folder(truths: Sequence[Truth], folders: Sequence[str]) -> list[Fold]:
    """Hold out each folder, and score it as one subject. Two folders' `s01` are two people."""
    pairs = [(folder, truth) for folder, truth in zip(folders, truths, strict=True) if truth.spans]
    names = list(dict.fromkeys(folder for folder, _ in pairs))
    if len(names) < 2:
        raise ModelError("--split folder needs labelled recordings in two folders or more")
    return [
        (
            [replace(t, subject=f"{folder}/{t.subject}") for folder, t in pairs if folder != name],
            [replace(t, subject=name) for folder, t in pairs if folder == name],
        )
        for name in names
    ]


def evaluate_model(
    model: Model,
    recordings: Sequence[LabelledRecording],
    labels: Sequence[str] | None = None,
    renamed: Mapping[str, str] | None = None,
) -> Evaluation:
    """Replay recordings through a model. A label that the model lacks counts against it.

    `renamed` says what some of the model's labels are called in the recordings.
    """
    renamed = renamed or {}
    own = sorted({renamed.get(label, label) for label in model.labels} - {UNKNOWN})
    found = {label for recording in recordings for _, _, label in recording.labels} - {UNKNOWN}
    if not found & set(labels or own):
        known = ", ".join(labels or own)
        raise ModelError(
            f"the recordings have none of the labels {known}, so there is nothing to score; "
            "--map OLD=NEW renames them"
        )
    names = sorted(set(labels or found | set(own)))
    replays = [replay(model, Truth.of(r, names), renamed=renamed) for r in recordings]
    return Evaluation(model.name, None, 0, score(replays), replays, model)


def unit_subsets(channels: Sequence[str], largest: int) -> Iterator[tuple[str, ...]]:
    """Yield every set of a rig's units up to a size."""
    units = [unit for unit in dict.fromkeys(map(unit_of, channels)) if unit]
    if len(units) < 2:
        raise ModelError("ranking units needs a rig of several, with channels such as torso.acc_x")
    for size in range(1, min(largest, len(units)) + 1):
        yield from itertools.combinations(units, size)
