"""Scores the sets that a model finds against the true ones."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from harken_drivers import Recording
from harken_models import Activity, Model, Recogniser

SPAR_REPETITIONS = 20


def activities_in(model: Model, recording: Recording) -> list[Activity]:
    """Return a recording's whole activities."""
    recogniser = Recogniser(model)
    events = recogniser.push(recording.times, recording.values, recording.channels)
    return [e for e in events + recogniser.finish() if isinstance(e, Activity) and e.final]


_REST_S = 3.0


class TrueSet(NamedTuple):
    """A labelled set. A count of None is not known."""

    start_s: float
    end_s: float
    label: str
    count: int | None  # type: ignore[assignment]


@dataclass
class Score:
    """The sets that were named and counted rightly, those only counted, and the false ones."""

    sets: int = 0
    right: int = 0
    counted: int = 0
    false: int = 0
    hours: float = 0.0

    def add(self, model: Model, recording: Recording, truth: Sequence[TrueSet]) -> None:
        """Score one recording. A set that was found in two pieces is wrong."""
        found = activities_in(model, recording)
        true_ones = set()
        for start_s, end_s, label, count in truth:
            own = [
                activity
                for activity in found
                if min(end_s, activity.end) - max(start_s, activity.start)
                > min(end_s - start_s, activity.end - activity.start) / 2
            ]
            true_ones |= set(own)
            if count is not None:
                is_counted = len(own) == 1 and abs((own[0].count or 0) - count) <= 1
                self.sets, self.counted = self.sets + 1, self.counted + int(is_counted)
                self.right += is_counted and own[0].label in (label, "exercise")
        self.false += len(set(found) - true_ones)
        self.hours += recording.duration_s / 3600

    def row(self, name: str) -> str:
        """Return a row of the table."""
        shares = [
            f"{100 * n / self.sets:.1f}" if self.sets else "" for n in (self.right, self.counted)
        ]
        return f"| {name} | {self.sets} | {' | '.join(shares)} | {self.false / self.hours:.1f} |"


def true_sets(folder: Path) -> dict[str, list[TrueSet]]:
    """Return each recording's sets, from `counts.csv`. A count of 1 is a slip of the labellers."""
    sets = defaultdict(list)
    with (folder / "counts.csv").open() as file:
        for row in csv.DictReader(file):
            count = None if row["count"] == "1" else int(row["count"])
            span = float(row["start"]), float(row["end"])
            sets[row["file"].removesuffix(".csv.gz")].append(TrueSet(*span, row["label"], count))
    return sets


def whole_files(model: Model, recordings: Iterable[Recording], count: int, score: Score) -> Score:
    """Score recordings that are each one set of so many repetitions."""
    for recording in recordings:
        span = float(recording.times[0]), recording.end_s
        score.add(model, recording, [TrueSet(*span, recording.labels[0].label, count)])
    return score


def with_rests(recording: Recording) -> Recording:
    """Hold the pose, with no turning, where the strongest gyroscope axis crosses zero upwards."""
    values, rate_hz = recording.values, 1 / float(np.median(np.diff(recording.times)))
    turning = ndimage.gaussian_filter1d(
        values[:, 3 + values[:, 3:].std(axis=0).argmax()], 0.12 * rate_hz
    )
    cuts = [0]
    for row in np.flatnonzero((turning[:-1] < 0) & (turning[1:] >= 0)).tolist():
        is_rising = turning[row : row + round(0.6 * rate_hz)].max() > 0.4 * turning.std()
        if is_rising and row - cuts[-1] > 0.6 * len(values) / SPAR_REPETITIONS:
            cuts.append(row + 1)
    random, parts = np.random.default_rng(0), []
    for part in np.split(values, cuts[1:]):
        noise = random.normal(0, 0.02, (round(_REST_S * rate_hz), 6))
        parts += [part, part[-1] * [1, 1, 1, 0, 0, 0] + noise]
    joined = np.concatenate(parts[:-1]).astype(np.float32)
    return replace(recording, times=np.arange(len(joined)) / rate_hz, values=joined)
