"""Where things are in the data folder, which one daemon uses at a time."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import filelock

from harken.errors import ServiceError


@dataclass(frozen=True)
class DataFolder:
    """The paths in a data folder."""

    root: Path

    @property
    def database(self) -> Path:
        """The SQLite database."""
        return self.root / "harken.db"

    @property
    def models(self) -> Path:
        """The folder of the stored models."""
        return self.root / "models"

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Make the folder, and keep other daemons out of it for the length of a `with` block."""
        lock = filelock.FileLock(self.root / "harken.lock", blocking=False)
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise ServiceError(
                f"another harken is using {self.root}; stop it, or give this one its own --data"
            ) from None
        except OSError as error:
            raise ServiceError(
                f"cannot use {self.root} as the data folder ({error.strerror}); try another --data"
            ) from None
        try:
            yield
        finally:
            lock.release()
