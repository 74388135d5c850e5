"""A folder, on disk or in a zip, and what its other files add to the recordings in it."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path, PurePath

from harken_drivers.recordings import labels
from harken_drivers.recordings.files import File, blamed_on
from harken_drivers.recordings.formats import edge_impulse
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import Recording

Listing = Callable[[PurePath], list[File]]
"""Gives all the files that are directly in a folder."""

_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".json",
    ".jsonl",
    ".ndjson",
    ".log",
    ".xls",
    ".xlsx",
    ".zip",
    ".bin",
    ".xbus",
    ".mtb",
)
_SPANS = re.compile(r"(?P<of>.*?)[ ._-]?(labels?|spans?|annotations?)", re.IGNORECASE)


def may_hold_recordings(path: PurePath) -> bool:
    """Whether a path, from the folder that is being searched, is worth opening."""
    is_hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return path.name.lower().removesuffix(".gz").endswith(_SUFFIXES) and not is_hidden


def list_on_disk(folder: PurePath) -> list[File]:
    """Return the files in a folder; none if it cannot be listed."""
    with contextlib.suppress(OSError):
        return [File.at(path) for path in sorted(Path(folder).iterdir()) if path.is_file()]
    return []


class Folder:
    """Knows the files beside a recording, whether or not the user named them."""

    def __init__(self, path: PurePath, listing: Listing, options: ReadOptions) -> None:
        self._options = options
        whole = Path(os.path.abspath(path))  # noqa: PTH100 - a link keeps the name that it was given
        self.is_zip = whole.suffix.lower() == ".zip"
        self.path = whole.with_suffix("") if self.is_zip else whole

        inside = listing(path)
        indexes = [file for file in inside if file.path.name == edge_impulse.INDEX]
        if whole.name in ("training", "testing"):
            indexes += [
                file for file in listing(path.parent) if file.path.name == edge_impulse.INDEX
            ]
        self._of_export = edge_impulse.Labels(indexes)
        usable = [file for file in inside if may_hold_recordings(PurePath(file.path.name))]
        self.metadata = [file for file in usable if file.stem.lower() == "metadata"]
        self._spans = [
            (m["of"].lower(), file) for file in usable if (m := _SPANS.fullmatch(file.stem))
        ]
        self._has_one_file = len(usable) - len(self._spans) == 1

    def of_file(self, recording: Recording, file: File) -> Recording:
        """Complete a recording that is all in one file."""
        owners = {file.stem, file.path.name, *[""] * self._has_one_file}
        recording = self._of_export.label(recording, file)
        return self._completed(recording, owners, file.path, is_export=self.is_zip)

    def of_parts(self, recording: Recording, *, is_alone: bool, is_export: bool) -> Recording:
        """Complete a recording that was joined from several files."""
        owners = {
            recording.name,
            recording.name.rpartition("-")[0] or recording.name,
            *[""] * is_alone,
        }
        return self._completed(recording, owners, self.path / recording.name, is_export=is_export)

    def _completed(
        self, recording: Recording, owners: set[str], path: PurePath, *, is_export: bool
    ) -> Recording:
        for file in (
            () if recording.labels else self._spans_files({owner.lower() for owner in owners})
        ):
            with blamed_on(file.path):
                spans = labels.spans_in(file, self._options) if file.path != path else None
            recording = labels.with_spans(recording, spans or [], file.path.name)
        if self._options.subject_pattern:
            recording = labels.with_subject(recording, self._options.subject_pattern, path)
        return replace(recording, folders=(self.path, self.path.parent)[: 1 + is_export])

    def _spans_files(self, owners: set[str]) -> Iterator[File]:
        return (file for owner, file in self._spans if owner in owners)
