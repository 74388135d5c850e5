"""Made-up movements, for the tests that must run without any data."""

import zlib
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from harken_drivers import Recording
from harken_drivers.recordings import LabelSpan, harken_csv

CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
PERIODS_S = {"curl": 2.0, "shake": 0.8, "wave": 1.3, "stir": 1.6, "sweep": 1.1}
KNOWN = ("curl", "shake", "wave")


def movement(label, times, *, seed=0, period_s=None):
    """Return a rhythm that has its label's own shape, or a resting sensor for `rest`."""
    values = np.random.default_rng(seed).normal(0, 0.02, (len(times), 6))
    values[:, 2] += 9.81
    if label != "rest":
        shape = np.random.default_rng(zlib.crc32(label.encode()))
        turns = 2 * np.pi * np.asarray(times)[:, np.newaxis] / (period_s or PERIODS_S[label])
        sizes = np.array([4, 4, 4, 1.5, 1.5, 1.5]) * (1 + 0.05 * (seed % 3))
        for harmonic in (1, 2, 3):
            size = sizes * shape.uniform(0.3, 1, 6) / harmonic**2
            values += size * np.sin(harmonic * turns + shape.uniform(0, 2 * np.pi, 6))
    return values.astype(np.float32)


def session(*parts, name="anna", rate_hz=50, start_s=0.0, seed=0, subject=None):
    """Return a recording of (label, seconds) parts, one straight after another."""
    values, labels, at_s = [], [], start_s
    for label, seconds in parts:
        values.append(movement(label, np.arange(round(seconds * rate_hz)) / rate_hz, seed=seed))
        if label != "rest":
            labels.append(LabelSpan(at_s, at_s + seconds, label))
        at_s += seconds
    values = np.concatenate(values)
    times = start_s + np.arange(len(values)) / rate_hz
    return Recording(
        name=name,
        times=times,
        values=values,
        channels=CHANNELS,
        labels=tuple(labels),
        subject=subject,
    )


def training_recordings():
    return [
        session((label, 20), name=f"p{person}_{label}", seed=person, subject=f"p{person}")
        for person in range(3)
        for label in KNOWN
    ]


def without_gyroscope(recording):
    return replace(recording, values=recording.values[:, :3], channels=CHANNELS[:3])


def save(recording, path):
    with path.open("w", newline="", encoding="utf-8") as file:
        harken_csv.write(recording, file)
    return path


def gestures(*labels, seed=0, pace=1.0, rest_s=2.0):
    """Return a recording of single gestures, each one turn of its rhythm, amid rest."""
    values, spans = [movement("rest", np.zeros(100), seed=seed)], []
    pause = values[0][: round(50 * rest_s)]
    for label in labels:
        times = np.arange(0, PERIODS_S[label], 0.02 * pace)
        rest = movement("rest", times, seed=seed)
        swell = np.sin(np.pi * times / PERIODS_S[label])[:, np.newaxis] ** 0.5
        start_s = sum(map(len, values)) / 50
        spans.append(LabelSpan(start_s - 0.5, start_s + len(times) / 50 + 0.5, label))
        values += [rest + swell * (movement(label, times, seed=seed) - rest), pause]
    values = np.concatenate([*values[:-1], values[0]] if labels else values).astype(np.float32)
    times = np.arange(len(values)) / 50
    return Recording(
        name="anna", times=times, values=values, channels=CHANNELS, labels=tuple(spans)
    )


def walk(seconds, cadence_hz=1.8, rate_hz=25):
    """Return the acceleration of an arm that swings once in two steps, on a bouncing body."""
    strides = np.pi * cadence_hz * np.arange(round(seconds * rate_hz)) / rate_hz
    along = 10.1 + 2.2 * np.sin(2 * strides) + 0.7 * np.sin(strides) + 0.5 * np.sin(4 * strides + 1)
    forward = -2.5 + 1.6 * np.sin(strides + 0.5) + 0.7 * np.sin(2 * strides + 2)
    sideways = 1 + 0.6 * np.sin(strides + 2) + 0.4 * np.sin(3 * strides)
    values = np.column_stack([along, forward, sideways])
    return values + np.random.default_rng(0).normal(0, 0.25, values.shape)


def near_miss(share):
    """Return a single `wave` with a share of another gesture in it."""
    wave, other = gestures("wave", seed=1), gestures("stir", seed=1, pace=1.6 / 1.3)
    return replace(wave, values=(1 - share) * wave.values + share * other.values[: len(wave.times)])


def strolling(seconds):
    """Return a walk as a recording with a gyroscope."""
    acceleration = walk(seconds, rate_hz=50)
    swing = np.cos(np.pi * 1.8 * np.arange(len(acceleration)) / 50)[:, np.newaxis] * [0.3, 0.2, 1.5]
    values = np.hstack([acceleration, swing]).astype(np.float32)
    return replace(session(("rest", seconds)), values=values)


LIFT_AXES = {"raise": (0, 1, 0), "twist": (1, 0, 0), "tilt": (0.45, 0.9, 0)}


def lifts(*sets, seed=0, period_s=2.0, degrees=80, hold_s=0, rest_s=0):
    """Return (label, count) sets in which a rigid sensor turns about an axis and back.

    `hold_s` is spent at the top and `rest_s` between. Each may be one value or one for each turn.
    """
    labels = [label for label, count in sets for _ in range(count)]
    manners = (np.resize(each, len(labels)) for each in (period_s, degrees, hold_s, rest_s))
    turns, spans = [np.zeros((100, 3))], []
    for label, period, size, hold, rest in zip(labels, *manners, strict=True):
        up = np.radians(size) * (1 - np.cos(np.linspace(0, np.pi, round(25 * period)))) / 2
        angles = np.concatenate(
            [up, np.full(round(50 * hold), up[-1]), up[::-1], np.zeros(round(50 * rest))]
        )
        start_s = sum(map(len, turns)) / 50
        start_s = spans.pop().start_s if spans and spans[-1].label == label else start_s
        turns.append(np.outer(angles, LIFT_AXES[label]))
        spans.append(LabelSpan(start_s, sum(map(len, turns)) / 50, label))
    turns = np.concatenate([*turns, turns[0]])
    gravity = Rotation.from_rotvec(turns).inv().apply([0, 0, 9.81])
    values = np.hstack([gravity, np.gradient(turns, axis=0) * 50])
    values += np.random.default_rng(seed).normal(0, [0.05] * 3 + [0.01] * 3, values.shape)
    times = np.arange(len(values)) / 50
    return Recording(
        name="anna",
        times=times,
        values=values.astype(np.float32),
        channels=CHANNELS,
        labels=tuple(spans),
    )
