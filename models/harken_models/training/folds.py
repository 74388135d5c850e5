"""Splits runs into folds before they are cut, so that no segment can straddle a split."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harken_models.training.runs import UNLABELLED, Run, stretches


class Fold(NamedTuple):
    """The runs to train on, and those held out."""

    known: list[Run]
    held_out: list[Run]


def by_subject(runs: Sequence[Run], count: int) -> list[Fold]:
    """Deal the sorted subjects in turn into at most `count` folds."""
    subjects = sorted({run.subject for run in runs})
    count = min(count, len(subjects))
    return _folds([(subjects.index(run.subject) % count, run) for run in runs], count)


def in_time(runs: Sequence[Run], count: int) -> list[Fold]:
    """Cut the time that each subject spent on each label into `count` equal parts."""
    totals: dict[tuple[str, int], int] = defaultdict(int)
    for run in runs:
        for span in run.spans():
            totals[run.subject, span.target] += len(span.samples)

    seen: dict[tuple[str, int], int] = defaultdict(int)
    parts = []
    for run in runs:
        folds = np.zeros(len(run.targets), np.int64)
        for first, end in stretches(run.targets):
            key = (run.subject, int(run.targets[first]))
            if key[1] == UNLABELLED:
                folds[first:end] = folds[max(first - 1, 0)]
            else:
                folds[first:end] = (seen[key] + np.arange(end - first)) * count // totals[key]
                seen[key] += end - first
        parts += [(int(folds[first]), run.part(first, end)) for first, end in stretches(folds)]
    return _folds(parts, count)


def _folds(dealt: list[tuple[int, Run]], count: int) -> list[Fold]:
    return [
        Fold([run for to, run in dealt if to != fold], [run for to, run in dealt if to == fold])
        for fold in range(count)
    ]
