"""The formats of recordings, each recognised by its content."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.recordings import binary, columns, delimited, frames, workbooks
from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats import (
    cases,
    dialects,
    edge_impulse,
    headerless,
    loggers,
    movesense,
    payload_log,
    sensor_logger,
    sensorlog,
    sensorstream,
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
FILE_READERS: list[Callable[[File, str, ReadOptions], Found | None]] = [
    edge_impulse.read_cbor,
    wisdm.read,
    xbus_log.read,
    cases.read_hex,
    cases.read_ts,
    headerless.read,
    sensorstream.read,
]
JSON_READERS: list[Callable[[Any, Iterator[Any], str, ReadOptions], Found | None]] = [
    edge_impulse.read_json,
    sensor_logger.read_json,
    cases.read_create_ai,
    movesense.read,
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
    first_bytes = file.start(_START_BYTES)
    if recording := loggers.read(file, first_bytes, options):
        return [recording]
    binary.refuse_known(first_bytes)
    file.check_gzip()
    if first_bytes.startswith((workbooks.OLD_MAGIC, b"PK\3\4")):
        return _read_workbook(file, options)
    if first_bytes.startswith(frames.PARQUET_MAGIC):
        return read_table(frames.parquet_table(file, options), file.stem, options)
    for read_whole in FILE_READERS:
        if (found := read_whole(file, start, options)) is not None:
            return found
    if values := json_values(file, start, options):
        first = next(values, None)
        for read_json in JSON_READERS:
            found = read_json(first, itertools.chain([first], values), file.stem, options)
            if found is not None:
                return found
        raise NotARecordingError("it is JSON, but not of an app that harken knows")
    return _read_text(file, start, options)


def _read_text(file: File, start: str, options: ReadOptions) -> Found:
    if not start.strip():
        raise NotARecordingError("it is empty")
    if binary.is_binary(start):
        raise loggers.refusal(file, "it is a binary file of no known format: export it as CSV")
    try:
        for find in _table_finders(options):
            with file.open_text(options.encoding) as text:
                if table := find(text):
                    return read_table(table, file.stem, options)
        raise headerless.refusal(start, file, options)
    except InputError:
        binary.refuse_hexadecimal(start)
        raise


def _table_finders(options: ReadOptions) -> list[Callable[[IO[str]], Table | None]]:
    if names := options.columns_by_place:
        return [lambda text: delimited.find_numbers(text, lambda _: names, len(names))]
    header_of = columns.header_finder(options)
    return [delimited.find_named, lambda text: delimited.find_table(text, header_of)]


def _read_workbook(file: File, options: ReadOptions) -> Found:
    found: list[Recording | Part] = []
    for sheet, table in workbooks.find_tables(file, columns.header_finder(options)):
        try:
            found += read_table(table, f"{file.stem}-{sheet}", options)
        except NotARecordingError:
            continue
        except InputError as error:
            raise InputError(f"sheet {sheet}: {error}") from None
    if not found:
        raise NotARecordingError("no sheet has a header with a time and channels such as acc_x")
    return [replace(found[0], name=file.stem)] if len(found) == 1 else found


def read_table(table: Table, name: str, options: ReadOptions) -> Found:
    """Return what a table holds, wherever it comes from."""
    columns.rename(table, options)
    attempts = (read(table, name, options) for read in TABLE_READERS)
    return next(found for found in attempts if found is not None)
