"""Simulates an arm's everyday movement, to see how like it a taught movement is.

It is a rigid sensor that is turned and carried about, so its gyroscope agrees with its gravity.
"""

import functools
from collections.abc import Sequence

import numpy as np
import scipy

from harken_models.signal.arrays import Floats, Samples
from harken_models.signal.channels import kind_of, triads

_GRAVITY = np.array([0, 0, 9.81])
_PIECE_S = 20

Random = np.random.Generator


def simulated_movement(channels: Sequence[str], rate_hz: float, like: Samples) -> Samples:
    """Return four minutes of reaching and walking, about the posture in which `like` begins.

    Channels that are no accelerometer's or gyroscope's keep their first value.
    """
    readings, sensors = _upright_readings(rate_hz), triads(channels)
    samples = np.tile(like[0], (len(readings["acc"]), 1))
    for sensor, columns in sensors.items():
        if (kind := kind_of(sensor)) in readings:
            gravity = sensors.get(sensor.removesuffix(kind) + "acc")
            up = like[0, gravity] + 1e-3 if gravity else _GRAVITY
            samples[:, columns] = (
                readings[kind]
                @ scipy.spatial.transform.Rotation.align_vectors(_GRAVITY, up)[0].as_matrix()
            )
    return samples


@functools.lru_cache(maxsize=2)
def _upright_readings(rate_hz: float) -> dict[str, Floats]:
    """Return what each kind of sensor reads, if at rest its z points up."""
    random, count = np.random.default_rng(0), round(_PIECE_S * rate_hz)
    pieces = [
        _sensed(*move(count, rate_hz, random), rate_hz, random)
        for move in [_reaching, _reaching, _reaching, _walking] * 3
    ]
    return {kind: np.concatenate([piece[kind] for piece in pieces]) for kind in pieces[0]}


def _reaching(count: int, rate_hz: float, random: Random) -> tuple[Floats, Floats]:
    """A hand that goes somewhere, stays a moment, and as often as not comes back."""
    stays_s = random.uniform(0.5, 2.5, 2 * _PIECE_S + 1)
    pose = np.searchsorted(np.cumsum(stays_s), np.arange(count) / rate_hz)
    is_away = (np.arange(len(stays_s)) % 2 == 1) | (random.random(len(stays_s)) < 0.4)
    reach = random.uniform(0.3, 1, len(stays_s)) * is_away
    turns, places = (
        (random.normal(0, size, (len(stays_s), 3)) * reach[:, np.newaxis])[pose]
        for size in (0.7, 0.14)
    )
    ease = random.uniform(0.14, 0.3) * rate_hz
    return (
        scipy.ndimage.gaussian_filter1d(turns, ease, axis=0),
        scipy.ndimage.gaussian_filter1d(places, ease, axis=0),
    )


def _walking(count: int, rate_hz: float, random: Random) -> tuple[Floats, Floats]:
    """An arm that swings once in two steps, on a body that bounces at each."""
    strides = np.pi * random.uniform(1.5, 2.1) * np.arange(count)[:, np.newaxis] / rate_hz
    heading = random.uniform(0, 2 * np.pi)
    forward = np.array([np.cos(heading), np.sin(heading), 0])
    swing = random.uniform(0.15, 0.45) * np.sin(strides)
    bounce = random.uniform(0.01, 0.02) * np.cos(2 * strides + 1) * [0, 0, 1]
    return swing * np.cross(forward, [0, 0, 1]), 0.35 * swing * forward + bounce


def _sensed(turns: Floats, places: Floats, rate_hz: float, random: Random) -> dict[str, Floats]:
    attitude = scipy.spatial.transform.Rotation.from_rotvec(turns)
    moved = np.gradient(np.gradient(places, axis=0), axis=0) * rate_hz**2
    moved += random.normal(0, 0.1, moved.shape)
    turning = (attitude[:-1].inv() * attitude[1:]).as_rotvec() * rate_hz
    return {
        "acc": attitude.inv().apply(moved + _GRAVITY),
        "linacc": attitude.inv().apply(moved),
        "gyro": np.vstack([turning[:1], turning]),
    }
