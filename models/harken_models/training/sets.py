"""What a model of sets learns from: the repetitions of each label, and those of the background."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np

from harken_models.segmenters.cycle import Cycles
from harken_models.segments import Segment
from harken_models.training.runs import UNLABELLED, Run, stretches

_FEWEST_BACKGROUND = 30
_BACKGROUND_SETS = 4
"""Fewer unlabelled repetitions, or sets of them, show too little of what is no set."""

_GAIT_SHARE = 0.3


def sets_in(run: Run, cycles: Cycles, rate_hz: float) -> list[list[Segment]]:
    """Return the repetitions of each set in a run. They are cut once, for every fold to use."""
    key = msgspec.structs.replace(cycles, background=False, gaits=False)
    if key not in run.cuts:
        found: list[list[Segment]] = [[]]
        for cut in cycles.cutter(rate_hz).push(run.samples, ends_run=True):
            if isinstance(cut, Segment):
                found[-1].append(cut)
            else:
                found.append([])
        run.cuts[key] = [repetitions for repetitions in found if repetitions]
    return run.cuts[key]


def repetitions_in(run: Run, cycles: Cycles, rate_hz: float) -> list[tuple[Segment, int]]:
    """Return a run's examples, each with the number of its label.

    A label's span may hold more than its set, such as the walk away from it, so only the span's
    longer sets count. And a label may be cut loosely, so a set is background only as a whole.
    """
    examples = []
    span_of = np.zeros(len(run.targets), np.int64)
    for number, (first, end) in enumerate(stretches(run.targets)):
        span_of[first:end] = number
    by_span: dict[int, list[list[Segment]]] = defaultdict(list)
    for repetitions in sets_in(run, cycles, rate_hz):
        middles = np.array([(cut.first + cut.end) // 2 for cut in repetitions])
        is_labelled = run.targets[middles] != UNLABELLED
        if cycles.background and not is_labelled.any():
            examples += [(cut, UNLABELLED) for cut in repetitions]
        for span in np.unique(span_of[middles[is_labelled]]).tolist():
            by_span[span].append([repetitions[n] for n in np.flatnonzero(span_of[middles] == span)])
    for own in by_span.values():
        for repetitions in _main_sets(own):
            target = int(run.targets[(repetitions[0].first + repetitions[0].end) // 2])
            examples += [(cut, target) for cut in repetitions]
    return sorted(examples, key=lambda example: example[0].first)


def _main_sets(sets: list[list[Segment]]) -> list[list[Segment]]:
    """Return the sets of one labelled span that are its exercise."""

    def length(repetitions: list[Segment]) -> int:
        return repetitions[-1].end - repetitions[0].first

    def is_gait(repetitions: list[Segment]) -> bool:
        strides = sum(cut.repetition.is_stride for cut in repetitions if cut.repetition)
        return 2 * strides > len(repetitions)

    no_gaits = [repetitions for repetitions in sets if not is_gait(repetitions)]
    if 3 * sum(map(length, no_gaits)) > sum(map(length, sets)):
        sets = no_gaits
    longest = max(map(length, sets))
    return [own for own in sets if 2 * length(own) > longest or len(own) >= 10]


def fitted_to_sets(cycles: Cycles, runs: Sequence[Run], rate_hz: float) -> Cycles:
    """Return the segmenter, with whether there is a background and whether a label is a gait."""
    unlabelled = list(_unlabelled_sets(cycles, runs, rate_hz))
    is_enough = len(unlabelled) >= _BACKGROUND_SETS and sum(unlabelled) >= _FEWEST_BACKGROUND
    return msgspec.structs.replace(
        cycles, background=is_enough, gaits=has_gaits(cycles, runs, rate_hz)
    )


def has_gaits(cycles: Cycles, runs: Sequence[Run], rate_hz: float) -> bool:
    """Whether the repetitions of any label bounce as strides do."""
    strides = defaultdict(list)
    for run in runs:
        for cut, target in repetitions_in(run, cycles, rate_hz):
            if cut.repetition and target != UNLABELLED:
                strides[target].append(cut.repetition.is_stride)
    return any(np.mean(own) > _GAIT_SHARE for own in strides.values())


def _unlabelled_sets(cycles: Cycles, runs: Sequence[Run], rate_hz: float) -> Iterator[int]:
    for run in runs:
        for repetitions in sets_in(run, cycles, rate_hz):
            if all(run.targets[(cut.first + cut.end) // 2] == UNLABELLED for cut in repetitions):
                yield len(repetitions)
