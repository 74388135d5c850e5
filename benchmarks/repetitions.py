"""Measures sets as a user sees them: right only if one activity has the name, and a count within 1.

python -m benchmarks.repetitions FOLDER [--parts ulift,reps,spar,shoulder,taught]

Every model has the defaults that ship, and every person is new to it, but for `taught`.
"""

import argparse
import csv
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from benchmarks.everyday import activities_in
from harken_drivers import Recording, read_recordings
from harken_drivers.recordings import LabelSpan
from harken_models import Model, load_model, train
from harken_models.events import UNKNOWN
from tools import datasets

FOLDS = 4
SPAR_REPETITIONS = 20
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


def by_fold(recordings: Sequence[Recording]) -> Iterator[tuple[list[Recording], list[Recording]]]:
    """Deal the sorted subjects in turn into folds, and yield those known and those held out."""
    subjects = sorted({recording.subject or "" for recording in recordings})
    for fold in range(FOLDS):
        new = subjects[fold::FOLDS]
        yield (
            [r for r in recordings if r.subject not in new],
            [r for r in recordings if r.subject in new],
        )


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


def half(recording: Recording, which: int) -> Recording:
    """Return the first or the second half of a set."""
    rows = np.array_split(np.arange(len(recording.times)), 2)[which]
    times = recording.times[rows]
    labels = (LabelSpan(times[0], times[-1] + 1e-3, recording.labels[0].label),)
    return replace(recording, times=times, values=recording.values[rows], labels=labels)


def ulift(folder: Path) -> Iterator[str]:
    """Whole gym sessions, with the rest between sets left unlabelled."""
    truth, score = true_sets(folder / "ulift"), Score()
    sessions = [
        replace(r, labels=tuple(span for span in r.labels if span.label != "rest"))
        for r in read_recordings(folder / "ulift")
    ]
    for known, new in by_fold(sessions):
        model = train(known)
        for session in new:
            score.add(model, session, truth[session.name])
    yield score.row("ulift, trained on the other people")


def reps(folder: Path) -> Iterator[str]:
    """The ready model, which learnt from none of these."""
    model = load_model("reps")
    for name in ("ulift", "apple_gym", "bangle_life", "ha24_watch"):
        is_gym, score = name in ("ulift", "apple_gym"), Score()
        truth = true_sets(folder / name) if is_gym else {}
        for recording in read_recordings(folder / name):
            score.add(model, recording, truth.get(recording.name, []))
        yield score.row(f"`reps` on {name}")


def spar(folder: Path) -> Iterator[str]:
    """Seven shoulder exercises."""
    score = Score()
    for known, new in by_fold(read_recordings(folder / "spar")):
        whole_files(train(known, settings={"fallback": False}), new, SPAR_REPETITIONS, score)
    yield score.row("spar, trained on the other people")


def shoulder(folder: Path) -> Iterator[str]:
    """The ready model, on the two people of spar whom it never saw."""
    model, recordings = load_model("shoulder"), read_recordings(folder / "spar")
    unseen = sorted({recording.subject or "" for recording in recordings})[-2:]
    changes: dict[str, Callable[[Recording], Recording]] = {
        "`shoulder` on its two unseen people": lambda recording: recording,
        "the same, with 3 s of rest after each repetition": with_rests,
        "the same, with the watch turned round": datasets.turned_round,
    }
    for name, change in changes.items():
        changed = (change(recording) for recording in recordings if recording.subject in unseen)
        yield whole_files(model, changed, SPAR_REPETITIONS, Score()).row(name)


def taught(folder: Path) -> Iterator[str]:
    """Each arm of each person teaches the first half of its sets, as a daemon would train them."""
    arms = defaultdict(list)
    for recording in read_recordings(folder / "spar"):
        arms[recording.subject, recording.name.rpartition("-")[2]].append(recording)
    together, alone, others = Score(), Score(), []
    for own in arms.values():
        firsts, seconds = ([half(recording, which) for recording in own] for which in (0, 1))
        options = {"method": "sax", "segment": "cycle", "settings": {"fallback": False}}
        whole_files(train(firsts, **options), seconds, SPAR_REPETITIONS // 2, together)  # type: ignore[arg-type]
        for first, second in zip(firsts, seconds, strict=True):
            model = train([first], **options)  # type: ignore[arg-type]
            whole_files(model, [second], SPAR_REPETITIONS // 2, alone)
            untaught = (activities_in(model, other) for other in seconds if other is not second)
            others += [any(a.label != UNKNOWN for a in found) for found in untaught]
    yield together.row("spar, seven exercises taught from half a set each")
    yield alone.row("the same, with one exercise to a model")
    yield f"\nA model of one exercise names {np.mean(others):.1%} of the six others' sets."


PARTS = {part.__name__: part for part in (ulift, reps, spar, shoulder, taught)}


def main() -> None:
    """Print the table of docs/accuracy.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", default=",".join(PARTS))
    arguments = parser.parse_args()
    print("| | sets | named and counted | counted | false sets an hour |\n|---|--:|--:|--:|--:|")
    for name in arguments.parts.split(","):
        for row in PARTS[name](arguments.folder):
            print(row, flush=True)


if __name__ == "__main__":
    main()
