"""harken's own format: `time`, the channels, then optionally `label`, `routine` and `subject`."""

import csv
import itertools
from collections.abc import Sequence
from typing import IO

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import Times, as_values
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
    texts: dict[str, Sequence[str] | NDArray[np.object_]] = {}
    for column, spans in (("label", recording.labels), ("routine", recording.routines)):
        if spans:
            texts[column] = _by_sample(spans, recording.times)
    if recording.subject:
        texts["subject"] = [_guard(recording.subject)] * len(recording.times)

    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", *map(_guard, recording.channels), *texts])
    for time, values, *words in zip(
        recording.times, recording.values, *texts.values(), strict=True
    ):
        numbers = ("" if np.isnan(value) else str(value) for value in values)
        writer.writerow(itertools.chain([float(time)], numbers, words))


def _times(chunk: Chunk) -> Times:
    times = chunk.numbers("time")
    if len(missing := np.flatnonzero(~np.isfinite(times))):
        raise InputError(f"line {chunk.lines[missing[0]]} has no time")
    return times


def _by_sample(spans: Sequence[LabelSpan], times: Times) -> NDArray[np.object_]:
    texts = np.full(len(times), "", object)
    for start_s, end_s, label in spans:
        texts[slice(*times.searchsorted([start_s, end_s]))] = _guard(label)
    return texts


def _guard(text: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text
