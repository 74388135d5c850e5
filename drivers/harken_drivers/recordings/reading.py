"""From the paths that a user names to recordings with names of their own.

Files are read a folder at a time, and a zip counts as a folder. Each file gives either whole
recordings, which are yielded at once, or parts, such as one sensor's samples, which are joined when
the folder is done. `Folder` then adds what the files around a recording say of it: labels, and the
subject.
"""

import contextlib
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from harken_drivers.block import as_stream_id
from harken_drivers.errors import InputError, NotARecordingError
from harken_drivers.recordings import binary, frames, labels, workbooks
from harken_drivers.recordings.columns import channel_of
from harken_drivers.recordings.files import LARGEST_BYTES, File, blamed_on
from harken_drivers.recordings.folder import (
    Folder,
    Listing,
    is_sidecar,
    list_on_disk,
    may_hold_recordings,
    without_archived_records,
)
from harken_drivers.recordings.formats import read_file, read_table
from harken_drivers.recordings.formats.loggers import actigraph
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part, assemble
from harken_drivers.recordings.recording import Recording
from harken_drivers.recordings.summary import doubts_about
from harken_drivers.sensors import prefixes_of
from harken_drivers.urls import read_options

_log = logging.getLogger(__name__)

_SENSOR_FOLDERS = ("accel", "gyro")
"""WISDM keeps each sensor of one recording in a folder of its own."""


def read_recordings(*paths: Any, folder_labels: bool = False, **options: Any) -> list[Recording]:
    """Read recordings from files, folders and zips in any format that harken knows, or from memory.

    Args:
        *paths: Folders are searched to any depth. In place of a path there can be a data frame, a
            dict of columns, or an array of samples by channels, whose `columns` must be named.
        folder_labels: Label a recording that has no labels by its folder, as `harken train` does.
        **options: What the files do not say, named as the flags are: `acc_unit="g"`, `rate=50`.

    Raises:
        InputError: If a path is not there or cannot be read as a recording.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> [recording.name for recording in read_recordings("recordings/")]
        ['anna_curl', 'anna_wave', 'bo_curl', 'bo_wave']
        >>> import numpy as np
        >>> in_g = np.tile([0.0, 0.0, 1.0], (100, 1))
        >>> read_recordings(in_g, columns=["acc_x", "acc_y", "acc_z"], rate=50, acc_unit="g")
        [<Recording data: 2.0 s, 100 samples of 3 channels, 0 labelled spans>]
    """
    if isinstance(options.get("columns"), list | tuple):
        options["columns"] = ",".join(options["columns"])
    chosen = read_options(options, ReadOptions)
    on_disk = [each for each in paths if isinstance(each, str | os.PathLike)]
    in_memory = [each for each in paths if not isinstance(each, str | os.PathLike)]
    recordings = list(Reader(on_disk, chosen, _log.warning)) if on_disk or not in_memory else []
    for number, data in enumerate(in_memory, start=1):
        recordings += _read_data(data, f"data-{number}" if number > 1 else "data", chosen)
    for recording in recordings:
        for text in doubts_about(recording):
            _log.warning("%s: %s", recording.name, text)
    for text in labels.alike_subjects(recording.subject for recording in recordings):
        _log.warning("%s", text)
    return labels.labelled_by_folder(recordings) if folder_labels else recordings


def _read_data(data: Any, name: str, options: ReadOptions) -> list[Recording]:
    found = read_table(frames.table_of(data, options), name, options)
    parts = [each for each in found if isinstance(each, Part)]
    whole = [each for each in found if isinstance(each, Recording)]
    if not (recordings := [*whole, *assemble(parts, name, options.sign)]):
        raise InputError(f"{name} holds no recording of motion")
    return [_of_unit(replace(r, name=as_stream_id(r.name)), options.unit) for r in recordings]


def _of_unit(recording: Recording, unit: str | None) -> Recording:
    """Return one unit of a rig as if it were a lone sensor. A lone sensor stays as it is."""
    units = [prefix[:-1] for prefix in prefixes_of(recording.channels) if prefix]
    if not (unit and units):
        return recording
    if unit not in units:
        raise InputError(f"{recording.name} has no unit {unit[:40]!r}; it has {', '.join(units)}")
    own = {n: c for n, c in enumerate(recording.channels) if c.rpartition(".")[0] == unit}
    channels = tuple(channel.rpartition(".")[2] for channel in own.values())
    return replace(recording, values=recording.values.take(list(own), axis=1), channels=channels)


