"""Finds the table in delimited text, as spreadsheets and scripts really save it."""

import csv
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import IO, NamedTuple

from harken_drivers.errors import InputError
from harken_drivers.recordings.cells import is_number
from harken_drivers.recordings.table import Row, Table

MOST_TITLE_LINES = 100

_DELIMITERS = ",;\t| "
_LONGEST_LINE = 2**16


class Header(NamedTuple):
    """A row at which a table may start. One that `is_data` was given its `names` by the user."""

    names: Sequence[str]
    is_sure: bool = True
    is_data: bool = False


HeaderOf = Callable[[Sequence[str]], Header | None]


def find_table(file: IO[str], header_of: HeaderOf) -> Table | None:
    """Take the first sure header among the first lines, by any delimiter; else the first."""
    lines = lines_of(file)
    top = list(itertools.islice(lines, MOST_TITLE_LINES))
    best = None
    for place, delimiter, cells in _splits(top):
        header = header_of(cells)
        # Any title has spaces in it, so they part only a header that is sure.
        if header and (header.is_sure or (best is None and delimiter != " ")):
            best = place, delimiter, cells, header
            if header.is_sure:
                break
    if best is None:
        return None
    place, delimiter, cells, header = best
    first, notes = place + (not header.is_data), set[str]()
    rows = _rows(
        itertools.chain(top[first:], lines), delimiter, cells, first, header.is_data, notes
    )
    return Table(header.names, rows, "".join(top[:place]), notes)


def _splits(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Split each line by each delimiter: first by the one that it has most of, last by spaces."""
    for place, line in enumerate(lines):
        text = line.lstrip("\ufeff").removeprefix("#").strip("\r\n")
        marks = sorted(
            (m for m in _DELIMITERS if m in text), key=lambda m: -text.count(m) * (m != " ")
        )
        for mark in marks:
            yield place, mark, next(csv.reader([text], delimiter=mark, skipinitialspace=True))


def lines_of(file: IO[str]) -> Iterator[str]:
    """Yield a file's lines, refusing one that is absurdly long."""
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"a line is longer than {_LONGEST_LINE} characters")
        yield line


def _rows(
    lines: Iterator[str],
    delimiter: str,
    first: list[str],
    lines_before: int,
    first_is_data: bool,
    notes: set[str],
) -> Iterator[Row]:
    """Yield the rows that hold anything, each as wide as the first."""
    last_line = ""

    def remembered() -> Iterator[str]:
        nonlocal last_line
        for last_line in lines:  # noqa: UP028
            yield last_line

    reader = csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True)
    header, width, above = [] if first_is_data else _plain(first), len(first), first
    for row in reader:
        line = lines_before + reader.line_num
        if not any(row) or (not row[0][:1].isdigit() and _is_filler(_plain(row), header)):
            continue
        if last_line[-1] not in "\r\n" and _is_cut_off(row, above):
            notes.add(f"line {line}, the last, is cut off and was left out")
        elif len(row) == width:
            yield line, row
        elif any(cell.strip() for cell in row[width:]):
            raise InputError(f"line {line} has {len(row)} cells, but the header has {width}")
        else:
            yield line, (row + [""] * width)[:width]
        above = row


def _plain(cells: Sequence[str]) -> list[str]:
    return [cell.strip(" \t\x1a\0\ufeff").lower() for cell in cells]


def _is_filler(cells: list[str], header: list[str]) -> bool:
    """Whether a row is blank, a comment, or the header again, as where files were joined."""
    return not any(cells) or cells[0].startswith(("# ", "//")) or cells == header


def _is_cut_off(row: list[str], above: list[str]) -> bool:
    if len(row) != len(above):
        return len(row) < len(above)
    last, whole = row[-1], above[-1]
    if is_number(whole):
        return bool(last.strip()) and not is_number(last)
    return bool(last) and last != whole and whole.startswith(last)
