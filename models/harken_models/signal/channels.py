"""What a channel's name says: its sensor, its axis, and how it looks in a mirror."""

import re
from collections.abc import Sequence

import numpy as np

from harken_models.errors import ModelError
from harken_models.signal.arrays import Integers, Samples
from harken_models.signal.sensors import ANGLES, DIRECTIONS, TURNS

_AXIS_SUFFIX = re.compile(r"_([wxyz]|\d+)$")


def sensor_of(channel: str) -> str:
    """Return the sensor that measures a channel: `left_leg.acc` for `left_leg.acc_x`."""
    return _AXIS_SUFFIX.sub("", channel)


def kind_of(channel: str) -> str:
    """Return what a channel measures, whichever unit it is on: `acc` for `left_leg.acc_x`."""
    return sensor_of(channel).rpartition(".")[2]


def sensor_numbers(channels: Sequence[str]) -> Integers:
    """Number the sensors in the order in which they appear, and give each channel its number."""
    sensors = list(dict.fromkeys(map(sensor_of, channels)))
    return np.array([sensors.index(sensor_of(channel)) for channel in channels], np.int64)


def mirror_signs(channels: Sequence[str], axis: str = "x") -> Samples:
    """Return the factors that turn a movement into the same one made with the other limb.

    A mirror across `axis` reverses directions along that axis, and turns about the other two.
    """
    if axis not in ("x", "y", "z"):
        raise ModelError(f"the mirror's axis must be x, y or z, not {axis!r}")
    signs = np.ones(len(channels), np.float32)
    for column, channel in enumerate(channels):
        kind = kind_of(channel)
        own_axis = ANGLES.get(kind, channel[-1])
        is_turn = kind in TURNS or kind in ANGLES
        if (kind in DIRECTIONS and own_axis == axis) or (is_turn and own_axis not in (axis, "w")):
            signs[column] = -1
    return signs


def triads(channels: Sequence[str]) -> dict[str, list[int]]:
    """Return the columns of x, y and z for each sensor that has just those three axes."""
    sensors = dict.fromkeys(map(sensor_of, channels))
    return {
        sensor: [channels.index(f"{sensor}_{axis}") for axis in "xyz"]
        for sensor in sensors
        if all(f"{sensor}_{axis}" in channels for axis in "xyz") and f"{sensor}_w" not in channels
    }


def unit_of(name: str) -> str:
    """Return the unit that a channel or a sensor is on; empty if it is not on a rig."""
    return name.rpartition(".")[0]


def advice_on_units(wanted: Sequence[str], present: Sequence[str]) -> str | None:
    """Say how a model of one unit can read a lone sensor, if that is all that is amiss."""
    unit, *others = dict.fromkeys(map(unit_of, wanted))
    if others or not unit or any(c.removeprefix(f"{unit}.") not in present for c in wanted):
        return None
    return f"it reads the unit {unit} of a rig; for a lone sensor, train it with --unit {unit}"


def acceleration_columns(channels: Sequence[str]) -> list[int]:
    """Return the columns of the first accelerometer's x, y and z."""
    for sensor, columns in triads(channels).items():
        if kind_of(sensor) == "acc":
            return columns
    raise ModelError("this needs an accelerometer: acc_x, acc_y and acc_z")


def without_gyroscopes(channels: Sequence[str]) -> list[str]:
    """Return the channels that a device with no gyroscope could still have."""
    return [channel for channel in channels if kind_of(channel) != "gyro"]
