"""The kept samples of a single daemon, in its data folder."""

import asyncio
import contextlib
import io
import logging
import math
import time
from collections.abc import AsyncGenerator, Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from harken.errors import ServiceError
from harken.recordings.chunks import Chunk
from harken.recordings.files import SampleFile
from harken.recordings.spans import Session, sessions_of
from harken.system.clock import ClockWatch
from harken.system.tasks import uninterrupted
from harken_drivers import Block

_log = logging.getLogger(__name__)

JOURNAL_S = 300.0
_JOURNAL_BYTES = 2**19
TIDY_EVERY_S = 5.0
_RETRY_S = 2.0
_FAULT_SHOWN_S = 3600.0


class _Journal(NamedTuple):
    file: SampleFile
    handle: io.FileIO
    wearer: str
    begun_s: float


class FolderSamples:
    """See `KeptSamples`. Past a limit the oldest files are deleted, whichever stream's they are."""

    def __init__(self, root: Path, keep_s: float, most_bytes: int) -> None:
        self._root, self._keep_s, self._most_bytes = root, keep_s, most_bytes
        self._files: dict[int, SampleFile] = {}
        """By their numbers, oldest first."""
        self._journals: dict[str, _Journal] = {}
        self._unpacked: list[SampleFile] = []
        self._changing, self._clock = asyncio.Lock(), ClockWatch()
        self._lost, self._fault, self._failed_s = 0, "", -math.inf

    @property
    def warnings(self) -> list[str]:
        """For an hour after a fault, how many samples it has cost; and which files are damaged."""
        found = []
        if self._has_failed_lately():
            found += [
                f"samples cannot be kept as they should ({self._fault}); {self._lost} are lost"
            ]
        if damaged := [file.path for file in self._files.values() if file.is_damaged]:
            more = f" and {len(damaged) - 1} more" if damaged[1:] else ""
            found += [f"kept samples are damaged, and left out of exports: {damaged[0]}{more}"]
        return found

    async def load(self) -> None:
        """Find what earlier runs have kept."""
        with self._faults_named():
            found = await asyncio.to_thread(SampleFile.all_in, self._root)
        self._files = {file.number: file for file in found}
        self._unpacked = [file for file in found if file.is_journal]

    async def check(self) -> None:
        """Read every file, so that damage shows before someone needs the samples."""
        for file in list(self._files.values()):
            await asyncio.to_thread(file.check)

    def keep(self, block: Block, wearer: str) -> None:
        """Write samples, before any event that comes of them is sent."""
        journal = self._journals.get(block.stream)
        if journal and (journal.wearer != wearer or journal.file.size >= _JOURNAL_BYTES):
            self._close(block.stream)
            journal = None
        if not journal and time.monotonic() - self._failed_s < _RETRY_S:
            self._lost += len(block)
            return
        try:
            journal = journal or self._open(block.stream, wearer)
            journal.file.append(journal.handle, block, wearer)
        except OSError as error:
            self._lost += len(block)
            self._note(error)
            self._close(block.stream)  # nothing may follow a chunk that was cut short

    def close(self) -> None:
        """Close the journals. The next start packs them."""
        for stream in list(self._journals):
            self._close(stream)

    async def keep_tidy(self) -> None:
        """Pack the journals and hold to the limits, for ever."""
        while True:
            for stream, journal in list(self._journals.items()):
                if time.monotonic() - journal.begun_s > JOURNAL_S:
                    self._close(stream)
            # First what makes room, as packing needs some.
            for step in (self._expire, self._pack):
                try:
                    await step()
                except OSError as error:
                    self._note(error)
            await asyncio.sleep(TIDY_EVERY_S)

    async def sessions(
        self, wearer: str | None = None, without: Collection[str] = ()
    ) -> list[Session]:
        files = (f for f in self._files.values() if f.first_s <= f.last_s and f.is_of(wearer))
        shown = (file for file in files if not any(map(file.is_of, without)))
        return sessions_of((file.stream, file.first_s, file.last_s) for file in shown)

    async def flush(self, stream: str) -> None:
        """Do nothing, as samples are written when they come."""

    async def chunks(
        self, stream: str, since_s: float, until_s: float
    ) -> AsyncGenerator[Chunk, None]:
        """Yield the chunks of the files that reach into a span."""
        for file in list(self._files.values()):
            if file.first_s <= until_s and since_s <= file.last_s and file.stream == stream:
                async with self._changing:
                    if file.number not in self._files:
                        continue
                    with self._faults_named():
                        chunks = await asyncio.to_thread(file.packed_chunks)
                for chunk in chunks:
                    yield chunk

    async def delete(self, stream: str, wearer: str | None = None) -> None:
        with self._faults_named():
            await self._delete(lambda file: file.stream == stream and file.is_of(wearer))

    async def erase(self, wearer: str) -> None:
        with self._faults_named():
            await self._delete(lambda file: file.is_of(wearer))

    def _open(self, stream: str, wearer: str) -> _Journal:
        number = max(time.time_ns(), next(reversed(self._files), 0) + 1)
        file = SampleFile.new(self._root, wearer, stream, number)
        self._journals[stream] = _Journal(file, file.open(), wearer, time.monotonic())
        self._files[number] = file
        return self._journals[stream]

    def _close(self, stream: str) -> None:
        if journal := self._journals.pop(stream, None):
            self._unpacked.append(journal.file)
            with contextlib.suppress(OSError):
                journal.handle.close()

    async def _pack(self) -> None:
        while self._unpacked:
            async with self._changing:
                file = self._unpacked.pop(0)
                if file.number in self._files:
                    # If this fails the journal stays as it is, and can still be read.
                    await uninterrupted(asyncio.to_thread(file.pack))
                    if not file.size:
                        del self._files[file.number]
                        file.remove_empty_folders()

    async def _expire(self) -> None:
        oldest = 1e9 * (self._clock.earliest_now_s() - self._keep_s)
        excess = sum(file.disk_bytes for file in self._files.values()) - self._most_bytes
        expired = set()
        for file in self._files.values():
            if excess <= 0 and file.number >= oldest:
                break
            expired.add(file)
            excess -= file.disk_bytes
        if expired:
            await self._delete(expired.__contains__)

    async def _delete(self, is_chosen: Callable[[SampleFile], bool]) -> None:
        async with self._changing:
            for stream, journal in list(self._journals.items()):
                if is_chosen(journal.file):
                    self._close(stream)
            for file in list(filter(is_chosen, self._files.values())):
                await uninterrupted(asyncio.to_thread(file.path.unlink, missing_ok=True))
                del self._files[file.number]
                file.remove_empty_folders()

    def _has_failed_lately(self) -> bool:
        return time.monotonic() - self._failed_s < _FAULT_SHOWN_S

    def _note(self, error: OSError) -> None:
        if not self._has_failed_lately():
            _log.warning("Samples cannot be kept: %s", error.strerror)
        self._fault, self._failed_s = str(error.strerror), time.monotonic()

    @contextlib.contextmanager
    def _faults_named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ServiceError(f"cannot use the kept samples: {error.strerror}") from None
