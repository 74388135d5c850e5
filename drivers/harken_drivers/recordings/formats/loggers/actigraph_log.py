"""Finds the members of a `.gt3x`, and the records in its `log.bin`, reading only forwards.

`zipfile` needs the end of a zip, and gives up on a member with a wrong checksum. Here a member is
found by its own header, so one that is cut off, damaged, gzipped or in another zip can be read.
"""

import itertools
import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken_drivers.errors import NotARecordingError
from harken_drivers.recordings.files import File
from harken_drivers.recordings.formats.loggers.packets import PIECE_BYTES, Bytes, pieces

_MEMBER = struct.Struct("<4s2xHH8xI4xHH")
_STORED, _DEFLATED = 0, 8
_IN_EXTRA, _ZIP64 = 2**32 - 1, b"\x01\0\x10\0"
_SIZE_AFTER = re.compile(rb"PK\x07\x08.{4}(.{4})", re.DOTALL)
_SEPARATOR = 0x1E
_HEAD_BYTES = 8
_LONGEST_RECORD = _HEAD_BYTES + 2**16
_NEAR_S = 86_400

_Integers = NDArray[np.int64]


class Records(NamedTuple):
    """Records whose checksums hold.

    Attributes:
        places: Where each one's payload begins in `data`.
        skipped: How many damaged bytes came before each.
    """

    data: Bytes
    kinds: _Integers
    seconds: _Integers
    places: _Integers
    sizes: _Integers
    skipped: _Integers

    def payloads(self, which: NDArray[np.bool_], size: int) -> Bytes:
        """Return some payloads of one size, one to a row."""
        if not which.any():
            return np.empty((0, size), np.uint8)
        return np.lib.stride_tricks.sliding_window_view(self.data, size)[self.places[which]]


def member(file: File, name: bytes) -> Iterator[bytes]:
    """Yield the bytes of a member of a zip, as far as they can be had."""
    source, data = pieces(file), b""
    for piece in source:
        data, place = data[-_MEMBER.size - len(name) :] + piece, -1
        while (place := data.find(b"PK\3\4", place + 1, len(data) - 26 - len(name))) >= 0:
            _, flags, method, size, name_size, extra_size = _MEMBER.unpack_from(data, place)
            if data[place + _MEMBER.size :][:name_size] != name:
                continue
            if flags & 1 or method not in (_STORED, _DEFLATED):
                raise NotARecordingError("it is locked or packed as no .gt3x is; download it again")
            data = data[place + _MEMBER.size + name_size :] + next(source, b"")
            if size == _IN_EXTRA:
                size = int.from_bytes(data[:extra_size].partition(_ZIP64)[2][:8], "little")
            rest = itertools.chain([data[extra_size:]], source)
            yield from _inflated(rest, file) if method else _stored(rest, size)
            return


def _stored(source: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Yield so many bytes. A size of 0 is stated after them, by a zip that was sent as a stream."""
    done = 0
    for piece in source:
        for found in () if size else _SIZE_AFTER.finditer(piece):
            if int.from_bytes(found[1], "little") == done + found.start():
                yield piece[: found.start()]
                return
        yield piece[: size - done] if size else piece
        done += len(piece)
        if 0 < size <= done:
            return


def _inflated(source: Iterable[bytes], file: File) -> Iterator[bytes]:
    inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    for packed in source:
        rest = packed
        try:
            while not inflater.eof and (piece := inflater.decompress(rest, PIECE_BYTES)):
                file.check_unpacked(size := size + len(piece))
                yield piece
                rest = inflater.unconsumed_tail
        except zlib.error:
            yield b"\xff"  # to be counted as damage
            return
        if inflater.eof:
            return


def records(log: Iterable[bytes]) -> Iterator[Records]:
    """Yield the sound records of a log. An empty one of no kind stands for a damaged end."""
    data, skipped, last_s = b"", 0, 0
    for piece in itertools.chain(filter(None, log), [b""]):
        data += piece
        # What is near the end waits, until a record there and the one after it must be whole.
        end = max(len(data) - 2 * _LONGEST_RECORD, 0) if piece else len(data)
        found = _candidates(np.frombuffer(data, np.uint8))
        firsts, afters = found.places - _HEAD_BYTES, found.places + found.sizes + 1
        # Only the first of a run of abutting records is in doubt.
        run_ends = np.flatnonzero(np.append(firsts[1:] != afters[:-1], True) | (afters >= end)) + 1
        chosen, place, starts = np.zeros(len(firsts), bool), 0, {*firsts.tolist(), len(data)}
        for number, first in enumerate(firsts.tolist()):
            if not place <= first < end:
                continue
            if first > place or skipped:
                # One in 256 stray separators passes the checksum, so more is asked after damage.
                second = found.seconds[number]
                if abs(second - last_s) > _NEAR_S and afters[number] not in starts:
                    continue
                is_short = first - place < found.sizes[number] or second <= last_s + 1
                is_padding = is_short and not data[place:first].strip(b"\0")
                found.skipped[number] = skipped + (0 if is_padding else first - place)
            run_end = run_ends[run_ends.searchsorted(number, "right")]
            chosen[number:run_end] = True
            place, skipped, last_s = int(afters[run_end - 1]), 0, found.seconds[run_end - 1]
        yield Records(found.data, *(column[chosen] for column in found[1:]))
        skipped += len(data[place:end].strip(b"\0"))
        data = data[max(place, end) :]
    if skipped:
        yield Records(np.empty(0, np.uint8), *np.array([[-1], [last_s], [0], [0], [skipped]]))


def _candidates(data: Bytes) -> Records:
    """Return all that looks like a record, even inside another."""
    firsts = np.flatnonzero(data[:-_HEAD_BYTES] == _SEPARATOR)
    sizes = data[firsts + 6] + 256 * data[firsts + 7].astype(np.int64)
    lasts = firsts + _HEAD_BYTES + sizes
    running = np.bitwise_xor.accumulate(data)
    xors = running.take(lasts, mode="clip") ^ running[firsts] ^ _SEPARATOR
    is_sound = (lasts < len(data)) & (xors == 0xFF)
    firsts, sizes = firsts[is_sound], sizes[is_sound]
    seconds = data[firsts[:, None] + np.arange(2, 6)].view("<u4")[:, 0].astype(np.int64)
    kinds = data[firsts + 1].astype(np.int64)
    return Records(data, kinds, seconds, firsts + _HEAD_BYTES, sizes, np.zeros_like(sizes))
