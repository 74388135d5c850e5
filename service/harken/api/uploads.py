"""Reads the recordings in a file that a client has sent."""

import io
import tempfile
from pathlib import Path, PurePosixPath

from harken.errors import UsageError
from harken_drivers import InputError, Recording
from harken_drivers.recordings.files import File, blamed_on
from harken_drivers.recordings.labels import labelled_by_folder, spans_in, with_spans
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.reading import Reader
from harken_drivers.urls import read_options

LARGEST_BYTES = 64 * 2**20
MOST_IN_AN_UPLOAD = 500
UNPACKED_BYTES = 512 * 2**20


def safe_name(given: str) -> str:
    """Return a file's name without its folders."""
    return PurePosixPath(given.replace("\\", "/")).name.lstrip(".")[-60:] or "upload.csv"


def in_zone(timezone: str | None) -> ReadOptions:
    """Return the options that read wall-clock times in a time zone."""
    return read_options({"timezone": timezone} if timezone else {}, ReadOptions)


def recordings_in(
    file: bytes, name: str, options: ReadOptions, *, by_folder: bool = False
) -> list[Recording]:
    """Return a file's recordings. With `by_folder`, the folders in a zip can label them."""
    with tempfile.TemporaryDirectory(prefix="harken-upload-") as folder:
        Path(folder, name).write_bytes(file)
        try:
            found = list(Reader([Path(folder, name)], options, most_bytes=UNPACKED_BYTES))
        except InputError as error:
            raise InputError(str(error).replace(str(Path(folder, name)), name)) from None
    if len(found) > MOST_IN_AN_UPLOAD:
        raise UsageError(f"{name} holds over {MOST_IN_AN_UPLOAD} recordings; use `harken train`")
    return labelled_by_folder(found) if by_folder and name.endswith(".zip") else found


def labelled_by(file: bytes, name: str, recording: Recording, timezone: str | None) -> Recording:
    """Return a recording with the labels in a file of spans."""
    path = PurePosixPath(safe_name(name))
    spans = File(path, len(file), len(file), lambda: io.BytesIO(file), most_bytes=LARGEST_BYTES)
    with blamed_on(path):
        ways = spans_in(spans, recording, in_zone(timezone))
    if ways is None:
        raise UsageError(f"{path} is no file of labels: it needs the columns start, end and label")
    if not any(ways.values()):
        raise UsageError(f"{path} holds no labels")
    return with_spans(recording, ways, path.name)
