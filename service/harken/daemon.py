"""The daemon: its parts, how they are joined, and the order in which they start and stop."""

import asyncio
import contextlib
import logging
import time
import weakref
from collections.abc import AsyncIterator, Sequence

from harken.broker import Broker
from harken.errors import LimitError, NotFoundError, ServiceError
from harken.events import Fields
from harken.feed import Feed
from harken.hub import Hub
from harken.loop import in_background
from harken.settings import Settings
from harken.storage.database import Database
from harken.storage.folder import DataFolder
from harken.storage.history import History
from harken.storage.model_store import ModelStore
from harken.storage.stream_store import StreamStore
from harken.streams.registry import Streams
from harken_drivers import Block
from harken_drivers.notices import Item
from harken_drivers.sources import source_at
from harken_drivers.watch.mqtt import MqttSource
from harken_drivers.watch.receiver import Receiver
from harken_models import Model
from harken_models.model_file import decode_model
from harken_models.warming import warm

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
        self.streams = Streams(self._emit, StreamStore(database, settings.streams))
        self.receiver = Receiver()
        self._store = ModelStore(DataFolder(settings.data).models)
        self._posting = weakref.WeakValueDictionary[str, asyncio.Lock]()
        self._changing_models = asyncio.Lock()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Be ready for the length of a `with` block; then end the activities, and send that."""
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(self.history.close)
            stack.push_async_callback(self.hub.close, _LAST_EVENTS_S)
            stack.callback(self.streams.finish)
            await self._start_broker(stack)
            self.streams.models |= await asyncio.to_thread(self._load_models)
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

    async def put_model(self, name: str, file: bytes) -> Model:
        """Store a model, and swap it in on every stream."""

        def prepare() -> Model:
            model = warm(decode_model(file, name))
            self._store.save(model)
            return model

        async with self._changing_models:
            model = await asyncio.to_thread(prepare)
            await self.streams.change_model(name, model)
        return model

    async def delete_model(self, name: str) -> None:
        """Stop running a model, and take it out of the stored ones."""
        async with self._changing_models:
            was_stored = await asyncio.to_thread(self._store.delete, name)
            if not was_stored and name not in self.streams.models:
                raise NotFoundError(f"there is no model {name[:80]!r}")
            await self.streams.change_model(name, None)

    def _emit(self, events: Sequence[Fields]) -> None:
        if events:
            self.hub.publish(self.history.append(events))

    def _load_models(self) -> dict[str, Model]:
        models = self._store.load(self.settings.model)
        if not models:
            _log.warning("No model is loaded; try --model shoulder, or PUT one to /v1/models/NAME")
        return {model.name: warm(model) for model in models}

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
