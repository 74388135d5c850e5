"""What the columns of a table mean, and the reading of any table that has one time axis."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harken_drivers import units
from harken_drivers.block import MOST_CHANNELS, Times
from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.names import recognise, split_unit
from harken_drivers.recordings.cells import is_date, is_number
from harken_drivers.recordings.delimited import Header, HeaderOf
from harken_drivers.recordings.formats.conversion import in_design_units
from harken_drivers.recordings.inference import time_unit_of
from harken_drivers.recordings.labels import span_columns
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.rows import recordings_in
from harken_drivers.recordings.table import Table
from harken_drivers.sensors import CHANNELS

_TIME = re.compile(
    r"(?:time|t|ts|epoch?|(?:unix_?|date_?|logging_?|elapsed_?)?time(?:_?stamp)?|seconds(?:_elapsed)?"
    r"|elapsed|millis|micros|date)(?:_(?P<unit>s|sec|ms|us|ns))?"
)
_TEXTS = {
    "label": ("label", "activity", "class", "gesture", "exercise"),
    "routine": ("routine",),
    "subject": ("subject", "user", "participant", "person", "wearer", "subject_id", "user_id"),
}
_BOOKKEEPING = re.compile(r"|unnamed.*|index|id|row|n|no|#|seq|sample|counter|packetcounter|ignore")
_ANGLES = dict(zip(("euler_x", "euler_y", "euler_z"), CHANNELS["euler"], strict=True))
_WITH_UNIT = re.compile(r"(?P<name>.+?)_(?P<unit>m?g|m_?s2|mps2|dps|deg|deg_s|rads?|rad_s)")
_MATRIX = re.compile(r"mat\[(\d)\]")
_ORDER = [channel for channels in CHANNELS.values() for channel in channels]
_DAY_S = 86_400


@dataclass(frozen=True)
class Dialect:
    """What an app's tables mean without saying so.

    Attributes:
        bare: The sensor of columns that are named only x, y and z.
        units: The unit of each sensor, which is then not told from the numbers.
        clock: The column of times, and what turns it into seconds, if it is not the usual kind.
        as_is: Whether the numbers are in the design's units unless the file or the user says not.
    """

    name: str
    bare: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    clock: tuple[int, Callable[[Times], Times]] | None = None
    as_is: bool = False


def header_finder(options: ReadOptions) -> HeaderOf:
    """Return what tells a table's first row from the title rows above it."""
    named = {split_unit(pair.partition("=")[0])[0] for pair in (options.columns or "").split(",")}
    by_place = options.columns.split(",") if options.columns and "=" not in options.columns else []

    def header_of(cells: Sequence[str]) -> Header | None:
        is_data = any(is_number(cell) or is_date(cell.strip()) for cell in cells[:MOST_CHANNELS])
        if by_place:
            fits = sum(bool(cell.strip()) for cell in cells) >= len(by_place)
            names = [*by_place, *[""] * (len(cells) - len(by_place))]
            return Header(names, is_sure=is_data, is_data=is_data) if fits else None
        names = [] if is_data else [split_unit(cell[:200])[0] for cell in cells[:MOST_CHANNELS]]
        if sum(channel_of(name, "acc") is not None for name in names) >= 3:
            return Header(cells)
        may_be = (
            any(_TIME.fullmatch(name) or (name and name in named) for name in names)
            or span_columns(names)
            or {"platform", "device_name"} <= set(names)
        )
        return Header(cells, is_sure=False) if may_be and sum(map(bool, names)) > 1 else None

    return header_of


def rename(table: Table, options: ReadOptions) -> None:
    """Apply the pairs `OLD=NEW` of `--columns`, and take the unit off a name like `acc_x_g`."""
    pairs = [pair.split("=", 1) for pair in (options.columns or "").split(",") if "=" in pair]
    new_names = {split_unit(old)[0]: split_unit(new)[0] for old, new in pairs}
    if new_names and not new_names.keys() & set(table.names):
        raise InputError(f"--columns names none of its columns, which are {', '.join(table.names)}")
    table.names = [new_names.get(name, name) for name in table.names]
    for column, name in enumerate(table.names):
        if (parts := _WITH_UNIT.fullmatch(name)) and channel_of(parts["name"], None):
            table.names[column], table.units[column] = (
                parts["name"],
                parts["unit"].replace("_", "/"),
            )


def channel_of(name: str, bare: str | None) -> str | None:
    """Return the design's name for a column of motion."""
    unit, dot, own = name.rpartition(".")
    own = own.removesuffix("_axis")
    if named := recognise(name):
        return f"{named.sensor}_{named.axis}"
    if bare and f"{bare}_{own}" in CHANNELS.get(bare, ()):
        return f"{unit}{dot}{bare}_{own}"
    if named := recognise(own):
        return f"{unit}{dot}{named.sensor}_{named.axis}"
    if emg := re.fullmatch(r"emg_?(\d+)", own):
        return f"{unit}{dot}emg_{emg[1]}"
    return unit + dot + _ANGLES.get(own, own) if own in (*_ANGLES, *_ANGLES.values()) else None


