"""Files on disk and in zips, gzipped or not, opened within limits. None is unpacked to disk.

No stated size is trusted: bytes are counted as they come. Counting is far quicker than parsing, so
a packed file is counted to its end first. What must be held in memory has a tighter limit, in which
each value counts too, since a few bytes of JSON can become a large object.
"""

import codecs
import contextlib
import csv
import functools
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any

from harken_drivers.errors import InputError

LARGEST_BYTES = 16 * 2**30
LARGEST_WHOLE_BYTES = 2**30
"""JSON, a workbook and a zip inside a zip are held in memory whole, so their limit is lower."""

_GREATEST_RATIO = 200
_ALWAYS_ALLOWED_BYTES = 64 * 2**20
_GREATEST_HELD_RATIO = 50
_ALWAYS_HELD_BYTES = 16 * 2**20
_VALUE_BYTES = 24
_SIP_BYTES = 64
_GZIP_MAGIC = b"\x1f\x8b"
_MOST_MEMBERS = 100_000
_DEEPEST_ZIP = 3

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class File:
    """A file. The `path` of a zip's member goes through the zip, as if that were a folder.

    `packed_size` is the room that it takes on disk, and `most_bytes` what it may unpack to. The
    members of a zip share the zip's. If it `is_rationed`, as an upload is, that also limits the
    samples that are made up to fill its pauses.
    """

    path: PurePath
    size: int
    packed_size: int
    opener: Callable[[], IO[bytes]]
    depth: int = 0
    most_bytes: int = LARGEST_BYTES
    is_rationed: bool = False

    @classmethod
    def at(cls, path: Path, most_bytes: int = LARGEST_BYTES) -> "File":
        """Return a file on disk."""
        size, is_rationed = path.stat().st_size, most_bytes < LARGEST_BYTES
        most_bytes = min(_ALWAYS_ALLOWED_BYTES + _GREATEST_RATIO * size, most_bytes)
        return cls(path, size, size, lambda: path.open("rb"), 0, most_bytes, is_rationed)

    @property
    def stem(self) -> str:
        """Its name, less the extensions."""
        return stem_of(self.path)

    @contextlib.contextmanager
    def open(self) -> Iterator["io.BufferedReader[Any]"]:
        """Open it for its bytes, unpacked if it is gzipped."""
        with contextlib.ExitStack() as stack:
            raw = stack.enter_context(self.opener())
            file = stack.enter_context(io.BufferedReader(_Limited(raw, LARGEST_BYTES)))
            if file.peek(2).startswith(_GZIP_MAGIC):
                unpacked = stack.enter_context(gzip.GzipFile(fileobj=file))
                limited = _Limited(unpacked, self.most_bytes)
                file = stack.enter_context(io.BufferedReader(limited))
            yield file

    @contextlib.contextmanager
    def open_text(self, encoding: str | None = None) -> Iterator[IO[str]]:
        """Open it as text. Bytes that are not UTF-8 are kept for `mend_encoding` to deal with."""
        with self.open() as file:
            encoding = _marked_encoding(file.peek(64)[:64]) or encoding or "utf-8"
            errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
            with io.TextIOWrapper(file, encoding, errors, newline="") as text:
                yield text

    def start(self, count: int) -> bytes:
        """Return its first bytes."""
        with self.open() as file:
            return file.read(count)

    def chunks(self) -> Iterator[bytes]:
        """Yield all its bytes, some at a time."""
        with self.open() as file:
            yield from iter(functools.partial(file.read, 2**20), b"")

    def check_unpacked(self, size: int) -> None:
        """Refuse it if it has turned out to unpack to so many bytes."""
        if size > self.most_bytes:
            raise _too_large(self.most_bytes)

    def check_gzip(self) -> None:
        """If it is gzipped, refuse it now if its end is damaged or past the limit."""
        with self.opener() as raw:
            if raw.read(2) == _GZIP_MAGIC:
                self.check_unpacked(sum(map(len, self.chunks())))

    def size_to_hold(self, marks: bytes = b"", growth: int = 1) -> int:
        """Return its true size, unless it is packed too tightly to be parsed in memory.

        Each of the bytes in `marks` stands for a value, and each byte takes `growth` once parsed.
        """
        most_bytes = _ALWAYS_HELD_BYTES + _GREATEST_HELD_RATIO * self.packed_size
        size = values = 0
        for chunk in self.chunks():
            size += len(chunk)
            values += len(chunk) - len(chunk.translate(None, marks))
            if growth * size + _VALUE_BYTES * values > most_bytes:
                raise InputError(
                    f"it unpacks to more than the {most_bytes >> 20} MiB of memory that a file of "
                    "its size may take at most; unpack it first"
                )
        return size

    def whole(self, marks: bytes = b"", growth: int = 1) -> bytes:
        """Return all its bytes, within the limit of `size_to_hold`."""
        check_whole(self.size)
        check_whole(self.size_to_hold(marks, growth))
        return b"".join(self.chunks())

    @contextlib.contextmanager
    def members(self) -> Iterator[list["File"]]:
        """Open it as a zip, and give the files in it."""
        if self.depth >= _DEEPEST_ZIP:
            raise InputError(f"zips may lie {_DEEPEST_ZIP} deep at most; unpack it")
        with (
            io.BytesIO(self.whole()) if self.depth else self.opener() as raw,
            zipfile.ZipFile(raw) as archive,
        ):
            entries = [
                entry for entry in archive.infolist() if entry.filename and not entry.is_dir()
            ]
            if len(entries) > _MOST_MEMBERS:
                raise InputError(f"a zip may hold {_MOST_MEMBERS} files at most")
            total_bytes = sum(entry.file_size for entry in entries)
            self.check_unpacked(total_bytes)  # no member is read past the size that it states
            packed_bytes = max(sum(entry.compress_size for entry in entries), 1)
            spare_bytes = self.most_bytes - total_bytes
            if any(entry.flag_bits & 1 for entry in entries):
                raise InputError("it is locked with a password; unpack it first")
            named = ((entry, _inner_parts(entry.filename)) for entry in entries)
            inner = {entry: parts for entry, parts in named if parts and parts[0] != "__MACOSX"}
            # A zip made of one folder stands for that folder.
            tops = {parts[0] for parts in inner.values()}
            if len(tops) == 1 and all(len(parts) > 1 for parts in inner.values()):
                inner = {entry: parts[1:] for entry, parts in inner.items()}
            yield [
                File(
                    self.path.joinpath(*parts),
                    entry.file_size,
                    self.packed_size * entry.compress_size // packed_bytes,
                    functools.partial(_open_member, archive, entry),
                    self.depth + 1,
                    entry.file_size + spare_bytes * entry.compress_size // packed_bytes,
                    self.is_rationed,
                )
                for entry, parts in inner.items()
            ]


