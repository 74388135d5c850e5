"""Makes gestures that contain others, from real takes and from physics, and scores a model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from harken_drivers import Recording
from harken_drivers.recordings import LabelSpan
from harken_models import train
from harken_models.signal.arrays import Floats
from tools.scoring.gestures import f1_of, joined, moving_part

_RATE_HZ = 50
_UP, _DOWN, _LEFT, _RIGHT = (0, 1), (0, -1), (-1, 0), (1, 0)
_STROKES: dict[str, list[tuple[float, float]]] = {
    "up": [_UP],
    "down": [_DOWN],
    "left": [_LEFT],
    "right": [_RIGHT],
    "corner": [(0.8, -0.6), (-0.8, -0.6)],
    "square": [_UP, _RIGHT, _DOWN, _LEFT],
}
DRAWN = (*_STROKES, "clockwise", "anticlockwise")


def whole_of(parts: Sequence[Recording], pause_s: float) -> Recording:
    """Return one take of some takes' movements, with a pause between them."""
    values = parts[0].values[: moving_part(parts[0].values).stop]
    for part in parts[1:]:
        rows = moving_part(part.values)
        pause = np.linspace(values[-1], part.values[rows.start], round(pause_s * _RATE_HZ))
        values = np.concatenate([values, pause * [1, 1, 1, 0, 0, 0], part.values[rows]])
    values = np.concatenate([values, part.values[rows.stop :]]).astype(np.float32)
    label = "+".join(part.labels[0].label for part in parts)
    times, span = np.arange(len(values)) / _RATE_HZ, LabelSpan(0, len(values) / _RATE_HZ, label)
    return replace(parts[0], name=label, times=times, values=values, labels=(span,))


def measure_wholes(
    taught: Sequence[Recording], tried: Sequence[Recording], seed: int
) -> Iterator[tuple[str, float]]:
    """Teach one take of six gestures and of four wholes of them, and yield the F1 of others."""
    random = np.random.default_rng(seed)
    names = random.choice(sorted({take.labels[0].label for take in tried}), 6, replace=False)
    a, b, c, d, e, f = names
    wholes = [(a, b), (c, c), (d, e, f), (b, d, a)]

    def takes_of(takes: Sequence[Recording], pause_s: float) -> list[Recording]:
        by_name = {take.labels[0].label: take for take in reversed(takes)}
        made = [whole_of([by_name[name] for name in whole], pause_s) for whole in wholes]
        return [*made, *(by_name[name] for name in names)]

    for taught_s in (0, 0.3):
        model = train(takes_of(taught, taught_s), segment="match", settings={"fallback": False})
        for tried_s in (0, 0.2, 0.5):
            takes = takes_of(tried, tried_s)
            stream = joined([takes[n] for n in random.permutation(len(takes))])
            yield "joined from two or three, beside their parts", f1_of(model, stream)


def f1_of_drawn(seed: int) -> float:
    """Teach one simulated take of each of `DRAWN`, and return the F1 of four more."""
    model = train([drawn(DRAWN, seed)], segment="match", settings={"fallback": False})
    return f1_of(model, drawn(DRAWN * 4, 100 + seed))


def drawn(labels: Sequence[str], seed: int, pause_s: float = 0.25) -> Recording:
    """Simulate an accelerometer in a hand that draws some of `DRAWN`, and eases back after each.

    Pace, size and tilt vary, and so do the pauses at corners, up to `pause_s`.
    """
    random, moves, spans = np.random.default_rng(seed), [_still(1.5)], []
    for label in labels:
        start_s = sum(map(len, moves)) / _RATE_HZ
        pace, size = random.lognormal(0, 0.12), 0.25 * random.lognormal(0, 0.15)
        steps = _drawing(label, pace, random.uniform(0, pause_s), random) * size
        steps = Rotation.from_rotvec(random.normal(0, 0.12, 3)).apply(steps)
        spans.append(LabelSpan(start_s - 0.2, start_s + len(steps) / _RATE_HZ + 0.2, label))
        back = np.outer(np.diff(_progress(random.uniform(0.8, 1.4) * pace)), -steps.sum(axis=0))
        moves += [steps, _still(random.uniform(0.4, 0.8)), back, _still(random.uniform(0.8, 1.5))]
    steps = np.concatenate(moves)
    times = np.arange(len(steps)) / _RATE_HZ
    # The wrist turns a little with the hand's place, and its grip wanders.
    tilts = steps.cumsum(axis=0)[:, ::-1] * [0.6, 0, 0.6]
    tilts += 0.1 * np.sin(np.outer(times, random.uniform(0.2, 0.6, 3)) + random.uniform(0, 7, 3))
    felt = np.gradient(steps, axis=0) * _RATE_HZ**2 + [0, 0, 9.81]
    values = Rotation.from_rotvec(tilts).inv().apply(felt) + random.normal(0, 0.15, felt.shape)
    return Recording(
        name="drawn",
        times=times,
        values=values.astype(np.float32),
        channels=("acc_x", "acc_y", "acc_z"),
        labels=tuple(spans),
    )


def _drawing(label: str, pace: float, pause_s: float, random: np.random.Generator) -> Floats:
    """Return the hand's step at each sample, in a drawing of size 1."""
    if label not in _STROKES:
        angles, way = 2 * np.pi * _progress(1.2 * pace), 1 if label == "clockwise" else -1
        places = np.column_stack([way * np.sin(angles), 0 * angles, np.cos(angles)]) / 2
        return np.asarray(np.diff(places, axis=0))
    # A stroke among others is quicker and shorter than one alone.
    stroke_s, length = {1: (0.6, 1), 2: (0.5, 0.9), 4: (0.42, 0.7)}[len(_STROKES[label])]
    moves = []
    for across, up in _STROKES[label]:
        way = length * np.array([across, 0, up]) + random.normal(0, 0.08, 3)
        progress = _progress(stroke_s * pace * random.lognormal(0, 0.08))
        moves += [np.outer(np.diff(progress), way), _still(pause_s * random.uniform(0.5, 1))]
    return np.concatenate(moves[:-1])


def _progress(seconds: float) -> Floats:
    """From 0 to 1 with the least jerk, which is how a hand moves."""
    time = np.linspace(0, 1, round(seconds * _RATE_HZ) + 1)
    return 10 * time**3 - 15 * time**4 + 6 * time**5


def _still(seconds: float) -> Floats:
    return np.zeros((round(seconds * _RATE_HZ), 3))
