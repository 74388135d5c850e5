"""Reads a folder's files apart from each other, so that several processes can share the work.

Only its content shows whether a file is a whole recording. So each is first tried alone, and those
that turn out to be parts, such as one sensor's samples, are read again with the rest of them.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePath

from harken_drivers.errors import DriverError
from harken_drivers.recordings.files import File
from harken_drivers.recordings.folder import Folder, Listing
from harken_drivers.recordings.options import ReadOptions
from harken_drivers.recordings.parts import Part
from harken_drivers.recordings.reading import Reader, folder_of
from harken_drivers.recordings.recording import Recording


class PartOfMoreError(DriverError):
    """A file that was tried alone holds parts, with some keys."""

    def __init__(self, keys: set[str]) -> None:
        self.keys = keys


class ShareReader(Reader):
    """Reads some files as it would among the rest of their folder, which `listing` gives."""

    def __init__(
        self, paths: Sequence[Path], options: ReadOptions, listing: Listing, *, is_trial: bool
    ) -> None:
        super().__init__(paths, options)
        self._listing, self._is_trial = listing, is_trial

    def _is_the_only(self, _: File, /) -> bool:
        return False

    def _joined(
        self, parts: list[Part], files: list[File], folder: Folder, listing: Listing
    ) -> Iterator[Recording]:
        # A zip has all its parts, and so has a file whose parts go by its own name.
        keys = {part.key for part in parts} - {files[0].stem}
        if self._is_trial and keys and not files[0].depth:
            raise PartOfMoreError(keys)
        return super()._joined(parts, files, folder, listing)


def grouped(keys_of: Mapping[Path, Sequence[str]]) -> list[tuple[Path, ...]]:
    """Return the groups of files that lie in one folder, and whose parts share a key."""
    group_of: dict[tuple[PurePath, str], frozenset[Path]] = {}
    for path, keys in keys_of.items():
        folder = folder_of(path)
        group = frozenset([path]).union(*(group_of.get((folder, key), ()) for key in keys))
        group_of |= {(folder, key): group for member in group for key in keys_of[member]}
    return sorted(tuple(sorted(group)) for group in set(group_of.values()))
