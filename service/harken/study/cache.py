"""What was made of each file, kept beside the report so that a second run need not read it again.

An entry is a zip, whose checksums show any damage. It is also how a worker hands over its results,
so that none has to stay in memory. Only the entries of the latest run are kept.
"""

import contextlib
import hashlib
import json
import zipfile
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import msgspec
import numpy as np

from harken.study.packed import Batch
from harken.study.pieces import Head, Piece
from harken_models.interface import Epochs, Spans, written_aside


class Contents(msgspec.Struct):
    """A head for each recording; or, of a file that holds only parts of some, their keys."""

    heads: list[Head] = []
    keys: list[str] = []


def entry_for(folder: Path, settings: object, files: Iterable[Path]) -> Path:
    """Return the entry of some files as they are now, when read with some settings."""
    states = []
    for path in files:
        with contextlib.suppress(OSError):  # whoever reads it will say what is wrong
            state = path.stat()
            states.append((str(path.absolute()), state.st_size, state.st_mtime_ns))
    return folder / hashlib.sha256(ascii((settings, states)).encode()).hexdigest()[:32]


class EntryWriter:
    """Writes an entry, a recording at a time."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self.contents = archive, Contents()

    def add(self, head: Head, piece: Piece | None = None) -> None:
        """Add a recording, or the row of a file that gave none."""
        if piece:
            number = len(self.contents.heads)
            labels = msgspec.msgpack.encode((piece.recorded, piece.batches))
            self._archive.writestr(f"{number}.msgpack", labels)
            for name, array in piece.epochs.to_arrays().items():
                with self._archive.open(f"{number}/{name}.npy", "w") as file:
                    np.save(file, array, allow_pickle=False)
        self.contents.heads.append(head)


@contextlib.contextmanager
def writing(entry: Path) -> Iterator[EntryWriter]:
    """Write an entry, which is there only once it is whole."""
    with written_aside(entry) as aside, zipfile.ZipFile(aside, "w") as archive:
        yield (writer := EntryWriter(archive))
        # A file's name may not be Unicode, and only this way of writing JSON takes any text.
        archive.writestr("contents.json", json.dumps(msgspec.to_builtins(writer.contents)))


def contents_of(entry: Path) -> Contents | None:
    """Return what an entry holds, or None if it is missing or damaged."""
    # zipfile has no one error for damage, and whatever it is, the file is simply read again.
    with contextlib.suppress(Exception), zipfile.ZipFile(entry) as archive:
        if archive.testzip() is None:
            return msgspec.convert(json.loads(archive.read("contents.json")), Contents)
    return None


def piece_of(entry: Path, number: int) -> Piece:
    """Return the piece that goes with one of an entry's heads."""
    with np.load(entry) as archive:
        labels = archive[f"{number}.msgpack"]
        arrays = {name: archive[f"{number}/{name}"] for name in Epochs().to_arrays()}
    epochs = Epochs.from_arrays(arrays)
    return Piece(*msgspec.msgpack.decode(labels, type=tuple[Spans, list[Batch]]), epochs)


def keep_only(folder: Path, entries: Collection[Path]) -> None:
    """Remove every other entry."""
    for path in folder.iterdir():
        if path not in entries:
            path.unlink()
