"""Turns a stream back to the posture in which its gestures were taught.

At rest an accelerometer shows gravity, and so how the sensor is tilted. A turn about gravity does
not show, and is left to the templates' copies. Left so stays left, and up stays up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Integers, Samples
from harken_models.signal.channels import kind_of, triads

_REACH = math.cos(math.radians(65))
"""A sensor that rests further than this from every taught posture is doing something else."""

_ALIKE = math.cos(math.radians(35))
_AS_TAUGHT = math.cos(math.radians(18))
_RECENT_S = 0.12
_LEARNING_S, _RETURNING_S, _FORGETTING_S = 0.5, 0.15, 10.0
"""How soon the turn follows a sensor that rests: tilted, as it was taught, and out of reach."""

_STILL, _SLOW = 0.3, 3.0
"""Squares of the acceleration's change, in m/s^2. A tilt is learnt only at rest, but is given up
as soon as the hand slows down in a taught posture, where a gesture may follow at once."""


# The places in a state. The turn is the shortest that takes the direction `_HELD` to `_TAUGHT`.
_RECENT, _HELD, _TAUGHT, _UNREST, _RESTED, STATE_SIZE = 0, 3, 6, 9, 10, 11


class Postures(NamedTuple):
    """For each template, the mean sample before it and its own samples."""

    before: Doubles
    gestures: Sequence[Samples]
    reach: float = _REACH


def units_of(channels: Sequence[str]) -> list[Integers]:
    """Return the columns of each accelerometer, and under them those of what turns with it."""
    sensors = triads(channels)
    names = (name.removesuffix("acc") for name in sensors if kind_of(name) == "acc")
    return [
        np.array([sensors[n + kind] for kind in ("acc", "linacc", "gyro") if n + kind in sensors])
        for n in names
    ]


def directions_of(vectors: Doubles) -> Doubles:
    """Return some vectors at a length of 1."""
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9))


class _Rules(NamedTuple):
    columns: Integers
    ups: Doubles
    reach: float
    pause: int
    """A rest of up to so many samples may be part of a gesture, and so shows no tilt."""

    recent_pull: float
    learning_pull: float
    returning_pull: float
    forgetting_pull: float


class Leveller:
    """Follows the tilt of the unit that has some columns."""

    def __init__(self, columns: Integers, postures: Postures, rate_hz: float) -> None:
        ups = directions_of(postures.before[:, columns[0]])
        # Takes that began alike share their mean, so that a stray one does not hold a turn back.
        ups = np.unique(directions_of((ups @ ups.T > _ALIKE) @ ups), axis=0)
        pause = max(_longest_rest(each[:, columns[0]], rate_hz) for each in postures.gestures)
        times_s = (_RECENT_S, _LEARNING_S, _RETURNING_S, _FORGETTING_S)
        pulls = (1 - math.exp(-1 / (time_s * rate_hz)) for time_s in times_s)
        self.rules = _Rules(columns, ups, postures.reach, pause, *pulls)

    def at_start(self, sample: Samples, *, has_rested: bool) -> Doubles:
        """Return the state before a sample. Only if the sensor `has_rested` is its tilt known."""
        rules = self.rules
        recent = sample[rules.columns[0]].astype(np.float64)
        up = directions_of(recent)
        taught = rules.ups[(rules.ups @ up).argmax()]
        held = up if has_rested and rules.reach <= up @ taught < _ALIKE else taught
        return np.concatenate([recent, held, taught, [2 * _STILL, rules.pause]])

    def turn_back(self, samples: Samples, values: Doubles, state: Doubles) -> None:
        """Turn the values that were made of some samples, in place, and move the state on."""
        _turn_back(self.rules, samples, values, state)


def _longest_rest(accelerations: Samples, rate_hz: float) -> int:
    lag = max(round(_RECENT_S * rate_hz), 1)
    changes = np.square(accelerations[lag:] - accelerations[:-lag]).sum(axis=1)
    return int(np.bincount(scipy.ndimage.label(changes < _STILL)[0])[1:].max(initial=0))


@kernel
def _turn_back(rules: _Rules, samples: Samples, values: Doubles, state: Doubles) -> None:
    recent, held, taught = state[_RECENT:_HELD], state[_HELD:_TAUGHT], state[_TAUGHT:_UNREST]
    between = np.empty(3)
    for row in range(len(samples)):
        change = 0.0
        for axis in range(3):
            sample = samples[row, rules.columns[0, axis]]
            recent[axis] += rules.recent_pull * (sample - recent[axis])
            change += (sample - recent[axis]) ** 2
        state[_UNREST] = max(change, state[_UNREST] + rules.recent_pull * (change - state[_UNREST]))
        state[_RESTED] = state[_RESTED] + 1 if change < _STILL else 0
        if state[_UNREST] < _SLOW:
            is_resting = state[_UNREST] < _STILL and state[_RESTED] > rules.pause
            _follow(rules, recent, held, taught, is_resting)
        held_size, taught_size = _size(held), _size(taught)
        for axis in range(3):
            between[axis] = held[axis] / held_size + taught[axis] / taught_size
        # Two reflections make the turn, and need no angle.
        for sensor in range(len(rules.columns)):
            _reflect(values[row], rules.columns[sensor], held)
            _reflect(values[row], rules.columns[sensor], between)


@kernel
def _follow(
    rules: _Rules, recent: Doubles, held: Doubles, taught: Doubles, is_resting: bool
) -> None:
    """Move the turn towards that which takes gravity to the nearest of the taught postures."""
    size, nearest, cosine = _size(recent), 0, -2.0
    for number in range(len(rules.ups)):
        its = _dot(rules.ups[number], recent) / size
        if its > cosine:
            nearest, cosine = number, its
    for axis in range(3):
        if cosine > _AS_TAUGHT:
            held[axis] += rules.returning_pull * (taught[axis] - held[axis])
        elif is_resting and cosine >= rules.reach:
            held[axis] += rules.learning_pull * (recent[axis] / size - held[axis])
            taught[axis] += rules.learning_pull * (rules.ups[nearest, axis] - taught[axis])
        elif is_resting:
            held[axis] += rules.forgetting_pull * (taught[axis] - held[axis])


@kernel
def _reflect(values: Doubles, columns: Integers, normal: Doubles) -> None:
    along = 0.0
    for axis in range(3):
        along += values[columns[axis]] * normal[axis]
    along *= 2 / (_dot(normal, normal) + 1e-18)
    for axis in range(3):
        values[columns[axis]] -= along * normal[axis]


@kernel
def _size(vector: Doubles) -> float:
    return math.sqrt(_dot(vector, vector)) + 1e-9


@kernel
def _dot(one: Doubles, other: Doubles) -> float:
    return float(one[0] * other[0] + one[1] * other[1] + one[2] * other[2])
