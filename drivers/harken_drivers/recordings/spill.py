"""Arrays that are too long to hold in memory, and so lie in a temporary file with no name."""

import mmap
import sys
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

MOST_HELD_BYTES = 2**24
ROWS_AT_ONCE = 100_000

_mappings = weakref.WeakSet[mmap.mmap]()


class GrowingArray:
    """An array that is built by adding rows to it."""

    def __init__(self, kind: type[np.generic], *width: int) -> None:
        self._kind, self._width, self._rows = kind, width, 0
        self._held = bytearray()
        self._file: IO[bytes] | None = None

    def extend(self, rows: Any) -> None:
        """Add rows."""
        self._rows += len(rows)
        data = np.ascontiguousarray(rows, self._kind).reshape(-1).view(np.uint8).data
        if self._file:
            self._file.write(data)
            return
        self._held += data
        if len(self._held) > MOST_HELD_BYTES:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 - `done` closes it
            self._file.write(self._held)
            self._held = bytearray()

    def done(self) -> NDArray[Any]:
        """Return the array, which can be written to."""
        buffer: Any = self._held
        if self._file:
            with self._file as file:
                file.flush()
                _mappings.add(buffer := mmap.mmap(file.fileno(), 0))
        return np.frombuffer(buffer, self._kind).reshape(self._rows, *self._width)

    def __del__(self) -> None:
        if self._file:
            self._file.close()


def release() -> None:
    """Give back the memory that reading such arrays has taken. Their contents stay in the files."""
    if sys.platform != "win32":
        for mapping in list(_mappings):
            mapping.madvise(mmap.MADV_DONTNEED)


def slices(rows: int) -> Iterator[slice]:
    """Yield the slices by which to go through a long array without having all of it in memory."""
    for first in range(0, rows, ROWS_AT_ONCE):
        yield slice(first, first + ROWS_AT_ONCE)
        release()
