"""Finds the column that holds a table's times."""

import itertools
import re
from datetime import UTC, datetime
from typing import TypeVar

import numpy as np

from harken_drivers import units
from harken_drivers.block import Floats, Times
from harken_drivers.recordings.cells import is_wall_clock
from harken_drivers.recordings.recording import is_date_s
from harken_drivers.recordings.table import Table
from harken_drivers.recordings.zones import stated_offset

TIME = re.compile(
    r"(?:time|t|ts|epoch?|(?:unix_?|date_?|logging_?|elapsed_?)?time(?:_?stamp)?|seconds(?:_elapsed)?"
    r"|elapsed|millis|micros|date)(?:_(?:s|sec|ms|us|ns))?"
)
_SPEAKS_OF_TIME = re.compile(r"time|stamp|clock|elapsed|epoch|milli|(?<![a-z])([mun]s|secs?)$")
_IS_A_DURATION = re.compile(r"delta|diff|interval|duration|zone|step|period|offset|nsecs")
_IN_UTC = re.compile(r"(?<![a-z])utc|utc(?![a-z])|gmt")
_OFFSET = re.compile(r":[\d.,]+ ?(?:GMT|UTC)?([-+]\d\d(?::?\d\d)?) *$")
_MOST_CLOCKS = 16
_Days = TypeVar("_Days", float, Floats)


def time_column(table: Table) -> int | None:
    """Of several, prefer the usual names, then numbers, and then the one that comes first.

    Whatever its name, a column that counts samples gives way to a clock.
    """
    named = (n for n, name in enumerate(table.names) if TIME.fullmatch(name))
    columns = [n for n in named if not _is_temperature(table, n)]
    if all(table.names[n] == "date" and not rises(table, n) for n in columns):
        columns = [n for n in range(len(table.names)) if _may_be_time(table, n)] or columns
    filled = [n for n in columns if table.has_numbers(n) or table.has_dates(n)]
    best = min(
        filled or columns,
        key=lambda n: (table.names[n] == "date", table.has_dates(n), not any(table.first_cells(n))),
        default=None,
    )
    if (
        best is None
        or table.has_dates(best)
        or table.units[best]
        or time_unit_in(table.names[best])
    ):
        return best
    others = (n for n in range(len(table.names)) if n != best and _may_be_time(table, n))
    for other in itertools.islice(others, _MOST_CLOCKS):
        if _belies(table, other, best):
            table.notes.add(
                f"{table.names[best]} is no clock, so its times are {table.names[other]}"
            )
            return other
    return best


def _belies(table: Table, clock: int, column: int) -> bool:
    """Whether a clock shows that a column's numbers are in no unit of time."""
    times, ticks = table.first_numbers(clock), table.first_numbers(column)
    both = np.isfinite(times + ticks)
    times, ticks = times[both], ticks[both]
    if len(np.unique(times)) < 3 or times[-1] <= times[0]:
        return False
    if not table.has_dates(clock):
        is_fine = bool(np.median(np.diff(times)) > 0)
        return is_fine and is_counter(ticks) and not is_counter(times)
    # Dates may be coarse, or of arrival, so only a counter must match them closely.
    ticks_a_second = (ticks[-1] - ticks[0]) / (times[-1] - times[0])
    factor = 1.02 if is_counter(ticks) else 2
    fits = any(1 / factor < ticks_a_second * size < factor for size in units.TIME.values())
    return not fits and bool(np.all(np.diff(ticks) >= 0))


def is_counter(ticks: Floats) -> bool:
    """Whether a column mostly rises by exactly 1, as a count of samples does."""
    return len(ticks) > 2 and bool(np.mean(np.diff(ticks[:1000]) == 1) > 0.5)


def _is_temperature(table: Table, column: int) -> bool:
    """Whether a column named T is a temperature, whose values recur as times do not."""
    cells = table.first_cells(column)
    recurs = len(set(cells)) < len(cells) / 2
    return table.names[column] == "t" and recurs and not rises(table, column)


def _may_be_time(table: Table, column: int) -> bool:
    name = table.names[column]
    is_named = _SPEAKS_OF_TIME.search(name) and not _IS_A_DURATION.search(name)
    return bool(is_named or table.has_dates(column)) and rises(table, column)


def rises(table: Table, column: int) -> bool:
    """Whether a column begins as one of times would."""
    numbers = table.first_numbers(column)
    numbers = numbers[np.isfinite(numbers)]
    ups, downs = np.sum(numbers[1:] > numbers[:-1]), np.sum(numbers[1:] < numbers[:-1])
    return bool(ups > 20 * downs and ups > len(numbers) / 50)


def names_no_zone(table: Table, column: int) -> bool:
    """Whether a column's header leaves its zone open, as `time (UTC)` does not."""
    return not _IN_UTC.search(f"{table.names[column]} {table.units[column].lower()}")


def has_wall_clock(table: Table, column: int) -> bool:
    """Whether a column holds dates, and neither they nor its header give their offset."""
    first = next(filter(None, table.first_cells(column)), "")
    return is_wall_clock(first) and names_no_zone(table, column)


def offset_in(table: Table, column: int) -> int | None:
    """Return the offset from UTC that a column's first date is written with, if any."""
    found = _OFFSET.search(next(filter(None, table.first_cells(column)), ""))
    return stated_offset(found[1]) if found else None


def with_its_other_half(table: Table, clock: int) -> list[int]:
    """Return a clock's column; or two, if whole seconds and their fraction are saved apart."""
    named = (n for n, name in enumerate(table.names) if re.search("time|sec|milli|ms$", name))
    for other in itertools.islice(named, _MOST_CLOCKS):
        for whole, fraction in ((clock, other), (other, clock)):
            seconds, parts = table.first_numbers(whole), table.first_numbers(fraction)
            ticks = seconds[1:] != seconds[:-1]
            wraps = (parts[1:] < parts[:-1]) & (seconds[1:] == seconds[:-1] + 1)
            if 0 < ticks.sum() < len(ticks) / 2 and np.array_equal(ticks, wraps):
                return [whole, fraction]
    return [clock]


def joined(seconds: Times, fraction: Floats) -> Times:
    """Add to whole seconds their fraction, in whichever unit keeps it below one."""
    fraction = np.nan_to_num(fraction)
    return seconds + fraction * next((s for s in units.TIME.values() if fraction.max() * s < 1), 0)


def of_days(days: _Days) -> _Days:
    """Return a spreadsheet's dates, which count days from 1899-12-30, as Unix times."""
    return (days - 25_569) * 86_400


def in_words(time_s: float) -> str:
    """Return a time as a date if it is a Unix time, and else as seconds."""
    if is_date_s(time_s):
        return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"{time_s:.2f} s"


def time_unit_in(name: str) -> str | None:
    """Return the unit that a name such as `time_since_start_in_ms` gives."""
    last = re.findall(r"[a-z]+", name)[-1:]
    return last[0] if last and units.size_of(last[0], units.TIME) else None
