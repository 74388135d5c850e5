"""From the paths that a user names to recordings with names of their own."""

import csv
import os
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from harken_drivers.block import as_stream_id
from harken_drivers.errors import InputError
from harken_drivers.recordings import harken_csv
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.text import open_text

_SUFFIXES = (".csv", ".tsv")


def read_recordings(*paths: str | os.PathLike[str]) -> list[Recording]:
    """Read recordings from files and folders.

    Raises:
        InputError: If a path is not there or cannot be read as a recording.
    """
    return list(iter_recordings(find_files(paths)))


def find_files(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Return the files named, and the recordings in the folders named, each once."""
    files: dict[Path, Path] = {}
    for path in map(Path, paths):
        if not path.exists():
            raise InputError(f"{path} does not exist")
        found = _recordings_in(path) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no recording (*.csv or *.csv.gz)")
        for file in found:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def iter_recordings(files: Iterable[Path]) -> Iterator[Recording]:
    """Read files one at a time. Names that would collide get a number."""
    taken = set()
    for file in files:
        for recording in _read(file):
            name, number = as_stream_id(recording.name), 1
            while name in taken:
                number += 1
                name = as_stream_id(f"{recording.name}-{number}")
            taken.add(name)
            yield replace(recording, name=name)


def _recordings_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.name.lower().removesuffix(".gz").endswith(_SUFFIXES)
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )


def _read(path: Path) -> list[Recording]:
    name = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    try:
        with open_text(path) as file:
            return harken_csv.read(file, name)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (EOFError, zlib.error):
        raise InputError(f"{path} is cut off or damaged; copy it again") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
