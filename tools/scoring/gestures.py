"""Joins takes of gestures into streams, as they are really made, and scores a model on them."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from harken_drivers import Recording
from harken_drivers.recordings import LabelSpan
from harken_models import Gesture, Model, Recogniser, train
from harken_models.events import UNKNOWN
from harken_models.signal.arrays import Floats, interpolated
from harken_models.training_data.runs import runs_of
from tools import datasets

_RATE_HZ = 50
_NOISE = 0.02
_STEP_S = 0.02
Change = Callable[[Floats], Floats]


def moving_part(values: Floats) -> slice:
    """Return the rows from the first to the last that turn at a tenth of the take's fastest."""
    turning = np.linalg.norm(values[:, 3:6], axis=1)
    moving = np.flatnonzero(turning > 0.1 * turning.max())
    return slice(moving[0], moving[-1] + 1)


def at_speed(speed: float) -> Change:
    """Return what makes a take faster or slower; its gyroscope then reads so much more or less."""

    def change(values: Floats) -> Floats:
        played = interpolated(values, np.arange(0, len(values) - 1, speed))
        return np.asarray(played * [1, 1, 1, speed, speed, speed])

    return change


def joined(
    takes: Sequence[Recording], rest_s: float = 3, change: Change = lambda values: values
) -> Recording:
    """Join takes into one stream, drifting slowly from the end of each to the start of the next."""
    random, labels, count = np.random.default_rng(0), [], 0
    changed = [change(take.values) for take in takes]
    parts: list[Floats] = []
    for before, values, take in zip([changed[0][:1], *changed], changed, takes, strict=False):
        rest = np.linspace(before[-1], values[0], round(rest_s * _RATE_HZ))
        parts += [rest + random.normal(0, _NOISE, rest.shape), values]
        first, count = count + len(rest), count + len(rest) + len(values)
        labels.append(LabelSpan(first / _RATE_HZ, count / _RATE_HZ, take.labels[0].label))
    still = parts[-1][-1] * [1, 1, 1, 0, 0, 0]
    values = np.concatenate([*parts, np.tile(still, (2 * _RATE_HZ, 1))]).astype(np.float32)
    times = np.arange(len(values)) / _RATE_HZ
    return replace(takes[0], times=times, values=values, labels=tuple(labels))


def while_walking(stream: Recording, walk: Recording) -> Recording:
    """Add half of a real walk's arm swing."""
    swing = np.concatenate([run.samples for run in runs_of(walk, stream.channels, _RATE_HZ, ())])
    swing = np.resize(swing - swing.mean(axis=0), stream.values.shape)
    return replace(stream, values=stream.values + swing / 2)


def named_gestures(model: Model, recording: Recording) -> list[Gesture]:
    """Return the gestures that a model gives a name."""
    recogniser = Recogniser(model)
    events = recogniser.push(recording.times, recording.values, recording.channels)
    return [
        e for e in events + recogniser.finish() if isinstance(e, Gesture) and e.label != UNKNOWN
    ]


def names_by_span(model: Model, stream: Recording) -> list[list[str]]:
    """Return, for each true gesture, the labels of the events whose middle lies in it."""
    events = named_gestures(model, stream)
    return [
        [e.label for e in events if start_s <= (e.start + e.end) / 2 <= end_s]
        for start_s, end_s, _ in stream.labels
    ]


def f1_of(model: Model, stream: Recording) -> float:
    """A true gesture is found by one event with its label whose middle lies in it."""
    events = named_gestures(model, stream)
    found = sum(
        any(e.label == label and start_s <= (e.start + e.end) / 2 <= end_s for e in events)
        for start_s, end_s, label in stream.labels
    )
    return 2 * found / (len(events) + len(stream.labels))


def delays_s(model: Model, stream: Recording) -> list[float]:
    """Return how long after each gesture's last movement its event came."""
    recogniser, delays = Recogniser(model), []
    for block in stream.blocks(_STEP_S):
        for event in recogniser.push(block.times, block.values):
            for start_s, end_s, label in stream.labels:
                if label == event.label and start_s <= (event.start + event.end) / 2 <= end_s:
                    rows = slice(*stream.times.searchsorted([start_s, end_s]))
                    ended_s = start_s + moving_part(stream.values[rows]).stop / _RATE_HZ
                    delays.append(block.times[-1] - ended_s)
    return delays


def measure(
    taught: Sequence[Recording], tried: Sequence[Recording], walk: Recording, segment: str
) -> Iterator[tuple[str, float]]:
    """Yield the rows of one person and one choice of takes. A row may come more than once."""
    model, stream = _model_of(taught, segment), joined(tried)
    firsts = [take for take in taught if take.name[-1] == taught[0].name[-1]]
    yield "F1 with rest between gestures", f1_of(model, stream)
    yield "from one take", f1_of(_model_of(firsts, segment), stream)
    yield "with 0.2 s between them", f1_of(model, joined(tried, 0.2, lambda v: v[moving_part(v)]))
    yield "with half of a walking arm swing added", f1_of(model, while_walking(stream, walk))
    for axis, angle in itertools.product("xyz", (-45, 45)):
        tilt = Rotation.from_euler(axis, angle, degrees=True).as_matrix()
        yield f"tilted by 45° about {axis}", f1_of(model, datasets.turned(stream, tilt))
    yield "at half the speed", f1_of(model, joined(tried, change=at_speed(0.5)))
    yield "at twice the speed", f1_of(model, joined(tried, change=at_speed(2)))
    yield from (("within 0.5 s of the gesture's end", d <= 0.5) for d in delays_s(model, stream))
    labels = [span.label for span in stream.labels]
    for pair in zip(labels[0:12:2], labels[1:12:2], strict=True):
        yield from with_only(pair, taught, stream, segment)


def with_only(
    chosen: Sequence[str], takes: Sequence[Recording], stream: Recording, segment: str
) -> Iterator[tuple[str, float]]:
    """Teach some of the gestures, and yield whether each one of a stream is named."""
    model = _model_of([take for take in takes if take.labels[0].label in chosen], segment)
    for span, names in zip(stream.labels, names_by_span(model, stream), strict=True):
        if span.label in chosen:
            yield f"recall with {len(chosen)} taught", span.label in names
        else:
            yield f"others that get a name with {len(chosen)} taught", bool(names)


def _model_of(takes: Sequence[Recording], segment: str) -> Model:
    # Validation changes no event of `match`, and would take most of the time.
    quick: dict[str, Any] = {"validate": False, "reject": 0} if segment == "match" else {}
    return train(takes, segment=segment, settings={"fallback": False}, **quick)
