"""Reads a file, or the files of one export, into an entry of the cache, whatever their faults."""

import csv
import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harken.study import cache
from harken.study.pieces import Head, Piece, reduced
from harken.study.records import FileRow
from harken_drivers import InputError
from harken_drivers.errors import NotARecordingError
from harken_drivers.recordings import ReadOptions
from harken_drivers.recordings.binary import is_binary
from harken_drivers.recordings.files import File
from harken_drivers.recordings.folder import Listing, is_sidecar, list_on_disk
from harken_drivers.recordings.shares import PartOfMoreError, ShareReader
from harken_models import Model

_DOCUMENTS = (".txt", ".log", ".json", ".xls", ".xlsx")
"""If one of these is no recording it is skipped, as it was most likely meant as none."""


class Task(NamedTuple):
    """Some files, and their entry. In a trial, a file that holds only parts is not joined."""

    paths: tuple[Path, ...]
    entry: Path
    is_trial: bool


@dataclass
class Worker:
    """Does tasks. Each process gets a copy, and so loads the models for itself."""

    load_models: Callable[[], list[Model]]
    options: ReadOptions
    calibrates: bool
    processes: int = 1
    """Among how many it may share one long recording."""

    @functools.cached_property
    def models(self) -> list[Model]:
        """The models to run."""
        return self.load_models()

    @functools.cached_property
    def _listing(self) -> Listing:
        return functools.lru_cache(16)(list_on_disk)

    def __call__(self, task: Task) -> None:
        """Write a task's entry."""
        with cache.writing(task.entry) as entry:
            try:
                for head, piece in self._read(task):
                    entry.add(head, piece)
            except PartOfMoreError as error:
                entry.contents = cache.Contents(keys=sorted(error.keys))
            except InputError as error:
                entry.add(failure(str(error)))
            except Exception as error:  # noqa: BLE001 - the other files must still be read
                entry.add(failure(f"it failed unexpectedly with {error!r}"))

    def _read(self, task: Task) -> Iterator[tuple[Head, Piece | None]]:
        path, how = task.paths[0], (self.models, self.options.timezone, self.processes)
        if not os.access(path, os.R_OK):
            raise InputError(f"{path} cannot be opened")
        reader = ShareReader(task.paths, self.options, self._listing, is_trial=task.is_trial)
        try:
            for recording in reader:
                yield reduced(recording, path, *how, calibrates=self.calibrates)
        except NotARecordingError as error:
            file, suffix = File.at(path), path.suffix.lower()
            if is_sidecar(file):
                return
            if reader.left_out and suffix not in (".csv", *_DOCUMENTS):
                raise
            is_stray = bool(reader.left_out) and suffix == ".csv" and not _is_a_table(file)
            row = FileRow(path="", status="skipped", notes=[str(error)])
            yield Head(row=row, is_stray=is_stray), None
        else:
            if reader.left_out:
                yield Head(row=FileRow(path="", status="skipped", notes=reader.left_out)), None


def failure(why: str) -> Head:
    """Return the head of a file that could not be read."""
    return Head(row=FileRow(path="", status="failed", notes=[why]))


def _is_a_table(file: File) -> bool:
    """Whether a file that is no recording is a sound table, such as a list of wearers."""
    with file.open_text() as text:
        start = text.read(2**15)
    lines = [line for line in start.splitlines()[:10] if line]
    widths = ({len(row) for row in csv.reader(lines, delimiter=mark)} for mark in ",;\t")
    is_a_table = len(lines) > 1 and any(len(own) == 1 and own != {1} for own in widths)
    return is_a_table and not is_binary(start)
