"""Augmentation: the training data again, as other people and other devices would have given it.

`Augmenter` varies whole runs. `synthetic_examples` varies single segments, where there are too few
of them to show how a movement varies.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import scipy

from harken_models.signal.arrays import Doubles, Floats, Samples, interpolated
from harken_models.signal.channels import kind_of, mirror_signs, triads, unit_of
from harken_models.training_data.runs import Run

_PIECE_S = 30.0
"""Each piece of a run is varied in a way of its own."""

_GRAVITY = 9.81
_POSTURE_S = 2.0
"""Strength scales how far the samples stray from their mean over this long."""

_SLOWEST_HZ = 12.5
_LONGEST_FILTER_S = 0.09
_COARSEST_STEP = _GRAVITY / 64
_NARROWEST_RANGE = 2 * _GRAVITY
_OFFSET = 0.15
"""How far off a cheap accelerometer's axis may be, in m/s^2."""


class Spread(NamedTuple):
    """Standard deviations: of the logarithms of pace and strength, and of angles in radians.

    `tilt` is about every axis, and `roll` is added about the limb, round which a band slips.
    """

    pace: float = 0.08
    strength: float = 0.2
    tilt: float = 0.1
    roll: float = 0.2

    def times(self, factor: float) -> "Spread":
        """Return a wider or a narrower spread."""
        return Spread(*(factor * deviation for deviation in self))


class Augmenter:
    """Makes varied copies of runs. The same runs in the same order give the same copies."""

    def __init__(
        self, channels: Sequence[str], rate_hz: float, spread: Spread, limb_axis: str = "x"
    ) -> None:
        self._rate_hz, self._spread, self._sensors = rate_hz, spread, triads(channels)
        self._limb = np.eye(3)["xyz".index(limb_axis)]
        self._random = np.random.default_rng(0)

    def copy_of(self, run: Run) -> list[Run]:
        """Return a run in pieces, each at another pace, strength and angle, on another sensor."""
        count = max(round(len(run.samples) / self._rate_hz / _PIECE_S), 1)
        edges = np.linspace(0, len(run.samples), count + 1).astype(int)
        pieces = (run.part(first, end) for first, end in itertools.pairwise(edges))
        return [self._varied(piece) for piece in pieces if len(piece.samples) > 3]

    def varied(self, samples: Samples) -> Samples:
        """Return one segment, varied."""
        no_labels = np.zeros(len(samples), np.int64)
        return (
            self._varied(Run(samples, no_labels, no_labels, "")).samples
            if len(samples) > 3
            else samples
        )

    def _varied(self, run: Run) -> Run:
        random, spread = self._random, self._spread
        pace, strength = np.exp(random.normal(0, [spread.pace, spread.strength]))
        run = at_pace(run, pace)
        samples: Floats = run.samples.astype(np.float64)
        turns = {unit: self._turn() for unit in dict.fromkeys(map(unit_of, self._sensors))}
        for sensor, columns in self._sensors.items():
            vectors, kind = samples[:, columns], kind_of(sensor)
            if kind == "acc":
                vectors = with_strength(vectors, strength, self._rate_hz)
            elif kind in ("gyro", "linacc"):
                vectors = vectors * strength * (pace if kind == "gyro" else 1)
            vectors = vectors @ turns[unit_of(sensor)]
            samples[:, columns] = self._coarser(vectors) if kind == "acc" else vectors
        return replace(run, samples=self._slower(samples).astype(np.float32))

    def _turn(self) -> Floats:
        random, spread = self._random, self._spread
        turn = random.normal(0, spread.tilt, 3) + self._limb * random.normal(0, spread.roll)
        return np.asarray(scipy.spatial.transform.Rotation.from_rotvec(turn).as_matrix())

    def _coarser(self, acceleration: Floats) -> Floats:
        random = self._random
        acceleration = acceleration + random.normal(0, _OFFSET, 3)
        if random.random() < 0.3:
            step = random.uniform(0.1, 1) * _COARSEST_STEP
            noise = random.normal(0, random.uniform(0, step / 2), acceleration.shape)
            acceleration = np.round((acceleration + noise) / step) * step
        if random.random() < 0.15:
            acceleration = acceleration.clip(-_NARROWEST_RANGE, _NARROWEST_RANGE)
        return acceleration

    def _slower(self, samples: Floats) -> Floats:
        """Filter as some devices do, or keep fewer samples and join them as the resampler would."""
        if self._random.random() < 0.2:
            width = self._random.uniform(0, _LONGEST_FILTER_S) * self._rate_hz + 1e-3
            return np.asarray(scipy.ndimage.gaussian_filter1d(samples, width, axis=0))
        if self._rate_hz <= _SLOWEST_HZ or self._random.random() > 0.25:
            return samples
        step = self._rate_hz / self._random.uniform(_SLOWEST_HZ, self._rate_hz)
        kept = interpolated(samples, np.arange(0, len(samples), step))
        return interpolated(kept, np.arange(len(samples)) / step)


