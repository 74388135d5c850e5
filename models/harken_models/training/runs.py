"""The training data: labelled recordings, put through the recogniser's own first stage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from harken_models.arrays import Integers, Samples, Times
from harken_models.grid import Grid
from harken_models.segmenters import Span

UNLABELLED = -1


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
    def labels(self) -> Sequence[tuple[float, float, str]]:
        """Each labelled span's start, its end (not included) and its label."""

    @property
    def subject(self) -> str | None:
        """Who wore the sensor, if that is known."""


@dataclass(frozen=True)
class Run:
    """Unbroken samples at the model's rate, each with its label's number or `UNLABELLED`."""

    samples: Samples
    targets: Integers
    subject: str

    def part(self, first: int, end: int) -> Self:
        """Return some of the samples as a run of their own."""
        return replace(self, samples=self.samples[first:end], targets=self.targets[first:end])

    def spans(self) -> list[Span]:
        """Return the labelled stretches."""
        return [
            Span(int(self.targets[first]), self.samples[first:end])
            for first, end in stretches(self.targets)
            if self.targets[first] != UNLABELLED
        ]


def subject_of(recording: LabelledRecording) -> str:
    """Return who wore the sensor. If that is not known, each recording is someone else."""
    return recording.subject or recording.name


def targets_at(times: Times, recording: LabelledRecording, labels: Sequence[str]) -> Integers:
    """Return the number of a recording's label at each time; `UNLABELLED` if none of these."""
    targets = np.full(len(times), UNLABELLED)
    for start_s, end_s, label in recording.labels:
        if label in labels:
            targets[slice(*times.searchsorted([start_s, end_s]))] = labels.index(label)
    return targets


def stretches(values: Integers) -> Iterator[tuple[int, int]]:
    """Yield the first and the end of each stretch of equal values."""
    changes = (np.flatnonzero(np.diff(values)) + 1).tolist()
    return zip([0, *changes], [*changes, len(values)], strict=True)


def runs_of(
    recording: LabelledRecording, channels: Sequence[str], rate_hz: float, labels: Sequence[str]
) -> list[Run]:
    """Return a recording's runs. Whatever has none of `labels` is unlabelled."""
    grid = Grid(channels, rate_hz)
    runs, parts = [], []
    for piece in grid.push(recording.times, recording.values, recording.channels) + grid.finish():
        parts.append(piece.samples)
        if piece.ends_run:
            samples, parts = np.concatenate(parts), []
            # A hair late, so that rounding cannot put a span's first sample before it.
            times = piece.start_s + (np.arange(len(samples)) + 1e-3) / rate_hz
            runs.append(Run(samples, targets_at(times, recording, labels), subject_of(recording)))
    return runs
