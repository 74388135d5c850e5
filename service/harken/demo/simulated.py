"""The demo's movements that nobody recorded, as felt by a watch with x along the forearm."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harken_drivers import Recording
from harken_drivers.recordings import LabelSpan
from harken_models.interface import UNKNOWN

STEP_S = 0.02
WALK_S, STEPS = 30.0, 54

_CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
_GRAVITY, _ARM_M = 9.81, 0.55
_TWISTING_S = 60.0


def walk() -> Recording:
    """Return a walk: an arm that swings once in two steps, from a body that bounces at each."""
    times = np.arange(0, WALK_S, STEP_S)
    steps = 2 * np.pi * STEPS * times / WALK_S
    swing = 0.25 * np.sin(steps / 2)
    turning = np.gradient(swing, STEP_S)
    up = _GRAVITY + 2.2 * np.cos(steps) + 0.6 * np.cos(2 * steps + 1)
    ahead = 1.2 * np.sin(steps)
    along = up * np.cos(swing) - ahead * np.sin(swing) + _ARM_M * turning**2
    across = up * np.sin(swing) + ahead * np.cos(swing) + _ARM_M * np.gradient(turning, STEP_S)
    sway = np.cos(steps / 2)
    return _sensed(
        "walking", times, [-along, across, 1 + 0.6 * sway, 0.4 * sway, 0.2 * sway, -turning]
    )


def twisting() -> Recording:
    """Return a twisting of the wrist, which is like none of the exercises."""
    times = np.arange(0, _TWISTING_S, STEP_S)
    turns = 2 * np.pi * times / 2.4  # slower than strides, or it can pass for a walk
    roll = 0.9 * np.sin(turns) + 0.2 * np.sin(2 * turns)
    sway = np.cos(turns)
    acc = [3 * np.sin(2 * turns), _GRAVITY * np.sin(roll) + 2 * sway, _GRAVITY * np.cos(roll)]
    gyro = [np.gradient(roll, STEP_S), 0.8 * np.cos(2 * turns), 0.5 * sway]
    return _sensed(UNKNOWN, times, acc + gyro)


def _sensed(
    label: str, times: NDArray[np.float64], columns: Sequence[NDArray[np.float64]]
) -> Recording:
    values = np.column_stack(columns) + np.random.default_rng(0).normal(0, 0.1, (len(times), 6))
    return Recording(
        name=label,
        times=times,
        values=values.astype(np.float32),
        channels=_CHANNELS,
        labels=(LabelSpan(0, len(times) * STEP_S, label),),
    )
