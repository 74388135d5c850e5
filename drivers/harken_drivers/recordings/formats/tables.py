"""Reads any table that has one time axis."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from harken_drivers import units
from harken_drivers.block import MOST_CHANNELS, Times
from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.recordings.columns import TIME, channel_of, rises, time_column, time_unit_in
from harken_drivers.recordings.formats.conversion import Dialect, in_design_units
from harken_drivers.recordings.inference import time_unit_of
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.preamble import stated_in
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.rows import recordings_in
from harken_drivers.recordings.spill import release
from harken_drivers.recordings.table import Table, Texts
from harken_drivers.sensors import CHANNELS

_TEXTS = {
    "label": ("label", "activity", "class", "gesture", "exercise"),
    "routine": ("routine",),
    "subject": ("subject", "user", "participant", "person", "wearer", "subject_id", "user_id"),
}
_BOOKKEEPING = re.compile(r"|unnamed.*|index|id|row|n|no|#|seq|sample|counter|packetcounter|ignore")
_MATRIX = re.compile(r"mat\[(\d)\]")
_ORDER = [channel for channels in CHANNELS.values() for channel in channels]
_DAY_S = 86_400
_TRIAL_HZ = 50
"""Where the rate is not known, the units are judged at this one, to ask for everything at once."""
_SHORTEST_TAKE = 8
"""Runs of fewer rows are no takes, but come of a file with a blank line after each few."""


def read_table(table: Table, name: str, dialect: Dialect, options: ReadOptions) -> list[Recording]:
    """Read a table whose rows are samples."""
    own_clock = dialect.clock[0] if dialect.clock else time_column(table)
    clock = None if options.rate else own_clock
    texts = {
        role: found
        for role, names in _TEXTS.items()
        if (found := _text_column(table, names)) is not None
    }
    columns = _channel_columns(table, dialect, taken={own_clock, *texts.values()})
    clocks, values, words = table.load(
        [] if clock is None else [clock], [*columns.values()], [*texts.values()]
    )

    questions, found_units = [], dict[str, str]()
    try:
        if clock is None:
            times = _counted_times(table, len(values), dialect, options)
        elif dialect.clock and not options.time_unit:
            times = dialect.clock[1](clocks[0])
        else:
            times, found_units["time"] = seconds_of(table, clock, clocks[0], dialect, options)
    except InputError as error:
        questions.append(str(error))
        times = np.arange(len(values)) / _TRIAL_HZ
    rows = Recording(
        name=name,
        times=times,
        values=values,
        channels=tuple(columns),
        format=dialect.name,
        units=found_units,
        notes=tuple(table.notes),
    )
    try:
        stated = {channel: table.units[column] for channel, column in columns.items()}
        rows = in_design_units(rows, stated, dialect, options)
    except InputError as error:
        questions.append(str(error))
    if questions:
        raise InputError("; and ".join(questions))
    by_role = dict(zip(texts, words, strict=True))
    if own_clock is None and _has_takes(table.run_starts, len(values)):
        return _takes(rows, by_role, table.run_starts)
    return list(recordings_in(rows, by_role))


def _counted_times(table: Table, count: int, dialect: Dialect, options: ReadOptions) -> Times:
    rate_hz, start_s = dialect.stated or stated_in(table.preamble)
    if rate_hz and not options.rate:
        table.notes.add(f"its rate is {rate_hz:g} Hz, as it says above its samples")
    if not (rate_hz := options.rate or rate_hz):
        named = (n for n, name in enumerate(table.names) if not _BOOKKEEPING.fullmatch(name))
        rising = [n for n in named if not channel_of(table.names[n], "acc") and rises(table, n)]
        other = (
            f", or --columns {table.names[rising[0]]}=time if that is its time" if rising else ""
        )
        raise InputError(f"it has no column of times; give --rate{other}")
    return (start_s or 0) + np.arange(count) / rate_hz


def _has_takes(run_starts: Sequence[int], count: int) -> bool:
    return bool(run_starts and np.median(np.diff([0, *run_starts, count])) >= _SHORTEST_TAKE)


def _takes(rows: Recording, texts: dict[str, Texts], run_starts: Sequence[int]) -> list[Recording]:
    """Part the rows at blank lines. The file then stands for a folder, which can label them."""
    note = f"blank lines part it into {len(run_starts) + 1} takes"
    found: list[Recording] = []
    for number, edges in enumerate(itertools.pairwise([0, *run_starts, None]), start=1):
        own, values = slice(*edges), rows.values[slice(*edges)]
        take = replace(
            rows,
            name=f"{rows.name}-{number}",
            times=rows.times[: len(values)].copy(),
            values=values,
            notes=(*rows.notes, note),
            folders=(PurePath(rows.name),),
        )
        found += recordings_in(take, {r: Texts(t.numbers[own], t.names) for r, t in texts.items()})
    return found


def _text_column(table: Table, names: Sequence[str]) -> int | None:
    return next((table.names.index(name) for name in names if name in table.names), None)


def _channel_columns(table: Table, dialect: Dialect, taken: set[int | None]) -> dict[str, int]:
    """Return each channel's column. Beside an app's motion, its other numbers are left out."""
    free = {
        n: name for n, name in enumerate(table.names) if n not in taken and not TIME.fullmatch(name)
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
    keeps_others = dialect.keeps_others or not motion
    chosen = motion | {
        n: name for n, name in others.items() if keeps_others and table.has_numbers(n)
    }
    if left_out := [name for n, name in others.items() if n not in chosen]:
        table.notes.add(f"the columns {', '.join(left_out)} are no channels, and were left out")

    columns: dict[str, int] = {}
    for column in sorted(chosen, key=lambda n: n if dialect.keeps_others else _place(chosen[n], n)):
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
    stated = filter(None, (options.time_unit, in_brackets, time_unit_in(name)))
    unit = next((unit for unit in stated if units.size_of(unit, units.TIME)), None)
    if unit is None and re.fullmatch("min(utes)?|h(ours?|rs?)?|days?", in_brackets):
        raise InputError(f"{name} is in {in_brackets}; save it in seconds, or give --rate")
    if unit is None:
        unit = dialect.units.get("time") or time_unit_of(
            clock, seconds_if_unclear=dialect.keeps_others
        )
        if unit not in ("s", dialect.units.get("time")) and not units.unix_time_unit(clock[0]):
            table.notes.add(f"{name} is taken to be in {unit}, by its size; --time-unit sets it")
    if unit == "days":
        return (clock - 25_569) * _DAY_S, unit  # a spreadsheet counts them from 1899-12-30
    clock /= round(1 / units.chosen_size(unit, units.TIME))
    release()
    return clock, unit


def _across_midnight(clock: Times) -> Times:
    """Keep time going at midnight, where a time of day restarts and a misread date leaps."""
    steps = np.diff(clock, prepend=clock[0])
    at_midnight = (clock % _DAY_S < 60) & (steps % _DAY_S < 60) & (np.abs(steps) > _DAY_S / 2)
    return np.asarray(clock - np.cumsum(np.where(at_midnight, steps - steps % _DAY_S, 0)))