def at_pace(run: Run, pace: float) -> Run:
    """Return a run that goes by so many times as fast."""
    places = np.arange(0, len(run.samples) - 1, pace)
    nearest = places.round().astype(int)
    return replace(
        run,
        samples=interpolated(run.samples, places).astype(np.float32),
        targets=run.targets[nearest],
        routines=run.routines[nearest],
    )


def with_strength(acceleration: Floats, strength: float, rate_hz: float) -> Floats:
    """Scale a movement and leave gravity whole: direction and size are scaled apart."""
    size = np.linalg.norm(acceleration, axis=1, keepdims=True)
    width = max(round(_POSTURE_S * rate_hz), 1)
    posture = scipy.ndimage.uniform_filter1d(acceleration, width, axis=0, mode="reflect")
    direction = posture + strength * (acceleration - posture)
    direction /= np.linalg.norm(direction, axis=1, keepdims=True) + 1e-9
    return np.asarray(direction * np.maximum(_GRAVITY + strength * (size - _GRAVITY), 0))


ENOUGH_EXAMPLES = 5
_VARIATIONS = 12
_T = TypeVar("_T")


def with_synthetic_examples(
    segments: list[Samples], labels: list[_T], channels: Sequence[str]
) -> tuple[list[Samples], list[_T]]:
    """Add synthetic examples to some examples, unless a label has enough of its own."""
    if max(Counter(labels).values(), default=0) >= ENOUGH_EXAMPLES:
        return segments, labels
    more = [label for label in labels for _ in range(_VARIATIONS)]
    return segments + synthetic_examples(segments, channels, seed=1), labels + more


def synthetic_examples(
    segments: Sequence[Samples], channels: Sequence[str], seed: int = 0
) -> list[Samples]:
    """Make each movement again: at another pace and strength, a little turned."""
    random, made = np.random.default_rng(seed), []
    for segment in segments:
        for _ in range(_VARIATIONS):
            paces = np.interp(
                np.linspace(0, 3, max(round(len(segment) * random.uniform(0.8, 1.25)), 2)),
                range(4),
                random.uniform(0.7, 1.4, 4),
            )
            places: Doubles = np.cumsum(paces) / paces.sum() * (len(segment) - 1)
            again = np.array([np.interp(places, range(len(segment)), c) for c in segment.T]).T
            mean = again.mean(axis=0)
            again = mean + (again - mean) * random.lognormal(0, 0.2, len(channels))
            turn = scipy.spatial.transform.Rotation.from_rotvec(random.normal(0, 0.15, 3))
            for columns in triads(channels).values():
                again[:, columns] = turn.apply(again[:, columns])
            made.append(again.astype(np.float32))
    return made


def with_mirror_image(run: Run, channels: Sequence[str], axis: str | None) -> list[Run]:
    """Return a run and, given an axis, the same movement made with the other limb."""
    return (
        [run, replace(run, samples=run.samples * mirror_signs(channels, axis))] if axis else [run]
    )
