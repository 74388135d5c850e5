"""Tells from an LSL stream's description which of its channels hold motion. It does no I/O."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from harken_drivers.lines.syntax import Columns
from harken_drivers.names import plain_unit, recognise, split_unit
from harken_drivers.sensors import CHANNELS
from harken_drivers.units import sensor_measuring

_MOTION = {channel for channels in CHANNELS.values() if channels[1:] for channel in channels}
_UNIT_WORDS = {r"[ _-]per[ _-]": "/", r"[ _-]squared": "2", r"met(er|re)s?": "m", "/second": "/s"}


class Channel(NamedTuple):
    """What a sender says of one channel. Each part is free text, and may be empty."""

    label: str = ""
    type: str = ""
    unit: str = ""


def described_columns(channels: Sequence[Channel], stream_type: str) -> Columns | None:
    """Return the motion among some channels, if any, or raise `ValueError` if it comes twice."""
    if len(channels) == 3 and not any(channel.label for channel in channels):
        channels = [each._replace(label=axis) for each, axis in zip(channels, "xyz", strict=True)]
    names = [_motion_in(channel, stream_type) for channel in channels]
    if not any(names):
        return None
    columns = named_columns(names, channels)
    return columns if columns.has_a_sensor else None


def named_columns(names: Sequence[str], channels: Sequence[Channel]) -> Columns:
    """Return the columns of these names, with the sender's unit where a name states none."""
    return Columns.named(
        [
            name if split_unit(name)[1] else f"{split_unit(name)[0]} ({_unit_of(channel)})"
            for name, channel in zip(names, channels, strict=True)
        ]
    )


def _motion_in(channel: Channel, stream_type: str) -> str:
    """Return a channel's name in harken, or nothing. A bare axis takes its sensor from a type."""
    name = split_unit(channel.label)[0]
    names = [name]
    if len(name) == 1:
        sensors = (channel.type, stream_type, sensor_measuring(_unit_of(channel)) or "")
        names = [f"{split_unit(sensor)[0]}_{name}" for sensor in sensors]
    for each in names:
        if named := recognise(each):
            return "_".join(named)
    unit, _, last = name.rpartition(".")
    if unit and (named := recognise(last)):
        return f"{unit}.{'_'.join(named)}"
    return name if name in _MOTION else ""


def _unit_of(channel: Channel) -> str:
    """Senders often write a unit in words, as `degrees per second`."""
    unit = channel.unit.lower()
    for words, sign in _UNIT_WORDS.items():
        unit = re.sub(words, sign, unit)
    return plain_unit(unit) or split_unit(channel.label)[1]
