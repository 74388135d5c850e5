"""Makes tables of what is in columns already: arrays, data frames and Parquet files."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.recordings.clocks import TIME
from harken_drivers.recordings.files import File
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.table import MOST_COLUMNS, Row, Table

PARQUET_MAGIC = b"PAR1"

_CELLS_AT_ONCE = 200_000
_CELL_BYTES = 8
_PAGE_HEAD = re.compile(
    rb"\x15[\0\2\4\6]\x15([\x80-\xff]{2,4}[\0-\x7f])\x15[\x80-\xff]{0,4}[\0-\x7f][\x15,<L\\]"
)
"""A Parquet page's type, its size unpacked and packed, and the mark of the next field."""
_MISSING = ("None", "NaT", "<NA>", "nan")


def table_of(data: Any, options: ReadOptions) -> Table:
    """Return the table in an array of samples by channels, a data frame, or a dict of columns."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if hasattr(data, "iloc") and data.ndim == 2:
        names, columns = _of_pandas(data, options)
    elif isinstance(data, Mapping):
        names, columns = list(data), list(data.values())
    elif hasattr(data, "columns"):  # Arrow or Polars
        names = list(getattr(data, "column_names", data.columns))
        columns = [data[name] for name in names]
    else:
        columns = _columns_of_array(data, options)
        names = [""] * len(columns)
    arrays = [_with_zone(np.asarray(column), column, options) for column in columns]
    if len({each.shape for each in arrays}) != 1 or arrays[0].ndim != 1:
        raise InputError("it must have columns, all of one length")
    step = _CELLS_AT_ONCE // len(arrays) + 1
    batches = ([each[n : n + step] for each in arrays] for n in range(0, len(arrays[0]), step))
    return _table(names, batches, options)


def parquet_table(file: File, options: ReadOptions) -> Table:
    """Return the table in a Parquet file."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise NotARecordingError(
            "it is a Parquet file: `pip install pyarrow`, and harken will read it"
        ) from None

    data = file.whole()
    file.check_unpacked(_bytes_in_pages(data))

    def batches() -> Iterator[Any]:
        """The names come first, once the rows have been counted."""
        try:
            schema = parquet.read_schema(io.BytesIO(data))
            # A list is no channel, and a text is kept once, however many rows repeat it.
            flat = [field for field in schema if not pa.types.is_nested(field.type)]
            names = [field.name for field in flat]
            reader = parquet.ParquetFile(io.BytesIO(data), read_dictionary=names)
            widths = (f.type.byte_width for f in flat if pa.types.is_fixed_size_binary(f.type))
            row_bytes = _CELL_BYTES * max(len(names), 1) + sum(widths)
            step, size = _CELLS_AT_ONCE * _CELL_BYTES // row_bytes + 1, 0
            for batch in reader.iter_batches(step, columns=names, use_threads=False):
                file.check_unpacked(size := size + row_bytes * len(batch))
            yield names
            for batch in reader.iter_batches(step, columns=names, use_threads=False):
                yield [
                    _with_zone(c.to_numpy(zero_copy_only=False), c, options) for c in batch.columns
                ]
        except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
            raise InputError(f"it is a damaged Parquet file: {str(error)[:200]}") from None

    found = batches()
    return _table(next(found), found, options)


def _with_zone(array: Any, column: Any, options: ReadOptions) -> Any:
    """Arrow and Polars give numpy their zoned times in UTC, where they would pass for local."""
    arrow, polars = getattr(column, "type", None), getattr(column, "dtype", None)
    is_zoned = getattr(arrow, "tz", None) or getattr(polars, "time_zone", None)
    if options.timezone and is_zoned and array.dtype.kind == "M":
        return np.datetime_as_string(array, timezone="UTC")
    return array


def _bytes_in_pages(data: bytes) -> int:
    """Add up the room that Arrow will make for the pages, which the file's footer can belie."""
    sizes = (enumerate(found[1]) for found in _PAGE_HEAD.finditer(data))
    # Thrift writes twice the number, seven bits to a byte.
    return sum((byte & 0x7F) << 7 * place for size in sizes for place, byte in size) // 2


def _of_pandas(frame: Any, options: ReadOptions) -> tuple[list[Any], list[Any]]:
    """The index is often the time. It comes last, so that `columns` names the others in order."""
    names, columns = list(frame.columns), [column for _, column in frame.items()]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        own = name or ("time" if values.dtype.kind in "Mm" else None)
        if own and own not in (options.columns_by_place or names):
            names, columns = [*names, own], [*columns, values]
    return names, columns


def _columns_of_array(data: Any, options: ReadOptions) -> list[Any]:
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError("its rows differ in length") from None
    if array.ndim != 2 or not 0 < array.shape[1] <= MOST_COLUMNS:
        raise InputError(f"an array must be samples by channels, and this one is {array.shape}")
    if not options.columns_by_place:
        raise InputError(
            'name its columns, as in columns="time,acc_x,acc_y,acc_z"; '
            "if none is a time, give rate too"
        )
    return list(array.T)


def _table(names: Sequence[Any], batches: Iterable[list[Any]], options: ReadOptions) -> Table:
    if by_place := options.columns_by_place:
        if len(by_place) > len(names):
            raise InputError(f"--columns names {len(by_place)} columns, but it has {len(names)}")
        # Of the columns that are not named, only a clock still counts.
        rest = (name if TIME.fullmatch(str(name)) else "" for name in names[len(by_place) :])
        names = [*by_place, *rest]
    if not names:
        raise NotARecordingError("it has no columns")
    return Table([str(name) for name in names], _rows(batches), "", set())


def _rows(batches: Iterable[list[Any]]) -> Iterator[Row]:
    rows = (row for batch in batches for row in zip(*map(_cells, batch), strict=True))
    return ((number, list(row)) for number, row in enumerate(rows, start=1))


def _cells(column: Any) -> list[str]:
    if column.dtype.kind == "m":
        column = column / np.timedelta64(1, "s")
    texts = map(str, column.tolist()) if column.dtype.kind in "OSV" else column.astype(str).tolist()
    return ["" if text in _MISSING else text for text in texts]
