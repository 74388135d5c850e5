"""What all loggers' files come down to: a header, and packets of samples with a time for each."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import FASTEST_HZ, Times, Values
from harken_drivers.errors import NotARecordingError
from harken_drivers.recordings.files import File
from harken_drivers.recordings.recording import LoggerFacts
from harken_drivers.sensors import CHANNELS

Bytes = NDArray[np.uint8]

PIECE_BYTES = 2**20


@dataclass(frozen=True, kw_only=True)
class Header:
    """What a file says before its samples. `set_s` is when its clock was set, by that clock."""

    format: str
    facts: LoggerFacts
    subject: str
    channels: tuple[str, ...] = CHANNELS["acc"]
    set_s: float | None = None


class Packets(NamedTuple):
    """Some blocks, records or pages, in the order of the file.

    Attributes:
        starts_s: The time of each one's first sample, on the logger's clock.
        values: Packets by samples by channels, in the design's units.
        counts: How many of each one's samples are in use.
        idle_until_s: How much of a pause before each was idle sleep: all if inf, and none if 0.
    """

    starts_s: Times
    values: Values
    counts: NDArray[np.int64]
    idle_until_s: Times

    @classmethod
    def full(cls, starts_s: Times, values: Values) -> "Packets":
        """Return full packets, of a logger that never sleeps."""
        return cls(starts_s, values, np.full(len(values), values.shape[1]), np.zeros(len(values)))

    def followed_by(self, later: "Packets") -> "Packets":
        """Return these and some more."""
        pairs: Iterator[Any] = zip(self, later, strict=True)
        return Packets(*map(np.concatenate, pairs))

    def only(self, which: slice | NDArray[np.bool_]) -> "Packets":
        """Return some of them."""
        starts_s, values, counts, idle_until_s = self
        return Packets(starts_s[which], values[which], counts[which], idle_until_s[which])


def pieces(file: File) -> Iterator[bytes]:
    """Yield a file's bytes. If the gzip or the zip around it is damaged, yield what comes first."""
    with file.open() as stream:
        try:
            while piece := stream.read(PIECE_BYTES):
                yield piece
        except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile):
            yield b"\xff"  # no format takes this for a packet, so it is counted as damage


def twelve_bits(rows: Bytes) -> NDArray[np.int16]:
    """Unpack each row's signed numbers of 12 bits, which come high bit first."""
    size = rows.shape[1]
    if size % 3:
        rows = np.pad(rows, ((0, 0), (0, -size % 3)))
    first, middle, last = (rows[:, place::3].astype(np.int16) for place in range(3))
    numbers = np.empty((len(rows), 2 * first.shape[1]), np.int16)
    numbers[:, ::2], numbers[:, 1::2] = first << 8 | middle, middle << 12 | last << 4
    return numbers[:, : size * 2 // 3] >> 4


def fields_of(text: bytes) -> dict[str, str]:
    """Return the lines of the form `name: value`. Of two with one name, the first counts."""
    try:
        lines = text.decode("utf-8-sig").splitlines()
    except UnicodeDecodeError:
        lines = text.decode("cp1252", "replace").splitlines()
    pairs = (line.partition(":") for line in reversed(lines))
    return {name.strip(): value.strip(" \t\0") for name, _, value in pairs}


def number_in(fields: dict[str, str], name: str, least: float, most: float) -> float | None:
    """Return a field's number, if it is there and is possible. It may have a decimal comma."""
    try:
        number = float(fields.get(name, "").removesuffix("Hz").replace(",", "."))
    except ValueError:
        return None
    return number if least <= number <= most else None


def checked_rate(rate_hz: float | None) -> float:
    """Return a header's rate, or refuse the file."""
    if not rate_hz or not 1 <= rate_hz <= 2 * FASTEST_HZ:
        raise NotARecordingError("its header is damaged: it states no possible rate")
    return rate_hz
