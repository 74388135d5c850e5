"""An evaluation's scores as rows of text, for the terminal and the page alike, or as CSV."""

import csv
import io
from collections.abc import Sequence

from harken_drivers.recordings.harken_csv import as_text_cell
from harken_models import Evaluation

Rows = list[list[str]]


def comparison(evaluations: Sequence[Evaluation]) -> Rows:
    """Set several evaluations side by side."""
    of_each = f"accuracy by {scored_by(evaluations[0])}"
    rows = [["", "segmenter", "accuracy", "macro-F1", of_each, "whole spans", "median delay"]]
    for evaluation in evaluations:
        scores = evaluation.scores
        spread = scores.over_subjects["accuracy"]
        rows.append(
            [
                evaluation.name,
                evaluation.segmenter,
                *_percent(scores.accuracy, scores.macro_f1),
                " ± ".join(_percent(spread.mean, spread.sd)),
                *_percent(scores.span_accuracy),
                _seconds(scores.median_delay_s),
            ]
        )
    return rows


def as_csv(evaluations: Sequence[Evaluation]) -> str:
    """Return each subject's scores, their mean and spread, and those of all the time pooled."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["row", "name", "method", "segmenter", "subject", "accuracy", "macro_f1"])
    for evaluation in evaluations:
        scores, spreads = evaluation.scores, evaluation.scores.over_subjects.values()
        names = [as_text_cell(evaluation.name), evaluation.method, evaluation.segmenter]
        for who, own in scores.subjects.items():
            table.writerow(["subject", *names, as_text_cell(who), *own.values()])
        table.writerow(["mean", *names, "", *(spread.mean for spread in spreads)])
        table.writerow(["sd", *names, "", *(spread.sd for spread in spreads)])
        table.writerow(["pooled", *names, "", scores.accuracy, scores.macro_f1])
    return text.getvalue()


def warnings(evaluations: Sequence[Evaluation]) -> list[str]:
    """Give each warning once, with whom it concerns unless that is all."""
    whose: dict[str, list[str]] = {}
    for evaluation in evaluations:
        for text in evaluation.warnings:
            whose.setdefault(text, []).append(evaluation.name)
    said = []
    for text, names in whose.items():
        some = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        said.append(f"Warning{'' if len(names) == len(evaluations) else f' for {some}'}: {text}")
    return said


def scored_by(evaluation: Evaluation) -> str:
    """Name what has scores of its own. Where no subject is known, that is each recording."""
    truths = (replay.truth for replay in evaluation.replays)
    return "recording" if all(truth.subject == truth.name for truth in truths) else "subject"


def headline(evaluation: Evaluation) -> Rows:
    """Give the figures that hold for the whole."""
    scores, folds = evaluation.scores, evaluation.folds
    how = {
        "subject": f"on held-out {scored_by(evaluation)}s, in {folds} folds",
        "folder": f"on each of {folds} folders, held out in turn",
        "within": f"on each person's own other time, in {folds} folds",
    }.get(
        evaluation.split or "", "as it is; this flatters it if it was trained on these recordings"
    )
    overlaps = (f"{f1:.1%} at {overlap}%" for overlap, f1 in scores.segmental_f1.items())
    worst = scores.subjects[scores.worst_subject]["accuracy"]
    return [
        ["measured", f"{evaluation.name}, {how}"],
        ["method", f"{evaluation.method} on {evaluation.segmenter}"],
        ["accuracy", f"{scores.accuracy:.1%} of labelled time"],
        ["macro-F1", f"{scores.macro_f1:.1%}"],
        ["whole spans", f"{scores.span_accuracy:.1%} mostly right"],
        ["segmental F1", f"{', '.join(overlaps)} overlap"],
        ["confidence", _miscalibration(scores.calibration_error)],
        ["false events", f"{scores.false_events_per_hour:g} an hour"],
        ["delay", _delay(scores.median_delay_s, scores.p90_delay_s)],
        [f"worst {scored_by(evaluation)}", f"{scores.worst_subject}, {worst:.1%}"],
    ]


def classes(evaluation: Evaluation) -> Rows:
    """Give each label's scores."""
    return [
        ["label", "seconds", "sensitivity", "specificity", "precision", "F1"],
        *(
            [label, f"{c.seconds:.0f}", *_percent(c.sensitivity, c.specificity, c.precision, c.f1)]
            for label, c in evaluation.scores.classes.items()
        ),
    ]


def subjects(evaluation: Evaluation) -> Rows:
    """Give each subject's scores and, of several, their mean and standard deviation."""
    scored, spreads = evaluation.scores.subjects.items(), evaluation.scores.over_subjects.values()
    overall = [
        ["mean", *_percent(*(spread.mean for spread in spreads))],
        ["SD", *_percent(*(spread.sd for spread in spreads))],
    ]
    return [
        [scored_by(evaluation), "accuracy", "macro-F1"],
        *([who, *_percent(*s.values())] for who, s in scored),
        *(overall if len(scored) > 1 else []),
    ]


def confusion(evaluation: Evaluation) -> Rows:
    """Give the percent of each true label's time that got each label. Columns go by number."""
    labels, rows = evaluation.scores.labels, evaluation.scores.confusion_s
    return [
        ["true, and % given", *(str(n + 1) for n in range(len(labels))), "none"],
        *(
            [f"{n + 1} {labels[n]}", *(f"{100 * s / sum(row):.0f}" if s else "." for s in row)]
            for n, row in enumerate(rows)
        ),
    ]


def _percent(*shares: float | None) -> list[str]:
    return [f"{share:.1%}" for share in shares if share is not None]


def _miscalibration(error: float | None) -> str:
    return "none" if error is None else f"{100 * error:.1f} points from the share that is right"


def _delay(median_s: float | None, p90_s: float | None) -> str:
    if median_s is None:
        return "not known, as no span got its label"
    return f"median {_seconds(median_s)}, 90% within {_seconds(p90_s)}"


def _seconds(seconds: float | None) -> str:
    return "none" if seconds is None else f"{seconds:.1f} s"