def read_table(table: Table, name: str, dialect: Dialect, options: ReadOptions) -> list[Recording]:
    """Read a table whose rows are samples."""
    clock = None if options.rate else dialect.clock[0] if dialect.clock else _time_column(table)
    texts = {
        role: found
        for role, names in _TEXTS.items()
        if (found := _text_column(table, names)) is not None
    }
    columns = _channel_columns(table, dialect, taken={clock, *texts.values()})
    if clock is None and not options.rate:
        raise InputError(
            "it has no column of times; give --rate, or name one with --columns OLD=time"
        )

    clocks, values, words = table.load(
        [] if clock is None else [clock], [*columns.values()], [*texts.values()]
    )
    found_units: dict[str, str] = {}
    if clock is None:
        times = np.arange(len(values)) / (options.rate or 1)
    elif dialect.clock and not options.time_unit:
        times = dialect.clock[1](clocks[0])
    else:
        times, found_units["time"] = seconds_of(table, clock, clocks[0], dialect, options)
    rows = Recording(
        name=name,
        times=times,
        values=values,
        channels=tuple(columns),
        format=dialect.name,
        units=found_units,
    )
    stated = {channel: table.units[column] for channel, column in columns.items()}
    rows = in_design_units(
        replace(rows, notes=tuple(table.notes)), stated, dialect.units, options, as_is=dialect.as_is
    )
    return list(recordings_in(rows, dict(zip(texts, words, strict=True))))


def _time_column(table: Table) -> int | None:
    """Of several, prefer numbers, and then the one that comes first."""
    columns = [n for n, name in enumerate(table.names) if _TIME.fullmatch(name)]
    filled = [n for n in columns if table.has_numbers(n) or table.has_dates(n)]
    return min(
        filled or columns,
        key=lambda n: (table.names[n] == "date", table.has_dates(n), not any(table.first_cells(n))),
        default=None,
    )


def _text_column(table: Table, names: Sequence[str]) -> int | None:
    return next((table.names.index(name) for name in names if name in table.names), None)


def _channel_columns(table: Table, dialect: Dialect, taken: set[int | None]) -> dict[str, int]:
    """Return each channel's column. Beside an app's motion, its other numbers are left out."""
    free = {
        n: name
        for n, name in enumerate(table.names)
        if n not in taken and not _TIME.fullmatch(name)
    }
    motion = {n: channel for n, name in free.items() if (channel := channel_of(name, dialect.bare))}
    motion |= {
        n: f"matrix_{row[1]}{table.units[n]}"
        for n, name in free.items()
        if (row := _MATRIX.fullmatch(name))
    }
    others = {
        n: name for n, name in free.items() if n not in motion and not _BOOKKEEPING.fullmatch(name)
    }
    keeps_others = dialect.as_is or not motion
    chosen = motion | {
        n: name for n, name in others.items() if keeps_others and table.has_numbers(n)
    }
    if (left_out := [name for n, name in others.items() if n not in chosen]) and not dialect.units:
        table.notes.add(f"the columns {', '.join(left_out[:9])} are no channels, and were left out")

    columns: dict[str, int] = {}
    for column in sorted(chosen, key=lambda n: n if dialect.as_is else _place(chosen[n], n)):
        if columns.setdefault(chosen[column], column) != column:
            raise InputError(f"two columns are both {chosen[column]}; rename one, or use --columns")
    if not columns:
        raise NotARecordingError("it has no channel, such as acc_x, beside its times")
    if len(columns) > MOST_CHANNELS:
        raise InputError(f"it has {len(columns)} channels, and {MOST_CHANNELS} is the most")
    return columns


def _place(channel: str, column: int) -> int:
    """Order channels as the live drivers do. Those of a rig, and any others, keep their order."""
    return _ORDER.index(channel) - len(_ORDER) if channel in _ORDER else column


def seconds_of(
    table: Table, column: int, clock: Times, dialect: Dialect, options: ReadOptions
) -> tuple[Times, str]:
    """Turn a column of times into seconds, in place if it can, and name the unit that it had."""
    if table.has_dates(column):
        return _across_midnight(clock), "dates"
    name, in_brackets = table.names[column], table.units[column]
    suffix = (parts["unit"] if (parts := _TIME.fullmatch(name)) else None) or name
    stated = (unit for unit in (options.time_unit, in_brackets, suffix) if unit)
    unit = next((unit for unit in stated if units.size_of(unit, units.TIME)), None)
    if unit is None and re.fullmatch("min(utes)?|h(ours?|rs?)?|days?", in_brackets):
        raise InputError(f"{name} is in {in_brackets}; save it in seconds, or give --rate")
    if unit is None:
        unit = dialect.units.get("time") or time_unit_of(clock, seconds_if_unclear=dialect.as_is)
        if unit not in ("s", dialect.units.get("time")) and not units.unix_time_unit(clock[0]):
            table.notes.add(f"{name} is taken to be in {unit}, by its size; --time-unit sets it")
    if unit == "days":
        return (clock - 25_569) * _DAY_S, unit  # a spreadsheet counts them from 1899-12-30
    clock /= round(1 / units.chosen_size(unit, units.TIME))
    return clock, unit


def _across_midnight(clock: Times) -> Times:
    """Keep time going at midnight, where a time of day restarts and a misread date leaps."""
    steps = np.diff(clock, prepend=clock[0])
    at_midnight = (clock % _DAY_S < 60) & (steps % _DAY_S < 60) & (np.abs(steps) > _DAY_S / 2)
    return np.asarray(clock - np.cumsum(np.where(at_midnight, steps - steps % _DAY_S, 0)))
