"""harken's own format: `time`, the channels, then optionally `label`, `routine` and `subject`."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import IO

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import Times, Values, as_values
from harken_drivers.errors import InputError
from harken_drivers.recordings.recording import LabelSpan, Recording
from harken_drivers.recordings.rows import TEXT_COLUMNS, Rows, TextColumn
from harken_drivers.recordings.table import Chunk, Table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def read(file: IO[str], name: str) -> list[Recording]:
    """Read a file. It gives several recordings if it holds several subjects, or time restarts."""
    table = Table.find(file, lambda names: "time" in names)
    if table is None:
        raise InputError("found no header with a `time` column and at least one channel")
    channels = tuple(name for name in table.names if name not in ("", "time", *TEXT_COLUMNS))
    if not channels:
        raise InputError("it has no channel, such as acc_x, beside `time`")

    times, values = [], []
    texts = {name: TextColumn(_unguard) for name in TEXT_COLUMNS if name in table.names}
    for chunk in table.chunks():
        times.append(_times(chunk))
        values.append(as_values(np.column_stack([chunk.numbers(name) for name in channels])))
        for column, text in texts.items():
            text.extend(chunk.columns[column], table.notes)
    if not times:
        raise InputError("it has a header but no samples")
    rows = Rows(np.concatenate(times), np.concatenate(values), channels, texts, table.notes)
    return rows.recordings(name)


def write(recording: Recording, file: IO[str]) -> None:
    """Write a recording, so that reading it back gives the same samples and labels."""
    spans = {"label": recording.labels, "routine": recording.routines}
    texts: dict[str, str | NDArray[np.object_]] = {
        column: _by_sample(found, recording.times) for column, found in spans.items() if found
    }
    texts |= {"subject": recording.subject} if recording.subject else {}
    Writer(file, recording.channels, texts).write(recording.times, recording.values, texts)


class Writer:
    """Writes a recording piece by piece."""

    def __init__(self, file: IO[str], channels: Sequence[str], text_columns: Iterable[str]) -> None:
        self._csv = csv.writer(file, lineterminator="\n")
        self._csv.writerow(["time", *map(_guard, channels), *text_columns])

    def write(
        self, times: Times, values: Values, texts: Mapping[str, str | NDArray[np.object_]]
    ) -> None:
        """Write samples. Each text column has one text for all of them, or one for each."""
        words = [np.broadcast_to(np.array(text, object), len(times)) for text in texts.values()]
        for time, row, *cells in zip(times.tolist(), values, *words, strict=True):
            numbers = ("" if math.isnan(value) else str(value) for value in row)
            self._csv.writerow([time, *numbers, *map(_guard, cells)])


def _times(chunk: Chunk) -> Times:
    times = chunk.numbers("time")
    if len(missing := np.flatnonzero(~np.isfinite(times))):
        raise InputError(f"line {chunk.lines[missing[0]]} has no time")
    return times


def _by_sample(spans: Sequence[LabelSpan], times: Times) -> NDArray[np.object_]:
    texts = np.full(len(times), "", object)
    for start_s, end_s, label in spans:
        texts[slice(*times.searchsorted([start_s, end_s]))] = label
    return texts


def _guard(text: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text
