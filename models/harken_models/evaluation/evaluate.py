"""Measures a way of training on folds, or a model as it is, always through the live path."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from harken_models.errors import ModelError, TooLittleDataError
from harken_models.evaluation.measures import Scores, score
from harken_models.events import UNKNOWN
from harken_models.model import Model
from harken_models.signal.channels import unit_of
from harken_models.training.choices import choose_labels
from harken_models.training.folds import by_subject, has_several_people, in_time
from harken_models.training.replay import Replay, Truth, replay
from harken_models.training.train import NOT_VALIDATED, train
from harken_models.training_data.runs import LabelledRecording

Trainer = Callable[[Sequence[LabelledRecording]], Model]
Fold = tuple[list[Truth], list[Truth]]


@dataclass(frozen=True, repr=False)
class Evaluation:
    """How well a model, or a way of training, labels some recordings. `evaluate` makes it.

    Attributes:
        name: The name of the model, or of the method.
        split: What was held out: `subject`, `within` or `folder`. It is None for a given model.
        folds: The number of folds, or 0 for a given model.
        accuracy: The share of labelled time that got its right label.
        macro_f1: The mean F1 of the labels.
        warnings: What `train` warned of in any fold, and whether the segmenter suits the labels.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import evaluate, load_model
        >>> result = evaluate(read_recordings("session.csv"), load_model("mine.harken"))
        >>> result.accuracy > 0.9
        True
        >>> sorted(result.summary()["classes"]["curl"])
        ['f1', 'precision', 'seconds', 'sensitivity', 'specificity']
    """

    name: str
    split: str | None
    folds: int
    scores: Scores
    replays: list[Replay]
    model: Model
    warnings: tuple[str, ...] = ()
    parts: tuple[tuple[str, str], ...] = ()
    """The names of each fold's method and segmenter."""

    def __repr__(self) -> str:
        held_out = f" on {self.folds} folds ({self.split})" if self.split else ""
        return (
            f"<Evaluation of {self.name}{held_out}: "
            f"accuracy {self.accuracy:.1%}, macro-F1 {self.macro_f1:.1%}>"
        )

    @property
    def accuracy(self) -> float:
        """The share of labelled time that got its right label."""
        return self.scores.accuracy

    @property
    def macro_f1(self) -> float:
        """The mean F1 of the labels."""
        return self.scores.macro_f1

    @property
    def method(self) -> str:
        """The method's name. `auto` may choose several, one in each fold, which `/` parts."""
        return _names(method for method, _ in self.parts) or self.model.method.name

    @property
    def segmenter(self) -> str:
        """The segmenter's name, in the same way."""
        return _names(segmenter for _, segmenter in self.parts) or self.model.segmenter.name

    def summary(self) -> dict[str, Any]:
        """Return all the figures as plain data: what `harken evaluate --json` prints."""
        head = {"name": self.name, "split": self.split, "folds": self.folds}
        head |= {"method": self.method, "segmenter": self.segmenter}
        return head | dict(msgspec.to_builtins(self.scores)) | {"warnings": list(self.warnings)}


def _names(names: Iterable[str]) -> str:
    return "/".join(dict.fromkeys(names))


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
        trainer: Trainer,
        progress: Callable[[int, int], None] = lambda *_: None,
        *,
        timed: bool = True,
    ) -> Evaluation:
        """Train on each fold's known part, and replay the part that it holds out."""
        replays, model, parts, warnings = [], None, [], []
        for done, (known, held_out) in enumerate(self._folds):
            progress(done, len(self._folds))
            try:
                model = trainer(known)
            except TooLittleDataError as error:
                subjects = ", ".join(sorted({truth.subject for truth in held_out})[:3])
                raise ModelError(f"with part of the data ({subjects}) held out, {error}") from None
            replays += [replay(model, truth, timed=timed) for truth in held_out]
            parts.append((model.method.name, model.segmenter.name))
            warnings += [text for text in model.provenance.warnings if text != NOT_VALIDATED]
        progress(len(self._folds), len(self._folds))
        if model is None:
            raise ModelError("there is too little data to hold any out; record more")
        scores = score(replays)
        if model.segmenter.name == "cycle":
            warnings += _unsuited_to_repetitions(scores, model)
        said = tuple(dict.fromkeys(warnings))
        return Evaluation(name, self.kind, self.folds, scores, replays, model, said, tuple(parts))