class Reader:
    """Yields the recordings at some paths, one at a time. Names that would collide get a number.

    `say` is told of each file in a folder that is passed over, and `progress` of each that is done.
    `most_bytes` is what each file may unpack to, with all that is inside it.
    """

    def __init__(
        self,
        paths: Iterable[str | os.PathLike[str]],
        options: ReadOptions,
        say: Callable[[str], None] = lambda _: None,
        progress: Callable[[int, int], None] = lambda *_: None,
        most_bytes: int = LARGEST_BYTES,
    ) -> None:
        self._paths, self._options = list(map(Path, paths)), options
        self._say, self._progress = say, progress
        self._given = {path.resolve() for path in self._paths}
        self._files: dict[Path, File] = {}
        self._listing: Listing = list_on_disk
        self.closed: list[Path] = []
        for path in self._paths:
            if not path.exists():
                raise InputError(f"{path} does not exist")
            with blamed_on(path):
                for found in _files_in(path, self.closed) if path.is_dir() else [path]:
                    self._files.setdefault(found.resolve(), File.at(found, most_bytes))
        self._done, self._first_fault = 0, ""
        self.left_out: list[str] = []

    @property
    def files(self) -> list[File]:
        """The files that it would open."""
        return without_archived_records(list(self._files.values()))

    def __iter__(self) -> Iterator[Recording]:
        taken, self._done, self.left_out = set(), 0, []
        for path in self.closed:
            self._leave_out(path, "it cannot be opened")
        for recording in self._read_all(list(self._files.values()), self._listing):
            name, number = as_stream_id(recording.name), 1
            while name in taken:
                number += 1
                name = as_stream_id(f"{recording.name}-{number}")
            taken.add(name)
            yield _of_unit(replace(recording, name=name), self._options.unit)
        if not taken:
            paths = ", ".join(map(str, self._paths))
            raise NotARecordingError(f"{paths} holds no recording of motion{self._first_fault}")
        if self.left_out and self._options.strict:
            raise InputError(f"--strict lets nothing be left out, but {self.left_out[0]}")

    def _leave_out(self, name: object, why: str) -> None:
        self.left_out.append(f"{name} is left out: {why}")
        self._say(self.left_out[-1])

    def _read_all(self, files: Sequence[File], listing: Listing) -> Iterator[Recording]:
        by_folder = defaultdict(list)
        for file in without_archived_records(files):
            by_folder[folder_of(file.path)].append(file)
        for path, own in by_folder.items():
            with blamed_on(path):
                yield from self._of_motion(self._read_folder(path, own, listing))

    def _of_motion(self, recordings: Iterable[Recording]) -> Iterator[Recording]:
        """Leave out a folder's other tables, such as a heart rate's, if it has any of motion."""
        others, has_motion = [], False
        for recording in recordings:
            if recording.labels or any(channel_of(name, None) for name in recording.channels):
                has_motion = True
                yield recording
            else:
                others.append(recording)
        for other in others:
            if has_motion:
                self._leave_out(other.name, "it has no channel of motion")
            else:
                yield other

    def _read_folder(
        self, path: PurePath, files: list[File], listing: Listing
    ) -> Iterator[Recording]:
        folder, parts = Folder(path, listing, self._options), list[Part]()
        for file in files:
            with blamed_on(file.path):
                yield from self._read_file(file, folder, parts)
            if not file.depth:
                self._done += 1
                self._progress(self._done, len(self._files))
        if parts:
            yield from self._joined(parts, files, folder, listing)

    def _joined(
        self, parts: list[Part], files: list[File], folder: Folder, listing: Listing
    ) -> Iterator[Recording]:
        for file in (m for m in folder.metadata if m.path not in {file.path for file in files}):
            with contextlib.suppress(InputError):
                parts += [part for part in read_file(file, self._options) if isinstance(part, Part)]

        is_alone = len({part.key for part in parts if part.sensors}) == 1
        around = Folder(folder.path.parent, listing, self._options)
        name = files[0].stem if self._is_the_only(files[0]) else folder.path.name
        for recording in assemble(parts, name, self._options.sign):
            completed = folder.of_parts(recording, is_alone=is_alone)
            yield around.with_spans(completed, {folder.path.name})

    def _read_zip(self, file: File) -> Iterator[Recording]:
        with file.members() as members:
            by_folder = defaultdict(list)
            for member in members:
                by_folder[member.path.parent].append(member)
            wanted = [m for m in members if may_hold_recordings(m.path.relative_to(file.path))]
            yield from self._read_all(sorted(wanted, key=lambda m: m.path), by_folder.__getitem__)

    def _read_file(self, file: File, folder: Folder, parts: list[Part]) -> Iterator[Recording]:
        try:
            contents = None if _is_zip(file) else read_file(file, self._options)
        except NotARecordingError as error:
            if self._is_the_only(file):
                raise
            if not is_sidecar(file):
                self._leave_out(file.path, str(error).partition(";")[0])
                self._first_fault = self._first_fault or f"; as for {file.path.name}, {error}"
            return
        if contents is None:
            yield from (folder.with_spans(found, {file.stem}) for found in self._read_zip(file))
            return
        for found in contents:
            if isinstance(found, Part):
                parts.append(found)
            else:
                yield folder.of_file(found, file)

    def _is_the_only(self, file: File, /) -> bool:
        return not file.depth and self._given == {Path(file.path).resolve()}


def folder_of(path: PurePath) -> PurePath:
    """Return the folder whose files are read together with a file."""
    return path.parent.parent if path.parent.name in _SENSOR_FOLDERS else path.parent


def _files_in(folder: Path, closed: list[Path]) -> Iterator[Path]:
    """Yield the files worth opening. Folders that are shut, and broken links, go into `closed`."""
    for path in sorted(folder.rglob("*")):
        inner = path.relative_to(folder)
        if may_hold_recordings(inner) and path.is_file():
            yield path
        elif not os.access(path, os.R_OK):
            is_shown_folder = path.is_dir() and not path.name.startswith(".")
            if is_shown_folder or may_hold_recordings(inner):
                closed.append(path)


def _is_zip(file: File) -> bool:
    """Whether a file is a zip of recordings, and not a workbook or a `.gt3x`."""
    start = file.start(64)
    if not start.startswith(b"PK\3\4") or actigraph.recognises(file, start):
        return False
    with file.members() as members:
        names = {member.path.name for member in members}
    binary.refuse_known_zip(names)
    return workbooks.NEW_MEMBER not in names
