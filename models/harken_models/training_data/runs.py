"""The training data: labelled recordings, put through the recogniser's own first stage."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from harken_models.events import UNKNOWN
from harken_models.signal.arrays import Integers, Samples, Times
from harken_models.signal.grid import Grid
from harken_models.signal.segments import Segment, Span

UNLABELLED = -1

Example = tuple[Segment, int]
"""A segment, and the number of its label."""

Spans = Sequence[tuple[float, float, str]]


class LabelledRecording(Protocol):
    """What training needs of a recording. `harken_drivers.Recording` is one."""

    @property
    def name(self) -> str:
        """What messages call it."""

    @property
    def times(self) -> Times:
        """Rising, in seconds."""

    @property
    def values(self) -> Samples:
        """Samples by channels; NaN is a dropout."""

    @property
    def channels(self) -> Sequence[str]:
        """The names of the columns."""

    @property
    def labels(self) -> Spans:
        """Each labelled span's start, its end (not included) and its label."""

    @property
    def subject(self) -> str | None:
        """Who wore the sensor, if that is known."""


@dataclass(frozen=True)
class Run:
    """Unbroken samples at the model's rate, each with the numbers of its label and its routine."""

    samples: Samples
    targets: Integers
    routines: Integers
    subject: str
    start_s: float = 0.0
    is_counter_example: bool = False
    """Whether its recording is labelled `unknown` and nothing else: surely none of the labels."""

    cuts: dict[Hashable, list[list[Segment]]] = field(default_factory=dict, init=False, repr=False)
    """The sets that each segmenter has found in it so far."""

    def part(self, first: int, end: int) -> Self:
        """Return some of the samples as a run of their own."""
        rows = slice(first, end)
        return replace(
            self,
            samples=self.samples[rows],
            targets=self.targets[rows],
            routines=self.routines[rows],
        )

    def spans(self) -> list[Span]:
        """Return the labelled stretches."""
        return [
            Span(int(self.targets[first]), self.samples[first:end])
            for first, end in stretches(self.targets)
            if self.targets[first] != UNLABELLED
        ]


def is_counter_example(recording: LabelledRecording) -> bool:
    """Whether a recording was labelled as showing nothing that has a name."""
    return {label for _, _, label in recording.labels} == {UNKNOWN}


def subject_of(recording: LabelledRecording) -> str:
    """Return who wore the sensor. If that is not known, each recording is someone else."""
    return recording.subject or recording.name


def routines_of(recording: LabelledRecording) -> Spans:
    """Return the spans of a recording's routines, which it need not have."""
    return getattr(recording, "routines", ())


def labelled_s(runs: Sequence[Run], labels: Sequence[str], rate_hz: float) -> dict[str, float]:
    """Return how long some runs show each label."""
    counts = sum(np.bincount(run.targets + 1, minlength=len(labels) + 1) for run in runs)
    seconds = np.broadcast_to(counts, len(labels) + 1)[1:] / rate_hz
    return dict(zip(labels, seconds.round(1).tolist(), strict=True))


def targets_at(times: Times, spans: Spans, labels: Sequence[str]) -> Integers:
    """Return the number of the spans' label at each time; `UNLABELLED` if none of these."""
    targets = np.full(len(times), UNLABELLED)
    for start_s, end_s, label in spans:
        if label in labels:
            targets[slice(*times.searchsorted([start_s, end_s]))] = labels.index(label)
    return targets


def stretches(values: Integers) -> Iterator[tuple[int, int]]:
    """Yield the first and the end of each stretch of equal values."""
    changes = (np.flatnonzero(np.diff(values)) + 1).tolist()
    return zip([0, *changes], [*changes, len(values)], strict=True)


def runs_of(
    recording: LabelledRecording,
    channels: Sequence[str],
    rate_hz: float,
    labels: Sequence[str],
    routines: Sequence[str] = (),
    spare: int = 0,
) -> list[Run]:
    """Return a recording's runs. Whatever has none of `labels` is unlabelled."""
    grid = Grid(channels, rate_hz, spare)
    runs, parts = [], []
    for piece in grid.push(recording.times, recording.values, recording.channels) + grid.finish():
        parts.append(piece.samples)
        if piece.ends_run:
            samples, parts = np.concatenate(parts), []
            # A hair late, so that rounding cannot put a span's first sample before it.
            times = piece.start_s + (np.arange(len(samples)) + 1e-3) / rate_hz
            targets = targets_at(times, recording.labels, labels)
            parts_of = targets_at(times, routines_of(recording), routines)
            who, is_against = subject_of(recording), is_counter_example(recording)
            runs.append(Run(samples, targets, parts_of, who, piece.start_s, is_against))
    return runs