def evaluate(
    recordings: Sequence[LabelledRecording],
    model: Model | None = None,
    *,
    split: str | None = None,
    folds: int | None = None,
    folders: Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
    **training: Any,
) -> Evaluation:
    """Measure a model, or a way of training, by replaying recordings as if they were live.

    With no model, it trains on part of the recordings and tests on the rest, fold after fold.

    Args:
        recordings: Labelled recordings, as `harken_drivers.read_recordings` gives them.
        model: A model to measure as it is. It should not have been trained on these recordings.
        split: `subject` holds out whole people, and is the default if there are several. `within`
            holds out part of each person's own time. `folder` holds out each of `folders`.
        folds: The number of folds: by default 4 for `subject`, and 3 for `within`.
        folders: For each recording, the name of the device or the study that it is from.
        labels: Score these labels alone.
        **training: The arguments of `train`, such as `method="forest"`.

    Raises:
        ModelError: If the arguments contradict each other, or there is too little data.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> from harken_models import evaluate
        >>> result = evaluate(read_recordings("recordings/"), method="sax", folds=2)
        >>> result.split, result.accuracy > 0.9
        ('subject', True)
    """
    if model:
        if split or folds or folders or training:
            raise ModelError(
                "a model is measured as it is, so give no options of training or folds"
            )
        return evaluate_model(model, recordings, labels)
    kind = split or ("folder" if folders else None)
    if kind not in (None, "subject", "within", "folder"):
        raise ModelError(f"split is subject, within or folder, not {kind!r}")
    if folds is not None and (folds < 2 or kind == "folder"):
        raise ModelError("folds is 2 or more, and is not given with folders")
    if len(folders or ()) != (len(recordings) if kind == "folder" else 0):
        raise ModelError("folders goes with split='folder', and has a name for each recording")
    folded = Split(recordings, kind, folds, labels, folders or ())
    return folded.evaluate(training.get("method", "auto"), trainer_for(recordings, training))


def trainer_for(recordings: Sequence[LabelledRecording], arguments: Mapping[str, Any]) -> Trainer:
    """Return `train` with some arguments, and without the work that no fold would use."""
    settings = dict(arguments.get("settings") or {})
    if len({tuple(recording.channels) for recording in recordings}) == 1:
        settings.setdefault("fallback", False)  # no recording lacks the gyroscope
    return functools.partial(train, **{**arguments, "settings": settings, "validate": False})


def _unsuited_to_repetitions(scores: Scores, model: Model) -> list[str]:
    """Warn of labels that were learnt from a few chance repetitions, and so are seldom given."""
    rows = zip(scores.labels, scores.confusion_s, strict=True)
    missed = [label for label, row in rows if label in model.labels and row[-1] > 0.8 * sum(row)]
    advice = "cycle labels only repetitions, so use --segment window for what does not repeat"
    return [f"most of {', '.join(missed)} got no label; {advice}"] if missed else []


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
            f"the recordings have none of the labels {known}, so there is nothing to score "
            f"{model.name} on; --map OLD=NEW renames them"
        )
    names = sorted(set(labels or found | set(own)))
    replays = [replay(model, Truth.of(r, names), renamed=renamed) for r in recordings]
    return Evaluation(model.name, None, 0, score(replays), replays, model)


def unit_subsets(channels: Sequence[str], largest: int) -> Iterator[tuple[str, ...]]:
    """Yield every set of a rig's units up to a size, and then all of them, as a yardstick."""
    units = [unit for unit in dict.fromkeys(map(unit_of, channels)) if unit]
    if len(units) < 2:
        raise ModelError("ranking units needs a rig of several, with channels such as torso.acc_x")
    for size in range(1, min(largest, len(units) - 1) + 1):
        yield from itertools.combinations(units, size)
    yield tuple(units)
