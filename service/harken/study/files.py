"""Reads all of a study's files that are new or have changed, on all cores."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from harken.study import cache
from harken.study.pieces import Head
from harken.study.processes import share_out
from harken.study.records import versions
from harken.study.worker import Task, Worker, failure
from harken.study.writing import OWN_FOLDER, TABLES
from harken_drivers import InputError
from harken_drivers.recordings import Reader, ReadOptions
from harken_drivers.recordings.folder import is_sidecar, list_on_disk, owner_of
from harken_drivers.recordings.reading import folder_of
from harken_drivers.recordings.shares import grouped

Progress = Callable[[str, int, int], None]

_FEWEST_BYTES_TO_SHARE = 2**20
"""Less is read sooner than another process starts."""


class Found(NamedTuple):
    """A recording, or a file that gave none; the folder that it was in; and where its piece is."""

    head: Head
    folder: Path
    entry: Path
    number: int


def files_at(paths: Sequence[Path], options: ReadOptions) -> list[Path]:
    """Return the files to read. The tables of a report are none of them, wherever they lie."""
    reader = Reader(paths, options)
    files = [
        path
        for path in (*(Path(file.path) for file in reader.files), *reader.closed)
        if not (path.name in TABLES and path.with_name(OWN_FOLDER).is_dir())
    ]
    if not files:
        raise InputError(f"{', '.join(map(str, paths))} holds no recording of motion")
    return files


@dataclass
class FileReading:
    """One run over a study's files. `folder` is that of the cache."""

    worker: Worker
    folder: Path
    processes: int
    progress: Progress

    def __post_init__(self) -> None:
        models = [(model.name, model.digest) for model in self.worker.models]
        self._settings = (versions(), models, self.worker.options, self.worker.calibrates)
        self._sidecars_in = functools.cache(_sidecars_in)
        self.read_anew: set[Path] = set()

    def read(self, files: Sequence[Path]) -> list[Found]:
        """Return what some files hold, in the order of their paths."""
        self.folder.mkdir(exist_ok=True)
        done = self._do("Reading", [self._task((path,), is_trial=True) for path in files])
        parts = {task.paths[0]: contents.keys for task, contents in done.items() if contents.keys}
        done |= self._do("Joining", [self._task(group, is_trial=False) for group in grouped(parts)])
        cache.keep_only(self.folder, {task.entry for task in done})
        # An app's export, which takes its folder's name, has other sensors' files in odd forms.
        exports = {folder_of(path) for path, keys in parts.items() if "" in keys}
        found = []
        for task in sorted(done):
            folder = Path(folder_of(task.paths[0]))
            for number, head in enumerate(done[task].heads):
                head.row.path = " | ".join(map(str, task.paths))
                if head.is_stray and folder not in exports:
                    head.row.status = "failed"
                found.append(Found(head, folder, task.entry, number))
        return found

    def _task(self, paths: tuple[Path, ...], *, is_trial: bool) -> Task:
        sidecars = self._sidecars_in(folder_of(paths[0]))
        owners = {"", *(path.name.lower()[:end] for path in paths for end in range(len(path.name)))}
        own = [sidecar for owner, sidecar in sidecars if owner in owners]
        entry = cache.entry_for(self.folder, (self._settings, is_trial), [*paths, *own])
        return Task(paths, entry, is_trial)

    def _do(self, stage: str, tasks: list[Task]) -> dict[Task, cache.Contents]:
        done = {}
        for task in tasks:
            contents = cache.contents_of(task.entry)
            # What failed is tried again, for the fault may have been the machine's.
            if contents and all(head.row.status != "failed" for head in contents.heads):
                done[task] = contents
            else:
                task.entry.unlink(missing_ok=True)
        if waiting := [task for task in tasks if task not in done]:
            self.progress(stage, len(done), len(tasks))
        for task in self._worked(waiting, is_the_only=len(tasks) == 1):
            died = failure("the process that read it died, perhaps for want of memory")
            done[task] = cache.contents_of(task.entry) or cache.Contents([died])
            self.read_anew.update(task.paths)
            self.progress(stage, len(done), len(tasks))
        return done

    def _worked(self, tasks: list[Task], *, is_the_only: bool) -> Iterator[Task]:
        self.worker.processes = self.processes // max(len(tasks), 1) or 1
        if is_the_only or self.processes == 1 or sum(map(_size, tasks)) <= _FEWEST_BYTES_TO_SHARE:
            for task in tasks:
                self.worker(task)
                yield task
        else:
            # The largest go first, so that no core is left with one at the end.
            largest_first = sorted(tasks, key=_size, reverse=True)
            yield from share_out(replace(self.worker), largest_first, self.processes)


def _size(task: Task) -> int:
    return sum(path.stat().st_size for path in task.paths if path.is_file())


def _sidecars_in(folder: Path) -> list[tuple[str, Path]]:
    """Return a folder's sidecars, each with how its owners' names begin."""
    return [(owner_of(file), Path(file.path)) for file in list_on_disk(folder) if is_sidecar(file)]
