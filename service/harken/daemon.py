"""The daemon: its parts, how they are joined, and the order in which they start and stop."""

import asyncio
import contextlib
import logging
import math
import time
import weakref
from collections.abc import AsyncIterator, Callable, Sequence

from harken.broker import Broker
from harken.errors import LimitError, ServiceError
from harken.events import Fields
from harken.feed import Feed
from harken.hub import Hub
from harken.loop import Chores, in_background
from harken.settings import Settings
from harken.storage.database import Database
from harken.storage.history import History
from harken.storage.model_store import ModelStore
from harken.storage.shelf import FolderShelf
from harken.storage.stream_store import StreamStore
from harken.streams.registry import Streams
from harken.teaching.discoveries import Discoveries
from harken.teaching.jobs import Jobs
from harken.teaching.takes import Takes
from harken.teaching.teacher import Teacher
from harken_drivers import Block
from harken_drivers.notices import Item
from harken_drivers.sources import source_at
from harken_drivers.watch.mqtt import MqttSource
from harken_drivers.watch.receiver import Receiver

_log = logging.getLogger(__name__)

_TICK_S = 0.1
_FORGET_EVERY_S = 2.0
_FIRST_ATTEMPT_S = 2.0
"""Ready waits this long for the brokers, so that what is published next is not missed."""

_LAST_EVENTS_S = 2.0


class Daemon:
    """All that `harken serve` runs, but for the HTTP server in front of it."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings = settings
        self.started_s = time.monotonic()
        self.ready = asyncio.Event()
        self.feeds = [Feed(source_at(url)) for url in settings.source]
        self.broker: Broker | None = None
        self.hub = Hub()
        self.history = History(database, settings.history_days)
        self._shelf, self._chores = FolderShelf(settings.data), Chores()
        self.models = ModelStore(self._shelf)
        self.stream_store = StreamStore(self._shelf, settings.streams)
        self.takes, self.jobs = Takes(self._shelf), Jobs(self._shelf)
        self.discoveries = Discoveries(self._shelf, self._chores, self.jobs)
        self.streams = Streams(self._send, self.stream_store, self.models, self.discoveries.meet)
        self.teacher = Teacher(self.streams, self.models, self.takes, self.discoveries, self.jobs)
        self.receiver = Receiver()
        self._posting = weakref.WeakValueDictionary[str, asyncio.Lock]()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Be ready for the length of a `with` block; then end the activities, and send that."""
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(self.history.close)
            stack.push_async_callback(self.hub.close, _LAST_EVENTS_S)
            stack.push_async_callback(self._chores.finish)
            stack.callback(self.streams.finish)
            stack.push_async_callback(self.jobs.close)
            await self._start_broker(stack)
            await self._load()
            jobs = [self.streams.worker.run(), self._keep_time(), self._forget_old()]
            jobs += [feed.run(self.streams) for feed in self.feeds]
            await stack.enter_async_context(in_background(*jobs))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_FIRST_ATTEMPT_S):
                    for feed in self.feeds:
                        if isinstance(feed.source, MqttSource):
                            await feed.tried.wait()
            self.ready.set()
            stack.callback(self.ready.clear)
            yield

    async def take_posted(self, items: Sequence[Item]) -> None:
        """Take what the receiver gave, after whatever it gave before for the same stream."""
        first = next((item.stream for item in items if isinstance(item, Block)), "")
        async with self._posting.setdefault(first, asyncio.Lock()):
            for item in items:
                await self.streams.take(item)

    def _send(self, events: Sequence[Fields], wearer_of: Callable[[str], str]) -> None:
        self.hub.publish(self.history.append(events, wearer_of))

    async def _load(self) -> None:
        await asyncio.to_thread(self._shelf.sweep)
        for part in (self.stream_store, self.takes, self.discoveries, self.jobs):
            await part.records.load()
        await self.jobs.fail_abandoned(stale_s=-math.inf)
        await self.models.load(self.settings.model)
        if not list(self.models):
            _log.warning("No model is loaded; try --model wrist, or choose one on the dashboard")

    async def _start_broker(self, stack: contextlib.AsyncExitStack) -> None:
        settings = self.settings
        if settings.no_broker:
            return
        try:
            broker = Broker(settings.host, settings.mqtt_port, ws_port=settings.mqtt_ws_port)
            stack.push_async_callback(broker.stop)
            await broker.start()
        except ServiceError as error:
            # Whoever names a source and no port for the broker can do without it.
            if not self.feeds or "mqtt_port" in settings.model_fields_set:
                raise
            _log.warning("Going on without the built-in broker: %s", error)
            return
        await stack.enter_async_context(in_background(broker.keep_running()))
        self.broker = broker
        self.feeds.insert(0, Feed(source_at(broker.url)))

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            with contextlib.suppress(LimitError):
                await self.take_posted(self.receiver.release(time.time()))
            self.streams.notice_silence()

    async def _forget_old(self) -> None:
        while True:
            self.history.forget_old()
            await asyncio.sleep(_FORGET_EVERY_S)
