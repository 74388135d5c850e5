"""All that is measured on some replays."""

import statistics
from collections import defaultdict
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from harken_models.signal.arrays import Doubles
from harken_models.training.replay import Answer, Replay
from harken_models.training.scores import accuracy, confusion_of, macro_f1
from harken_models.training_data.runs import UNLABELLED, stretches

OVERLAPS = (10, 25, 50)


class ClassScores(msgspec.Struct):
    """One label against all the others."""

    seconds: float
    sensitivity: float
    specificity: float
    precision: float
    f1: float


class Spread(msgspec.Struct):
    """A score over subjects, each of whom counts once. `sd` is the sample's, so one has none."""

    mean: float
    sd: float | None


class Scores(msgspec.Struct):
    """Shares are from 0 to 1, and over labelled time; the manual defines each.

    `confusion_s` has a row for each true label, and a column for each label and then for none.
    """

    accuracy: float
    macro_f1: float
    span_accuracy: float
    segmental_f1: dict[str, float]
    false_events_per_hour: float
    calibration_error: float | None
    median_delay_s: float | None
    p90_delay_s: float | None
    worst_subject: str
    subjects: dict[str, dict[str, float]]
    over_subjects: dict[str, Spread]
    classes: dict[str, ClassScores]
    labels: list[str]
    confusion_s: list[list[float]]


def score(replays: Sequence[Replay]) -> Scores:
    """Score replays, of which at least one has labelled time."""
    names = list(replays[0].truth.names)
    by_subject: dict[str, Doubles] = defaultdict(lambda: np.zeros((len(names), len(names) + 1)))
    for truth, given, *_ in replays:
        by_subject[truth.subject] += confusion_of(
            truth.targets, given, truth.durations_s, len(names)
        )
    confusion = np.sum(list(by_subject.values()), axis=0)
    subjects = {
        subject: {"accuracy": round(accuracy(own), 4), "macro_f1": round(macro_f1(own), 4)}
        for subject, own in sorted(by_subject.items())
        if own.any()
    }
    delays_s = [delay_s for replay in replays for delay_s in replay.delays_s]
    median_s, p90_s = (
        np.percentile(delays_s, [50, 90]).round(2).tolist() if delays_s else (None, None)
    )
    matches = [_match(replay) for replay in replays]
    best, true_spans = np.concatenate([m[0] for m in matches]), sum(m[1] for m in matches)
    false_events = sum(m[2] for m in matches)
    scored_s = float(sum(r.truth.durations_s[_scored(r)].sum() for r in replays))
    return Scores(
        accuracy=round(accuracy(confusion), 4),
        macro_f1=round(macro_f1(confusion), 4),
        span_accuracy=round(float(np.mean([hit for r in replays for hit in _spans_right(r)])), 4),
        segmental_f1={
            str(percent): round(
                2 * int(np.sum(best >= percent / 100)) / (len(best) + true_spans), 4
            )
            for percent in OVERLAPS
        },
        false_events_per_hour=round(false_events / scored_s * 3600, 1),
        calibration_error=calibration_error([a for replay in replays for a in replay.answers]),
        median_delay_s=median_s,
        p90_delay_s=p90_s,
        worst_subject=min(subjects, key=lambda subject: subjects[subject]["accuracy"]),
        subjects=subjects,
        over_subjects={
            figure: _spread_of([own[figure] for own in subjects.values()])
            for figure in ("accuracy", "macro_f1")
        },
        classes={
            name: _of_class(confusion, n) for n, name in enumerate(names) if confusion[n].any()
        },
        labels=names,
        confusion_s=confusion.round(2).tolist(),
    )


def calibration_error(answers: Sequence[Answer]) -> float | None:
    """Return how far confidence is from the share that is right: the mean over its ten bands."""
    answers = [answer for answer in answers if answer.is_activity] or answers
    if not answers:
        return None
    confidence, right, weights = np.array([(a.confidence, a.right, a.weight) for a in answers]).T
    bands = np.minimum(10 * confidence, 9).astype(int)
    excess = np.bincount(bands, weights * (confidence - right))
    return round(float(np.abs(excess).sum() / weights.sum()), 4)


def _spread_of(shares: Sequence[float]) -> Spread:
    sd = round(statistics.stdev(shares), 4) if len(shares) > 1 else None
    return Spread(round(statistics.mean(shares), 4), sd)


def _of_class(confusion: Doubles, label: int) -> ClassScores:
    right, true, given = confusion[label, label], confusion[label].sum(), confusion[:, label].sum()
    others = confusion.sum() - true
    shares = (
        right / true,
        1 - (given - right) / others if others else 1,
        right / given if given else 0,
        2 * right / (true + given),
    )
    return ClassScores(round(float(true), 1), *(round(float(share), 4) for share in shares))


def _spans_right(replay: Replay) -> list[bool]:
    spans = replay.truth.spans
    return [np.bincount(replay.given[first:end]).argmax() == target for first, end, target in spans]


def _scored(replay: Replay) -> NDArray[np.bool_]:
    """Anything may happen in unlabelled time, unless it is the background."""
    return np.asarray((replay.truth.targets != UNLABELLED) | replay.has_background)


def _match(replay: Replay) -> tuple[Doubles, int, int]:
    """Pair each true span with the given one of its label that overlaps it best.

    Returns each given span's overlap with its pair (0 if it has none), the number of true spans,
    and the number of given spans that touch no true one of their label.
    """
    labelled = _scored(replay)
    if not labelled.any():
        return np.empty(0), 0, 0
    true, given = replay.truth.targets[labelled], replay.given[labelled]
    clock = np.append(0, np.cumsum(replay.truth.durations_s[labelled]))
    true_spans = [(clock[a], clock[b], true[a]) for a, b in stretches(true)]
    starts, ends, labels = np.array(true_spans).T
    best_of_true, given_spans, false_events = np.zeros(len(true_spans)), 0, 0
    for first, end in stretches(given):
        if given[first] < len(replay.truth.names):
            shared = np.minimum(ends, clock[end]) - np.maximum(starts, clock[first])
            either = np.maximum(ends, clock[end]) - np.minimum(starts, clock[first])
            overlaps = np.where(labels == given[first], shared.clip(0) / either.clip(1e-12), 0)
            pair = overlaps.argmax()
            best_of_true[pair] = max(best_of_true[pair], overlaps[pair])
            given_spans += 1
            if not overlaps[pair]:
                false_events += 1
    paired = best_of_true[best_of_true > 0]
    return (
        np.pad(paired, (0, given_spans - len(paired))),
        int(np.sum(labels != UNLABELLED)),
        false_events,
    )
