"""Reads delimited text into columns, as spreadsheets and scripts really save it."""

import csv
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import MOST_CHANNELS
from harken_drivers.errors import InputError
from harken_drivers.recordings.text import mend_encoding

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 50
_LONGEST_LINE = 2**16
_CHUNK_CELLS = 100_000
_NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_FOREIGN_MARKS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", ",": "."})
_GROUPED = re.compile(r"-?[1-9]\d{0,2},\d{3}")


@dataclass
class Chunk:
    """Some rows of a table, by column, with the line that each came from."""

    columns: dict[str, tuple[str, ...]]
    lines: list[int]

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Return a column as numbers; an empty cell is NaN."""
        cells = self.columns[name]
        try:
            return np.array(cells, np.float64)
        except ValueError:
            pass
        has_points = any("." in cell for cell in cells)
        numbers = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                numbers[row] = _number(cell.strip(), has_points=has_points)
            except ValueError:
                raise InputError(
                    f"line {self.lines[row]}: {name} is {cell[:40]!r}, which is not a number"
                ) from None
        return numbers


def _number(cell: str, *, has_points: bool) -> float:
    if cell.lower() in _NO_VALUE:
        return np.nan
    if has_points and _GROUPED.fullmatch(cell):
        raise ValueError("a comma among decimal points may be either mark")
    return float(cell.translate(_FOREIGN_MARKS))


@dataclass
class Table:
    """A table whose header has been found. Its names are in lower case, with no stray spaces."""

    names: list[str]
    _lines: Iterator[str]
    _delimiter: str
    _header_line: int
    notes: set[str] = field(default_factory=set)

    @classmethod
    def find(cls, file: IO[str], is_header: Callable[[Collection[str]], bool]) -> "Table | None":
        """Look for the header among the first lines, with each usual delimiter."""
        lines = _lines(file)
        for number, line in enumerate(itertools.islice(lines, _MOST_TITLE_LINES), start=1):
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                notes: set[str] = set()
                names = [mend_encoding(cell, notes).strip().lower() for cell in cells]
                if len(names) > 1 and is_header(names):
                    _check_names(names)
                    return cls(names, lines, delimiter, number, notes)
        return None

    def chunks(self) -> Iterator[Chunk]:
        """Yield the rows, a bounded number at a time."""
        rows = self._rows()
        while batch := list(itertools.islice(rows, _CHUNK_CELLS // len(self.names) + 1)):
            lines, cells = zip(*batch, strict=True)
            columns = zip(self.names, zip(*cells, strict=True), strict=True)
            yield Chunk({name: column for name, column in columns if name}, list(lines))

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that hold anything, each as wide as the header."""
        last_line = ""

        def lines() -> Iterator[str]:
            nonlocal last_line
            for last_line in self._lines:  # noqa: UP028
                yield last_line

        reader = csv.reader(lines(), delimiter=self._delimiter, skipinitialspace=True)
        width = len(self.names)
        for row in reader:
            line = self._header_line + reader.line_num
            if not any(row) or (not row[0][:1].isdigit() and self._is_filler(row)):
                continue
            if len(row) < width and not last_line.endswith(("\n", "\r")):
                self.notes.add(f"line {line}, the last, is cut off and was left out")
            elif len(row) == width:
                yield line, row
            elif any(cell.strip() for cell in row[width:]):
                raise InputError(f"line {line} has {len(row)} cells, but the header has {width}")
            else:
                yield line, (row + [""] * width)[:width]

    def _is_filler(self, row: list[str]) -> bool:
        """Whether a row is blank, a comment, or the header again, as where files were joined."""
        cells = [cell.strip(" \t\x1a\ufeff").lower() for cell in row]
        return not any(cells) or cells[0].startswith("# ") or cells == self.names


def _lines(file: IO[str]) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"a line is longer than {_LONGEST_LINE} characters")
        yield line


def _check_names(names: list[str]) -> None:
    if len(names) > MOST_CHANNELS:
        raise InputError(f"it has {len(names)} columns, and {MOST_CHANNELS} is the most")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"two columns are named {twice[0]}; rename one")
