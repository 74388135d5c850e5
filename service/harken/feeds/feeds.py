"""All the sources: those of the settings, and those that were added through the API."""

import asyncio
import contextlib
import hashlib
import logging
from collections.abc import AsyncIterator, Iterator, Sequence

from harken.errors import UsageError
from harken.feeds.feed import Feed
from harken.site import Streams
from harken.storage.records import Record, Records
from harken.storage.shelf import Shelf
from harken.system.loop import CLEAN_UP_S, cancel_all
from harken_drivers import InputError
from harken_drivers.mqtt.source import MqttSource
from harken_drivers.sources import source_at

_log = logging.getLogger(__name__)

_MOST_ADDED = 100
_FIRST_ATTEMPT_S = 2.0
"""Ready waits this long for the brokers, so that what is published next is not missed."""


class _Added(Record):
    url: str
    place: str
    """The node of a cluster that it is attached to; empty for a single daemon."""


class Feeds:
    """Those that are added are kept across restarts. `place` is None on a node with no ingest."""

    def __init__(
        self, urls: Sequence[str], shelf: Shelf, streams: Streams, place: str | None
    ) -> None:
        self._feeds = [Feed(source_at(url)) for url in urls]
        self._streams, self._place = streams, place
        self.records = Records(shelf, "sources", _Added, most=_MOST_ADDED)
        self._tasks: dict[Feed, asyncio.Task[None]] = {}

    def __iter__(self) -> Iterator[Feed]:
        return iter(list(self._feeds))

    def lead_with(self, feed: Feed) -> None:
        """Put the built-in broker's feed first, before they run."""
        self._feeds.insert(0, feed)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Feed the streams for the length of a `with` block."""
        try:
            for feed in self:
                self._start(feed)
            for added in self.records:
                self._follow(added.id)
            self.records.listeners.append(self._follow)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_FIRST_ATTEMPT_S):
                    for feed in (each for each in self if isinstance(each.source, MqttSource)):
                        await feed.tried.wait()
            yield
        finally:
            self.records.listeners.clear()
            await cancel_all(list(self._tasks.values()), CLEAN_UP_S)

    async def add(self, url: str) -> Feed:
        """Keep a source, and start it. One that is there already stays as it is."""
        if self._place is None:
            raise UsageError("this node runs no sources; give an ingest node --source")
        shown = str(source_at(url, trusted=False).url)
        if given := next((f for f in self if f.url == shown and not f.added_id), None):
            return given
        name = hashlib.sha256(f"{self._place} {shown}".encode(errors="replace")).hexdigest()[:12]
        await self.records.put(_Added(id=name, url=url, place=self._place))
        return next(feed for feed in self if feed.added_id == name)

    async def remove(self, source_id: str) -> None:
        """Stop a source that was added, and forget it."""
        await self.records.delete(self.records[source_id].id)

    def _follow(self, source_id: str) -> None:
        for feed in (each for each in self if each.added_id == source_id):
            self._feeds.remove(feed)
            self._tasks[feed].cancel()
        if (added := self.records.get(source_id)) and added.place == self._place:
            try:
                self._feeds.append(Feed(source_at(added.url, trusted=False), added_id=source_id))
                self._start(self._feeds[-1])
            except InputError as error:
                _log.warning("A source that was added is left out: %s", error)

    def _start(self, feed: Feed) -> None:
        def forget(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                _log.error("%s has stopped", feed.url, exc_info=error)
                feed.state, feed.error = "finished", f"it failed with {error!r}"
            if feed not in self._feeds:
                del self._tasks[feed]

        feed.source.units_of = self._streams.units_of
        self._tasks[feed] = asyncio.create_task(feed.run(self._streams))
        self._tasks[feed].add_done_callback(forget)
