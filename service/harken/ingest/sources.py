"""All the sources: those of the settings, and those that were added through the API."""

import asyncio
import contextlib
import hashlib
import logging
import os
from collections.abc import AsyncIterator, Iterator, Sequence

from harken.backend import Streams
from harken.errors import UsageError
from harken.ingest.runner import SourceRunner
from harken.storage.blob_store import BlobStore
from harken.storage.records import Record, Records
from harken.system.tasks import CLEAN_UP_S, cancel_all
from harken_drivers import InputError
from harken_drivers.mqtt.source import MqttSource
from harken_drivers.payloads.sent import SentByStream
from harken_drivers.rigs.source import Rig, refuse_clashes
from harken_drivers.source import Source
from harken_drivers.sources import source_at
from harken_drivers.urls import SourceUrl

_log = logging.getLogger(__name__)

_MOST_ADDED = 100
_FIRST_ATTEMPT_S = 2.0
"""Ready waits this long for the brokers, so that what is published next is not missed."""


class _Added(Record):
    url: str
    place: str
    """The node of a cluster that it is attached to; empty for a single daemon."""


class Sources:
    """Those that are added are kept across restarts. `place` is None on a node with no ingest."""

    def __init__(
        self,
        urls: Sequence[str],
        blobs: BlobStore,
        streams: Streams,
        place: str | None,
        sent: SentByStream,
    ) -> None:
        self._runners = [SourceRunner(source_at(url)) for url in urls]
        refuse_clashes([runner.source.url for runner in self._runners])
        self._rigs: dict[str, tuple[Rig, SourceRunner]] = {}
        self._streams, self._place, self._sent = streams, place, sent
        self.records = Records(blobs, "sources", _Added, most=_MOST_ADDED)
        self._tasks: dict[SourceRunner, asyncio.Task[None]] = {}

    def __iter__(self) -> Iterator[SourceRunner]:
        return iter(list(self._runners))

    def lead_with(self, runner: SourceRunner) -> None:
        """Put the built-in broker's source first, before they run."""
        self._runners.insert(0, runner)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Feed the streams for the length of a `with` block."""
        try:
            for runner in self:
                self._start(runner)
            for added in self.records:
                self._follow(added.id)
            self.records.listeners.append(self._follow)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_FIRST_ATTEMPT_S):
                    for runner in (each for each in self if isinstance(each.source, MqttSource)):
                        await runner.tried.wait()
            yield
        finally:
            self.records.listeners.clear()
            await cancel_all(list(self._tasks.values()), CLEAN_UP_S)

    async def add(self, url: str) -> SourceRunner:
        """Keep a source, and start it, in place of any other that has its serial port."""
        if self._place is None:
            raise UsageError("this node runs no sources; give an ingest node --source")
        source = source_at(url, trusted=False)
        new, shown = source.url, str(source.url)
        if given := next((f for f in self if f.url == shown and not f.added_id), None):
            return given
        others = [each for each in self if each.url != shown]
        replaced = [each for each in others if _share_a_port(each.source, source)]
        if given := next((each for each in replaced if not each.added_id), None):
            raise UsageError(f"harken was started with {given.url}; change that port's URL there")
        refuse_clashes([*(each.source.url for each in others if each not in replaced), new])
        for added in (each for each in self.records if each.place != self._place):
            if new.unit and SourceUrl(added.url).stream == new.stream:
                raise UsageError(f"{new.stream} is read by {added.place}; add its units there")
        closing = [self._tasks[each] for each in replaced if each in self._tasks]
        for each in replaced:
            await self.remove(str(each.added_id))
        await cancel_all(closing, CLEAN_UP_S)
        name = hashlib.sha256(f"{self._place} {shown}".encode(errors="replace")).hexdigest()[:12]
        await self.records.put(_Added(id=name, url=url, place=self._place))
        return next(runner for runner in self if runner.added_id == name)

    async def remove(self, source_id: str) -> None:
        """Stop a source that was added, and forget it."""
        await self.records.delete(self.records[source_id].id)

    def _follow(self, source_id: str) -> None:
        for runner in (each for each in self if each.added_id == source_id):
            self._runners.remove(runner)
            self._stop(runner)
            if runner.source.url.unit and not self.records.get(source_id):
                self._leave_rig(runner.source.url)
        if (added := self.records.get(source_id)) and added.place == self._place:
            try:
                source = source_at(added.url, trusted=False)
                refuse_clashes([*(each.source.url for each in self), source.url])
                self._runners.append(SourceRunner(source, added_id=source_id))
                self._start(self._runners[-1])
            except InputError as error:
                _log.warning("A source that was added is left out: %s", error)

    def _start(self, runner: SourceRunner) -> None:
        def forget(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                _log.error("%s has stopped", runner.url, exc_info=error)
                runner.state, runner.error = "finished", f"it failed with {error!r}"
            del self._tasks[runner]

        runner.source.units_of = self._streams.units_of
        if isinstance(runner.source, MqttSource):
            runner.source.decoder.receiver.sent = self._sent
        rig = self._join_rig(runner.source) if runner.source.url.unit else None
        if rig is None:  # a rig's units are not to fall behind each other
            runner.source.latency_of = self._streams.latency_of
        self._tasks[runner] = asyncio.create_task(runner.run(self._streams, rig))
        self._tasks[runner].add_done_callback(forget)

    def _stop(self, runner: SourceRunner) -> None:
        if task := self._tasks.get(runner):
            task.cancel()

    def _join_rig(self, source: Source) -> Rig:
        if (stream := str(source.url.stream)) not in self._rigs:
            rig = Rig(stream)
            self._rigs[stream] = rig, SourceRunner(rig)
            self._start(self._rigs[stream][1])
        rig, _ = self._rigs[stream]
        rig.add(source)
        return rig

    def _leave_rig(self, url: SourceUrl) -> None:
        rig, runner = self._rigs[str(url.stream)]
        rig.remove(str(url.unit))
        if not rig.sources:
            self._stop(runner)
            del self._rigs[str(url.stream)]


def _share_a_port(one: Source, other: Source) -> bool:
    if not (one.serial_port and other.serial_port):
        return False
    return os.path.realpath(one.serial_port) == os.path.realpath(other.serial_port)
