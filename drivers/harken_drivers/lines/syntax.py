"""What one line of text is: a row of numbers, a header, or neither."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from harken_drivers.block import MOST_CHANNELS
from harken_drivers.names import recognise, split_unit
from harken_drivers.payloads.board import KEY_UNITS, TIME_KEYS
from harken_drivers.sensors import CHANNELS
from harken_drivers.units import TIME, Units, sensor_measuring, size_of

_LONGEST_ROW = 4096
_NUMBER = re.compile(r"(?ai)[+-]?(\d{1,20}(\.\d{0,20})?|\.\d{1,20})(e[+-]?\d\d?)?")
_NO_READING = ("nan", "-nan", "inf", "-inf", "ovf")
"""What Arduino and C print for a number that is none."""

_NAME = re.compile(r"[a-z_][\w.]{0,63}", re.ASCII)
_SEPARATOR = re.compile(r"[,;|\s]+")
_LEFT_OUT = ("", "ignore")


class PrintedRow(NamedTuple):
    """A line of numbers, with their names if each came as `name:value`."""

    numbers: list[float]
    names: tuple[str, ...] = ()


class Columns(NamedTuple):
    """What the numbers of a row are. `units` are those that their names state."""

    width: int
    time: int | None
    channels: dict[str, int]
    units: Units

    @classmethod
    def named(cls, headers: Sequence[str]) -> "Columns":
        """Read the names of the columns, or raise `ValueError`."""
        time, channels, stated = None, dict[str, int](), dict[str, str | None]()
        for place, header in enumerate(headers):
            name, unit = split_unit(header)
            if name in TIME_KEYS and time is None:
                time, stated["time"] = place, unit if size_of(unit, TIME) else KEY_UNITS.get(name)
            elif name not in _LEFT_OUT:
                channel = _channel_of(name)
                if channel in channels or not _NAME.fullmatch(channel):
                    raise ValueError(f"{header[:40]!r} comes twice, or is no name for a channel")
                channels[channel] = place
                if (sensor := sensor_measuring(unit)) and f"{sensor}_" in channel:
                    stated[sensor] = unit
        if not 0 < len(channels) <= MOST_CHANNELS:
            raise ValueError(f"there must be 1 to {MOST_CHANNELS} channels")
        units = Units(stated.get("acc"), stated.get("gyro"), stated.get("time"))
        return cls(len(headers), time, channels, units)

    @property
    def has_a_sensor(self) -> bool:
        """Whether all the axes of a motion sensor are among them, as in no boot message."""
        plain = {channel.rpartition(".")[2] for channel in self.channels}
        return any(len(axes) > 1 and plain.issuperset(axes) for axes in CHANNELS.values())


def row_in(text: str) -> PrintedRow | None:
    """Return the numbers of a line, if it holds nothing else but their names, or one title."""
    if len(text) > _LONGEST_ROW:
        return None
    # Teleplot begins with `>`, and some sketches put spaces round a name's colon.
    # `A,` is the title that the maker of Bangle.js gives to acceleration.
    text = text.lstrip(">").removeprefix("A,")
    tight = ":".join(part.strip() for part in text.replace("=", ":").split(":"))
    cells = [cell.rpartition(":") for cell in _SEPARATOR.split(tight) if cell]
    if not cells or not all(_NUMBER.fullmatch(v) or v.lower() in _NO_READING for *_, v in cells):
        return None
    numbers = [math.nan if value.lower() in _NO_READING else float(value) for *_, value in cells]
    names = tuple(name for name, *_ in cells)
    if all(names):
        return PrintedRow(numbers, names)
    return None if any(names[1:]) else PrintedRow(numbers)


def header_in(text: str) -> Columns | None:
    """Return the columns that a line names, if it is a header."""
    if len(text) > _LONGEST_ROW:
        return None
    text = text.lstrip("# ").rstrip(",;")
    cells = re.split(r"[,;|\t]", text)
    return sensor_columns(cells if len(cells) > 1 else text.split())


def sensor_columns(names: Sequence[str]) -> Columns | None:
    """Return the columns that a board names, if a motion sensor is among them."""
    try:
        columns = Columns.named([name[:100] for name in names])
    except ValueError:
        return None
    return columns if columns.has_a_sensor else None


def _channel_of(name: str) -> str:
    """Give a sensor's axis its usual name. Bare x, y and z are acceleration."""
    if named := recognise(name if name[1:] else f"a{name}") or _terse(name):
        return "_".join(named)
    unit, _, last = name.rpartition(".")
    named = recognise(last) if unit else None
    return f"{unit}.{'_'.join(named)}" if named else name


def _terse(name: str) -> tuple[str, str] | None:
    """Know `AcX` and `GyX`, as the best-known sketch for an MPU-6050 has them."""
    sensor = {"ac": "acc", "gy": "gyro"}.get(name[:-1])
    return (sensor, name[-1]) if sensor and name[-1] in "xyz" else None
