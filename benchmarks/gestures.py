"""Measures single gestures as people really make them, and how often one is heard in daily life.

python -m benchmarks.gestures FOLDER [--segment match|burst]

Each person of utd_gestures teaches a model of their own, with each choice of takes in turn. Their
other takes are shuffled, changed as a row says, and joined into a stream.
"""

import argparse
import itertools
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harken_drivers import Recording, read_recordings
from harken_models import train
from tools.scoring.gestures import joined, measure, named_gestures, with_only
from tools.scoring.parts import f1_of_drawn, measure_wholes

TAKES = "1234"
VOCABULARIES = (6, 6, 6, 6, 6, 6, 12, 12)
"""For each person and choice of takes, so many gestures are drawn and taught alone."""


def in_daily_life(folder: Path, takes: Sequence[Recording], segment: str) -> None:
    """Print the events an hour. Each person's model hears every fourth recording of each set."""
    people = sorted({take.subject or "" for take in takes})
    models = [
        train([t for t in takes if t.subject == who and t.name[-1] != "4"], segment=segment)
        for who in people
    ]
    for name in ("ha24_watch", "wisdm_watch", "bangle_life"):
        days = read_recordings(folder / name)
        named_gestures(models[0], days[0])  # so that no kernel is loaded while the time runs
        began_s = time.process_time()
        events = sum(len(named_gestures(*pair)) for pair in zip(itertools.cycle(models), days))
        spent_s, life_s = time.process_time() - began_s, sum(day.duration_s for day in days)
        print(
            f"{name}: {events} events in {life_s / 3600:.1f} h, "
            f"at {life_s / spent_s:.0f} times real time"
        )


def main() -> None:
    """Print the table of the accuracy page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--segment", default="match")
    parser.add_argument("--takes", default=TAKES, help="those that are held out in turn")
    arguments = parser.parse_args()
    takes = read_recordings(arguments.folder / "utd_gestures")
    walks = iter(sorted((arguments.folder / "wisdm_watch").glob("*_walking.csv.gz")))
    rows, random = defaultdict(list), np.random.default_rng(0)
    seeds = itertools.count()
    for who in sorted({take.subject or "" for take in takes}):
        for number in arguments.takes:
            own = [take for take in takes if take.subject == who]
            tried = [take for take in own if take.name[-1] == number]
            np.random.default_rng(int(number)).shuffle(tried)
            taught, (walk,) = [t for t in own if t.name[-1] != number], read_recordings(next(walks))
            for row, value in measure(taught, tried, walk, arguments.segment):
                rows[row].append(value)
            labels, stream = [take.labels[0].label for take in tried], joined(tried)
            for count in VOCABULARIES:
                chosen = random.permutation(labels)[:count].tolist()
                for row, value in with_only(chosen, taught, stream, arguments.segment):
                    rows[row].append(value)
            for row, value in measure_wholes(taught, tried, next(seeds)):
                rows[row].append(value)
    rows["eight simulated hand-held gestures, from one take"] = list(map(f1_of_drawn, range(12)))
    for row, values in rows.items():
        print(f"| {row} | {100 * np.mean(values):.1f} |", flush=True)
    in_daily_life(arguments.folder, takes, arguments.segment)


if __name__ == "__main__":
    main()
