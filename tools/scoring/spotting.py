"""Scores `spot` on gestures amid other movement, by the segmental F1 at 50% overlap."""

from collections.abc import Iterator
from pathlib import Path

from harken_drivers import read_recordings
from harken_models import train
from harken_models.evaluation.measures import score
from harken_models.training.choices import choose_labels
from harken_models.training.replay import Truth, replay


def measure(folder: Path) -> Iterator[tuple[str, float, float]]:
    """Yield each of two people's F1 on their own second half, and when the other one taught."""
    recordings = read_recordings(folder)
    people = [Truth.of(recording, choose_labels(recordings, None)) for recording in recordings]
    for person, other in zip(people, reversed(people), strict=True):
        half = len(person.times) // 2
        own = _f1(person.part(0, half), person.part(half, len(person.times)))
        yield person.subject, own, _f1(other, person)


def _f1(known: Truth, held_out: Truth) -> float:
    model = train([known], method="forest", segment="spot", reject=0, validate=False)
    return score([replay(model, held_out, timed=False)]).segmental_f1["50"]
