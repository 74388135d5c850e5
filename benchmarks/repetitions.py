"""Measures SAX on new people, through `harken train` and `harken label` as a user runs them.

python -m benchmarks.repetitions FOLDER    (FOLDER holds hapt/ and spar/)
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harken_drivers import Recording, read_recordings

WALKING = ("walking", "walking_upstairs", "walking_downstairs")
FOLDS = 4
SPAR_REPETITIONS = 20


class Result(NamedTuple):
    """The share of labelled time that is right, and each file's number of gestures."""

    accuracy: float
    gestures: list[int]

    @property
    def counted_right(self) -> float:
        """The share of files whose count is within one of spar's 20."""
        return float(np.mean(np.abs(np.array(self.gestures) - SPAR_REPETITIONS) <= 1))


def measure(folder: Path, labels: Sequence[str] = (), options: Sequence[str] = ()) -> Result:
    """Deal the sorted subjects into folds, and label each with a model of the others."""
    files = {file: read_recordings(file)[0] for file in sorted(folder.glob("*.csv.gz"))}
    subjects = sorted({recording.subject or "" for recording in files.values()})
    options = ["--method", "sax", "--vote", "7", "--reject", "0", *options]
    options += ["--labels", ",".join(labels)] if labels else []
    right = total = 0
    gestures = []
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "fold.harken")
        for fold in range(FOLDS):
            held_out = [file for file in files if files[file].subject in subjects[fold::FOLDS]]
            _harken("train", *(f for f in files if f not in held_out), "-o", model, *options)
            events = [json.loads(e) for e in _harken("label", *held_out, "--model", model)]
            for recording in (files[file] for file in held_out):
                own = [event for event in events if event["stream"] == recording.name]
                hits = _hits(recording, own, labels)
                right, total = right + sum(hits), total + len(hits)
                gestures.append(sum(event["type"] == "gesture" for event in own))
    return Result(right / total, gestures)


def _hits(recording: Recording, events: list[dict[str, Any]], labels: Sequence[str]) -> list[bool]:
    """Say of each labelled sample whether it lies in an activity with its label."""
    times = recording.times
    given = np.full(len(times), "", object)
    for event in events:
        if event["type"] == "activity" and event["final"]:
            given[(times >= event["start"]) & (times <= event["end"])] = event["label"]
    return [
        found == label
        for start_s, end_s, label in recording.labels
        if not labels or label in labels
        for found in given[(times >= start_s) & (times < end_s)]
    ]


def _harken(*arguments: str | Path) -> list[str]:
    command = [sys.executable, "-m", "harken", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()


if __name__ == "__main__":
    data = Path(sys.argv[1])
    print("| options | hapt, three kinds of walking | spar | spar files counted within 1 of 20 |")
    print("|---|--:|--:|--:|")
    for extra in ([], ["--mirror"], ["--set", "published=true"]):
        hapt, spar = measure(data / "hapt", WALKING, extra), measure(data / "spar", (), extra)
        scores = (hapt.accuracy, spar.accuracy, spar.counted_right)
        print(f"| {' '.join(extra) or 'none'} | {' | '.join(f'{s:.1%}' for s in scores)} |")