def check_whole(size: int) -> None:
    """Refuse a file that is too large to hold in memory."""
    if size > LARGEST_WHOLE_BYTES:
        raise InputError(
            f"a file of this kind may have {LARGEST_WHOLE_BYTES >> 30} GiB at most; export CSV"
        )


def stem_of(path: PurePath) -> str:
    """Return a file's name, less the extensions."""
    return PurePath(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def create_text(path: Path) -> IO[str]:
    """Create a text file, gzipped if its name says so. A plain one is written line by line."""
    if path.suffix.lower() == ".gz":
        return gzip.open(path, "wt", encoding="utf-8", newline="")
    return path.open("w", buffering=1, encoding="utf-8", newline="")


def mend_encoding(text: str, notes: set[str]) -> str:
    """Read text that was not UTF-8 in the commonest legacy code page, and say so."""
    if text.isascii() or not any("\udc80" <= character <= "\udcff" for character in text):
        return text
    mended = text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    if len(notes) < 20:
        notes.add(
            f"{mended[:60]!r} is not UTF-8, and was read as Windows-1252; if wrong, give --encoding"
        )
    return mended


def _open_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    member: Any = archive.open(entry)
    if entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return io.BufferedReader(member)
    # Of bzip2 and LZMA, zipfile unpacks all that it has read at once, and 1 KB can hold 1 GB.
    member.MIN_READ_SIZE = _SIP_BYTES
    return io.BufferedReader(_Limited(member, entry.file_size, _SIP_BYTES))


def _inner_parts(name: str) -> list[str]:
    return [part for part in name.replace("\\", "/").split("/") if part not in ("", ".", "..")]


def _too_large(most_bytes: int) -> InputError:
    return InputError(f"it unpacks to over {most_bytes >> 20} MiB, which is its limit")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 still shows: every other byte of a header is zero.
    if len(start) > 3 and not any(start[1::2]):
        return "utf-16-le"
    return "utf-16-be" if len(start) > 3 and not any(start[::2]) else None


class _Limited(io.RawIOBase):
    def __init__(
        self, file: IO[bytes] | gzip.GzipFile, most_bytes: int, sip_bytes: int = 2**20
    ) -> None:
        self._file, self._most_bytes, self._read_bytes = file, most_bytes, 0
        self._sip_bytes = sip_bytes

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(min(len(buffer), self._sip_bytes))
        self._read_bytes += len(data)
        if self._read_bytes > self._most_bytes:
            raise _too_large(self._most_bytes)
        buffer[: len(data)] = data
        return len(data)


class _BlamedError(InputError):
    """Its message names the file already."""


@contextlib.contextmanager
def blamed_on(path: PurePath) -> Iterator[None]:
    """Put any fault in reading a file into words that name it."""
    try:
        yield
    except _BlamedError:
        raise
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError):
        raise _BlamedError(f"{path} is cut off or damaged; copy it again") from None
    except OSError as error:
        raise _BlamedError(f"cannot read {path}: {error.strerror or error}") from None
    except (InputError, csv.Error, UnicodeError) as error:
        raise _BlamedError(f"{path}: {error}") from None
