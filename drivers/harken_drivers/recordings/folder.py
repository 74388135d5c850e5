"""A folder, on disk or in a zip, and what its other files add to the recordings in it."""

import contextlib
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path, PurePath

from harken_drivers.errors import InputError
from harken_drivers.recordings import labels
from harken_drivers.recordings.files import File, blamed_on, stem_of
from harken_drivers.recordings.formats import edge_impulse
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.recording import Recording

Listing = Callable[[PurePath], list[File]]
"""Gives all the files that are directly in a folder."""

_SUFFIXES = re.compile(
    r"\.(csv|tsv|txt|dat|jsonl?|ndjson|log|xlsx?|zip|bin|xbus|mtb|cbor|ts|parquet|hex"
    r"|cwa|gt3x|mat|fit|xdf)(\.gz)?$",
    re.IGNORECASE,
)
"""The last three cannot be read, but are opened so that the user is told how to export them."""
_DATED = re.compile(r"\d{4}-\d\d-\d\d|\d{8}")
_SIDECAR = re.compile(r"manifest|metadata|device|time|readme|licen[cs]e.*", re.IGNORECASE)
_SPANS = re.compile(r"(?P<of>.*?)[ ._-]?(labels?|spans?|annotations?)", re.IGNORECASE)


def may_hold_recordings(path: PurePath) -> bool:
    """Whether a path, from the folder that is being searched, is worth opening."""
    is_hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return bool(_SUFFIXES.search(path.name)) and not is_hidden


def is_sidecar(file: File) -> bool:
    """Whether a file's name says that it goes with recordings, and is not one itself."""
    return bool(_SIDECAR.fullmatch(file.stem) or _SPANS.fullmatch(file.stem))


def owner_of(sidecar: File) -> str:
    """Return the name that a sidecar says it goes with, which is empty if it goes with any."""
    return found["of"].lower() if (found := _SPANS.fullmatch(sidecar.stem)) else ""


def without_archived_records(files: Sequence[File]) -> list[File]:
    """Pass over the lists and daily logs of a `harken archive`, which are no recordings."""
    paths = {file.path for file in files}
    archives = {
        path.parent
        for path in paths
        if path.name == "wearer.json" and path.with_name("samples.json") in paths
    }
    days = {archive / "days" for archive in archives}
    return [
        file
        for file in files
        if file.path.parent not in days
        and not (file.path.parent in archives and file.path.suffix == ".json")
    ]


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
        is_zip = whole.suffix.lower() == ".zip"
        self.path = whole.with_suffix("") if is_zip else whole
        # Apps name an export after its date; only the folder above can say what it is of.
        is_export = is_zip or _DATED.search(whole.name)
        self._folders = (self.path, self.path.parent) if is_export else (self.path,)

        inside = listing(path)
        around = listing(path.parent) if whole.name in ("training", "testing") else []
        indexes = [file for file in inside + around if file.path.name == edge_impulse.INDEX]
        self._of_export = edge_impulse.ExportLabels(indexes)
        usable = [file for file in inside if may_hold_recordings(PurePath(file.path.name))]
        self.metadata = [file for file in usable if file.stem.lower() == "metadata"]
        self._spans = [
            (m["of"].lower(), file) for file in usable if (m := _SPANS.fullmatch(file.stem))
        ]
        self._has_one_file = sum(not is_sidecar(file) for file in usable) == 1

    def of_file(self, recording: Recording, file: File) -> Recording:
        """Complete a recording that is all in one file."""
        recording = self._of_export.label(recording, file)
        owners = {file.stem, file.path.name}
        if self._has_one_file and not is_sidecar(file):
            owners.add("")  # a plain labels.csv is then this file's
        return self._completed(self.with_spans(recording, owners), self.path / file.path.name)

    def of_parts(self, recording: Recording, *, is_alone: bool) -> Recording:
        """Complete a recording that was joined from several files."""
        name = recording.name
        owners = {name, name.rpartition("-")[0] or name}
        if is_alone:
            owners.add("")
        return self._completed(self.with_spans(recording, owners), self.path / f"{name}.csv")

    def with_spans(self, recording: Recording, owners: set[str]) -> Recording:
        """Label a recording that has no labels by a file of spans that is named after an owner."""
        for owner, file in self._spans:
            if owner in map(str.lower, owners):
                recording = self._with_spans_of(file, recording)
        return recording

    def _with_spans_of(self, file: File, recording: Recording) -> Recording:
        # Sensor Logger's export always has this file, which is read with its sensors.
        name, is_of_app = file.path.name, file.stem.lower().endswith("annotation")
        note = f"{name} is not used, as it has labels already"
        if not recording.labels:
            with blamed_on(file.path):
                ways = labels.spans_in(file, recording, self._options)
                if ways is None and not is_of_app:
                    raise InputError("a file of spans needs the columns start, end and label")
            if ways and any(ways.values()):
                return labels.with_spans(recording, ways, name)
            note = f"{name} holds no labels"
        return recording if is_of_app else replace(recording, notes=(*recording.notes, note))

    def _completed(self, recording: Recording, path: PurePath) -> Recording:
        if self._options.subject_pattern:
            recording = labels.with_subject(recording, self._options.subject_pattern, path)
        # A file of takes is like an export: its name labels them, unless folders tell them apart.
        folders = (path.with_name(stem_of(path)), self.path) if recording.folders else self._folders
        return replace(recording, folders=folders)
