"""The formats of recordings, each recognised by its content."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.recordings import delimited, workbooks
from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats import (
    dialects,
    edge_impulse,
    payload_log,
    sensor_logger,
    sensorlog,
    tables,
    wisdm,
    xbus_log,
)
from harken_drivers.recordings.formats.json_files import json_values
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.table import Table

Found = Sequence[Recording | Part]
"""A reader gives None if the content is not its format, and nothing if it is but has no motion."""

_START_BYTES = 2**15

# Each list is tried in its order.
FILE_READERS: list[Callable[[File, str, ReadOptions], Found | None]] = [wisdm.read, xbus_log.read]
JSON_READERS: list[Callable[[Any, Iterator[Any], str, ReadOptions], Found | None]] = [
    edge_impulse.read_json,
    sensor_logger.read_json,
    payload_log.read,
]
TABLE_READERS: list[Callable[[Table, str, ReadOptions], Found | None]] = [
    sensor_logger.read_table,
    sensorlog.read,
    dialects.read,
]


def read_file(file: File, options: ReadOptions) -> Found:
    """Return what a file holds.

    Raises:
        NotARecordingError: If it is of no known format.
        InputError: If it is, but cannot be read.
    """
    with file.open_text(options.encoding) as text:
        start = text.read(_START_BYTES)
    if file.start(4) in (workbooks.OLD_MAGIC, b"PK\3\4"):
        return _read_workbook(file, options)
    for read_whole in FILE_READERS:
        if (found := read_whole(file, start, options)) is not None:
            return found
    if values := json_values(file, start, options):
        first = next(values, None)
        for read_json in JSON_READERS:
            if (
                found := read_json(first, itertools.chain([first], values), file.stem, options)
            ) is not None:
                return found
        raise NotARecordingError("it is JSON, but not of an app that harken knows")
    with file.open_text(options.encoding) as text:
        is_text = "\0" not in start.lstrip().partition("\n")[0]
        if table := is_text and delimited.find_table(text, tables.header_finder(options)):
            return _read_table(table, file.stem, options)
    raise NotARecordingError(
        "found no header with a time or channels such as acc_x; name the columns with --columns"
        if start.strip()
        else "it is empty"
    )


def _read_workbook(file: File, options: ReadOptions) -> Found:
    found: list[Recording | Part] = []
    for sheet, table in workbooks.find_tables(file.whole(), tables.header_finder(options)):
        try:
            found += _read_table(table, f"{file.stem}-{sheet}", options)
        except NotARecordingError:
            continue
        except InputError as error:
            raise InputError(f"sheet {sheet}: {error}") from None
    if not found:
        raise NotARecordingError("no sheet has a header with a time and channels such as acc_x")
    return [replace(found[0], name=file.stem)] if len(found) == 1 else found


def _read_table(table: Table, name: str, options: ReadOptions) -> Found:
    tables.rename(table, options)
    attempts = (read(table, name, options) for read in TABLE_READERS)
    return next(found for found in attempts if found is not None)
