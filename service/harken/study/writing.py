"""Writes a study to a folder: its tables and its pages."""

import contextlib
import csv
import dataclasses
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import filelock

from harken.errors import UsageError
from harken.study.pages import study_page, wearer_page
from harken.study.records import DayRow, FileRow, Study, WearerDay, WearerRows
from harken.wearers.daily_log import DayBout
from harken.wearers.sets import ExerciseSet
from harken_drivers.block import as_stream_id
from harken_drivers.recordings.harken_csv import as_text_cell
from harken_models.interface import written_aside

TABLES = ("days.csv", "bouts.csv", "sets.csv", "files.csv")
OWN_FOLDER = ".harken-report"
"""Holds the cache and the list of pages, and marks the folder around it as a report's."""

_TIMED = ("wearer", "date", "start", "end", "duration_s", "label")
_OF_BOUTS = ("steps", "count", "confidence", "model", "stream")
_OF_SETS = ("repetitions", "tempo_s", "rest_s", "range_deg", "corrected", "model", "stream")

_PLAIN_NAME = re.compile(r"\w([\w .-]{0,48}\w)?")
_RESERVED_NAME = re.compile(r"index|(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
"""The study's own page, and what Windows takes for a device."""

_AddRow = Callable[[Iterable[object]], None]


@contextlib.contextmanager
def held(folder: Path) -> Iterator[Path]:
    """Keep other reports out of a folder for a `with` block, and give its `OWN_FOLDER`."""
    own = folder / OWN_FOLDER
    own.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(own / "lock").acquire(blocking=False)
    except filelock.Timeout:
        raise UsageError(f"another report is being written to {folder}") from None
    with lock:
        yield own


def write_study(study: Study, folder: Path) -> list[WearerRows]:
    """Write a study, in place of any that the folder held, and return its wearers' rows."""
    (folder / OWN_FOLDER).mkdir(parents=True, exist_ok=True)
    wearers, taken = list[WearerRows](), set[str]()
    with (
        _table(folder / "bouts.csv", _TIMED + _OF_BOUTS) as add_bout,
        _table(folder / "sets.csv", _TIMED + _OF_SETS) as add_set,
    ):
        for wearer in study.wearers:
            for day in wearer.days:
                for bout in day.bouts:
                    add_bout(_cells_of(day, bout, _OF_BOUTS))
                for each in day.sets:
                    add_set(_cells_of(day, each, _OF_SETS))
            page, rows = _page_name(wearer.name, taken), [day.row for day in wearer.days]
            _write_page(folder / page, wearer_page(study, wearer))
            wearers.append(
                WearerRows(
                    name=wearer.name, page=page, zone=wearer.zone, rows=rows, notes=wearer.notes
                )
            )
    _write_days(folder / "days.csv", [row for wearer in wearers for row in wearer.rows])
    with _table(folder / "files.csv", [f.name for f in dataclasses.fields(FileRow)]) as add_file:
        for file in study.files:
            add_file(dataclasses.astuple(file))
    _write_page(folder / "index.html", study_page(study, wearers))
    _remove_stale_pages(folder, [wearer.page for wearer in wearers])
    return wearers


def _write_page(path: Path, html: str) -> None:
    with written_aside(path) as aside:
        aside.write_text(html, "utf-8", "backslashreplace")


def _write_days(path: Path, rows: list[DayRow]) -> None:
    others = {column for row in rows for column in row.model_extra or ()}
    columns = [*DayRow.model_fields, *sorted(others)]
    with _table(path, columns) as add:
        for row in rows:
            add(map(dict(row).get, columns))


def _cells_of(day: WearerDay, each: DayBout | ExerciseSet, others: Sequence[str]) -> list[object]:
    """With no date, the start and the end are the seconds that the file has."""
    row, span_s = day.row, (each.start, each.end)
    times = [
        day.day.moment(s).isoformat(timespec="milliseconds") if row.date else round(s, 3)
        for s in span_s
    ]
    cells = [row.wearer, row.date, *times, round(each.end - each.start, 3), each.label]
    return [*cells, *(getattr(each, column) for column in others)]


@contextlib.contextmanager
def _table(path: Path, columns: Sequence[str]) -> Iterator[_AddRow]:
    with (
        written_aside(path) as aside,
        aside.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        table = csv.writer(file)

        def add(cells: Iterable[object]) -> None:
            table.writerow(map(_cell, cells))

        add(columns)
        yield add


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " | ".join(value)
    if isinstance(value, bool):
        return str(value).lower()
    return as_text_cell(value) if isinstance(value, str) else value


def _page_name(wearer: str, taken: set[str]) -> str:
    """Name a page after its wearer, as far as every file system can tell it from the others."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFKD", name).casefold()

    name, checksum = wearer, zlib.crc32(wearer.encode(errors="replace"))
    while (
        not _PLAIN_NAME.fullmatch(name) or _RESERVED_NAME.fullmatch(name) or folded(name) in taken
    ):
        name = f"{as_stream_id(wearer)[:40]}-{checksum:08x}".lstrip("-")
        checksum += 1
    taken.add(folded(name))
    return f"{name}.html"


def _remove_stale_pages(folder: Path, pages: list[str]) -> None:
    """Remove the pages that an earlier report wrote, and this one did not."""
    listing = folder / OWN_FOLDER / "pages.txt"
    with contextlib.suppress(FileNotFoundError):
        stale = set(listing.read_text("utf-8", "replace").splitlines()) - set(pages)
        # Where names ignore case, a page that was just written may go by its old spelling.
        kept = {(folder / page).stat().st_ino for page in pages if (folder / page).exists()}
        for path in folder.glob("*.html"):
            if path.name in stale and path.stat().st_ino not in kept:
                path.unlink()
    listing.write_text("".join(f"{page}\n" for page in pages), "utf-8")
