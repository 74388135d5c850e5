"""Measures `burst` on each person's own gestures, and how often it fires when there are none.

python -m benchmarks.gestures FOLDER    (FOLDER holds utd_gestures/ and wisdm_watch/)
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from harken_drivers import Recording, read_recordings
from harken_drivers.recordings import LabelSpan
from harken_models import Gesture, Model, Recogniser, train
from harken_models.arrays import Floats
from harken_models.events import UNKNOWN

TAKES = "1234"
_REST_S = 3
_NOISE = 0.02


def with_rest_between(takes: Sequence[Recording], rate_hz: float = 50) -> Recording:
    """Join takes into one stream, drifting slowly from the end of each to the start of the next."""
    random, labels, count = np.random.default_rng(0), [], 0
    parts: list[Floats] = []
    for before, take in zip([takes[0], *takes], takes, strict=False):
        rest = np.linspace(before.values[-1], take.values[0], round(_REST_S * rate_hz))
        parts += [rest + random.normal(0, _NOISE, rest.shape), take.values]
        first, count = count + len(rest), count + len(rest) + len(take.values)
        labels.append(LabelSpan(first / rate_hz, count / rate_hz, take.labels[0].label))
    values = np.concatenate(parts).astype(np.float32)
    return replace(takes[0], times=np.arange(count) / rate_hz, values=values, labels=tuple(labels))


def ten_minutes_of_daily_life(folder: Path) -> list[Recording]:
    """Return four people's walking and three's typing."""
    walking, typing = (sorted(folder.glob(f"*_{what}.csv.gz")) for what in ("walking", "typing"))
    return read_recordings(*walking[:4], *typing[:3])


def named_gestures(model: Model, recording: Recording) -> list[Gesture]:
    """Return the gestures that a model gives a name."""
    recogniser = Recogniser(model)
    events = recogniser.push(recording.times, recording.values) + recogniser.finish()
    return [event for event in events if isinstance(event, Gesture) and event.label != UNKNOWN]


def f1_of(model: Model, stream: Recording) -> float:
    """A true gesture is found by one event with its label whose middle lies in it."""
    events = named_gestures(model, stream)
    found = sum(
        any(e.label == label and start_s <= (e.start + e.end) / 2 <= end_s for e in events)
        for start_s, end_s, label in stream.labels
    )
    return 2 * found / (len(events) + len(stream.labels))


def measure(
    takes: Sequence[Recording], taught: int, others: Sequence[Recording] = ()
) -> tuple[float, float]:
    """Return a person's F1, and their model's events in `others`: means over the takes taught."""
    f1s, events = [], []
    for first in range(len(TAKES)):
        numbers = (TAKES * 2)[first : first + taught]
        model = train([t for t in takes if t.name[-1] in numbers], method="sax", segment="burst")
        f1s.append(f1_of(model, with_rest_between([t for t in takes if t.name[-1] not in numbers])))
        events.append(sum(len(named_gestures(model, other)) for other in others))
    return float(np.mean(f1s)), float(np.mean(events))


if __name__ == "__main__":
    data = Path(sys.argv[1])
    every = read_recordings(data / "utd_gestures")
    ten_minutes = ten_minutes_of_daily_life(data / "wisdm_watch")
    print("| person | F1, taught three takes | false events | F1, taught one | false events |")
    print("|---|--:|--:|--:|--:|")
    for person in sorted({take.subject or "" for take in every}):
        own = [take for take in every if take.subject == person]
        results = (measure(own, taught, ten_minutes) for taught in (3, 1))
        print(
            f"| {person} | {' | '.join(f'{100 * f1:.1f} | {count:g}' for f1, count in results)} |"
        )
