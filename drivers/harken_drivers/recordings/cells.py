"""Reads a column's cells as numbers or as dates, in the spellings that people's programs use."""

import contextlib
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np

from harken_drivers.block import Floats, Times
from harken_drivers.errors import DriverError

_NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none", "-", "∞", "-∞"}
_FOREIGN_MARKS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", ",": "."})
_EITHER_MARK = re.compile(r"-?[1-9]\d{0,2}[,.]\d{3}")
"""Such as 1,002, which is about one or about a thousand."""
_ANY_GROUPS = re.compile(
    r"-?[1-9]\d{0,2}(?P<mark>[,.'\u2019\s])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d+)?"
)
_HUNDREDS = re.compile(r"-?[1-9]\d\d([.,]\d*)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(rf"(?i)(?<![a-z])({'|'.join(_MONTHS)})[a-z]{{0,6}}(?![a-z])")
_TIME_OF_DAY = re.compile(
    r"(?i)(?<!\d)(\d\d?:\d\d(?:[:.,]\d+){0,2}(?: ?[AP]M)?)(?: ?(?:UTC|GMT)?([-+]\d\d:?\d\d))?"
)
_UNPADDED = re.compile(r"(?:(?<=:\d[.:])|(?<=:\d\d[.:]))\d\d?$")
_ZONE_NAME = re.compile(r" ?\[[\w/+-]{1,40}\]$| (UTC|GMT)?(?=[-+]\d|$)| UTC$")
_HAS_OFFSET = re.compile(r"(?i):[\d.,:]+(?: ?[AP]M)? ?(?:Z\b|UTC|GMT|[-+]\d\d)")
_CLOCK = (
    r"(?:(?P<h>\d{1,2}):)?(?P<m>\d{1,2}):(?P<s>\d{1,2})(?:[.,:](?P<part>\d+))? ?(?P<half>[AP]M)?"
)
_DATE_AND_CLOCK = re.compile(
    rf"(?:(?P<a>\d{{1,4}})(?P<mark>[-./])(?P<b>\d{{1,2}})[-./](?P<c>\d{{1,4}}),?[ T_]+)?{_CLOCK}",
    re.IGNORECASE,
)


class BadCellError(DriverError, ValueError):
    """A cell, by its place in the column, is not what it should be."""

    def __init__(self, place: int, expected: str) -> None:
        self.place, self.expected = place, expected


def numbers_in(cells: Sequence[str]) -> Floats:
    """Return cells as numbers; an empty one is NaN."""
    with contextlib.suppress(ValueError):
        return np.array(cells, np.float64)
    has_points = any("." in cell for cell in cells)
    return _each(cells, lambda cell: _number(cell, has_points=has_points), "a number")


def thousands_mark(cells: Sequence[str], marks: str = ",.") -> str:
    """Return the mark that parts thousands, if some cells show it, as 998 beside 1,002 does."""
    text = "".join(cells)
    for mark in (mark for mark in marks if mark in text):
        grouped = (_ANY_GROUPS.fullmatch(cell.strip()) for cell in cells if mark in cell)
        if all(found and found["mark"] == mark for found in grouped) and any(
            not _EITHER_MARK.fullmatch(cell) if mark in cell else _HUNDREDS.fullmatch(cell)
            for cell in map(str.strip, cells)
        ):
            return mark
    return ""


def ungrouped(cells: Sequence[str], mark: str) -> list[str]:
    """Take a mark of thousands out of the cells that need to be told it."""
    return [c.replace(mark, "") if _EITHER_MARK.fullmatch(c.strip()) else c for c in cells]


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, and is not merely empty."""
    with contextlib.suppress(ValueError):
        return not np.isnan(_number(cell.strip(), has_points=False))
    return False


def is_date(cell: str) -> bool:
    """Whether a cell holds a date or a time of day."""
    with contextlib.suppress(BadCellError):
        return ":" in cell and bool(np.isfinite(dates_in([cell], set())[0]))
    return False


def is_wall_clock(cell: str) -> bool:
    """Whether a cell holds a date or a time with no offset from UTC."""
    return is_date(cell) and not _HAS_OFFSET.search(cell)


def dates_in(cells: Sequence[str], notes: set[str], *, day_first: bool = False) -> Times:
    """Return dates as Unix times, and times of day as seconds since midnight."""

    def read(cell: str) -> float:
        return _date(cell, notes, day_first=day_first) if cell else np.nan

    times = _each(cells, read, "a date or a time")
    # Some programs print milliseconds with no zeros in front, so that 1.20 comes before 1.100.
    if steps_back := np.sum(times[1:] < times[:-1]):
        padded = [_UNPADDED.sub(lambda found: found[0].zfill(3), c.strip()) for c in cells]
        with contextlib.suppress(BadCellError):
            others = _each(padded, read, "")
            return others if np.sum(others[1:] < others[:-1]) < steps_back / 4 else times
    return times


def _each(cells: Sequence[str], read: Callable[[str], float], expected: str) -> Floats:
    found = np.empty(len(cells))
    for place, cell in enumerate(cells):
        try:
            found[place] = read(cell.strip())
        except (ValueError, OverflowError):
            raise BadCellError(place, expected) from None
    return found


def _number(cell: str, *, has_points: bool) -> float:
    if cell.lower().translate(_FOREIGN_MARKS) in _NO_VALUE:
        return np.nan
    if has_points and "," in cell and _EITHER_MARK.fullmatch(cell):
        raise ValueError("a comma among decimal points may be either mark")
    try:
        return float(cell.translate(_FOREIGN_MARKS))
    except ValueError:
        if not (groups := _ANY_GROUPS.fullmatch(cell)):
            raise
        return float(cell.replace(groups["mark"], "").translate(_FOREIGN_MARKS))


def _date(cell: str, notes: set[str], *, day_first: bool) -> float:
    parts = _DATE_AND_CLOCK.fullmatch(cell)
    if not parts and (month := _MONTH.search(cell)):
        parts = _DATE_AND_CLOCK.fullmatch(cell := _in_figures(cell, month[1]))
    if not parts:
        moment = datetime.fromisoformat(_ZONE_NAME.sub("", cell))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    hours, minutes, seconds = (int(parts[name] or 0) for name in "hms")
    if parts["a"] and not parts["h"]:
        hours, minutes, seconds = minutes, seconds, 0
    if parts["half"]:
        hours = hours % 12 + (12 if parts["half"].upper() == "PM" else 0)
    of_day_s = 3600 * hours + 60 * minutes + seconds + float(f"0.{parts['part'] or 0}")
    return of_day_s + (_midnight_s(parts, notes, day_first=day_first) if parts["a"] else 0)


def _in_figures(cell: str, month: str) -> str:
    """Rewrite a date with a month's name, such as `20-May-25 9:30:00`, with the year first."""
    if not (clock := _TIME_OF_DAY.search(cell)):
        raise ValueError("it has no time of day")
    day, year = re.findall(r"\d+", f"{cell[: clock.start()]} {cell[clock.end() :]}")
    if len(day) == 4:
        day, year = year, day
    year, number = year if len(year) > 2 else f"20{year}", _MONTHS.index(month.lower()) + 1
    return f"{year}-{number:02}-{day:0>2} {clock[1]}{clock[2] or ''}"


def _midnight_s(parts: re.Match[str], notes: set[str], *, day_first: bool) -> float:
    first, second, third = (int(parts[name]) for name in "abc")
    if len(parts["a"]) == 4:
        return datetime(first, second, third, tzinfo=UTC).timestamp()
    day_first |= parts["mark"] != "/" or first > 12
    if not day_first and second <= 12 and first != second:
        notes.add("its dates were read month first; if the day comes first, only the date is wrong")
    day, month = (first, second) if day_first else (second, first)
    year = third + 2000 if third < 100 else third
    return datetime(year, month, day, tzinfo=UTC).timestamp()
