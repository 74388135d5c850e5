"""Opens a text file however it was saved: gzipped or not, in any usual encoding."""

import codecs
import contextlib
import gzip
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_GZIP_MAGIC = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    """Open a file as text. Bytes that are not UTF-8 are kept for `mend_encoding` to deal with."""
    with contextlib.ExitStack() as stack:
        file: io.BufferedReader | gzip.GzipFile = stack.enter_context(path.open("rb"))
        if file.peek(2).startswith(_GZIP_MAGIC):
            file = stack.enter_context(gzip.GzipFile(fileobj=file))
        encoding = _encoding(file.peek(64)[:64])
        errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
        yield stack.enter_context(io.TextIOWrapper(file, encoding, errors, newline=""))


def create_text(path: Path) -> IO[str]:
    """Create a text file, gzipped if its name says so. A plain one is written line by line."""
    if path.suffix.lower() == ".gz":
        return gzip.open(path, "wt", encoding="utf-8", newline="")
    return path.open("w", buffering=1, encoding="utf-8", newline="")


def mend_encoding(text: str, notes: set[str]) -> str:
    """Read text that was not UTF-8 in the commonest legacy code page, and say so."""
    if not any("\udc80" <= character <= "\udcff" for character in text):
        return text
    mended = text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    notes.add(f"{mended!r} is not UTF-8 and was read as Windows-1252; if wrong, save it as UTF-8")
    return mended


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 still shows: every other byte of a header is zero.
    if len(start) > 3 and not any(start[1::2]):
        return "utf-16-le"
    if len(start) > 3 and not any(start[::2]):
        return "utf-16-be"
    return "utf-8-sig"
