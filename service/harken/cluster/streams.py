"""The streams as any node sees them: samples go to the log, and questions to the workers."""

import asyncio
import contextlib
import time
import zlib
from collections import OrderedDict
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from typing import Any

import msgspec
import nats.errors
from nats.aio.msg import Msg

from harken.cluster import entries, reader
from harken.cluster.entries import Forget, Notice, Samples
from harken.cluster.link import RETRY_S, SAMPLES, Link
from harken.cluster.outbox import Outbox
from harken.cluster.worker import ASK, Question, Worker
from harken.errors import LimitError, NotFoundError, ServiceError, UsageError
from harken.status import Tally
from harken.storage.model_store import ModelStore
from harken.streams import stream as streams
from harken.streams.channel_mapping import ChannelMapping
from harken.streams.recognition import Topic
from harken.streams.store import StreamStore
from harken.streams.tap import Tap
from harken.streams.view import StreamView, not_heard
from harken.system.tasks import cancel_all
from harken_drivers import Block, InputError
from harken_drivers.block import MOST_STREAMS, as_stream_id
from harken_drivers.errors import SourceError
from harken_drivers.notices import Item
from harken_drivers.source import Source
from harken_drivers.units import Units


class Admission:
    """Each node takes as many streams as a single daemon does, so more nodes take more."""

    def __init__(self) -> None:
        self._heard_s = OrderedDict[str, float]()

    def admit(self, stream: str) -> None:
        """Note that a stream is heard, or refuse it if it is one too many."""
        now_s = time.monotonic()
        if stream not in self._heard_s and len(self._heard_s) >= MOST_STREAMS:
            if now_s - next(iter(self._heard_s.values())) <= streams.GONE_S:
                raise LimitError(f"there are {MOST_STREAMS} streams, which is the most for a node")
            self._heard_s.popitem(last=False)
        self._heard_s[stream] = now_s
        self._heard_s.move_to_end(stream)


_VIBRATE = "hk_vibrate"
_TAKEOVER_S = 6.0
_SETTLE_S = 1.0


class ClusterStreams:
    """See `Streams`. `worker` is this node's own, if it has that role."""

    def __init__(
        self,
        link: Link,
        outbox: Outbox,
        store: StreamStore,
        models: ModelStore,
        worker: Worker | None,
    ) -> None:
        self._link, self._outbox, self._store, self._worker = link, outbox, store, worker
        self._models = models
        self._devices: dict[str, Source] = {}
        self._admission = Admission()
        self._rested_s = 0.0

    async def take(self, item: Item, source: Source | None = None) -> None:
        """Queue a block, or a notice about a stream."""
        if isinstance(item, Block):
            self.require_room()
            self._admission.admit(item.stream)
            self._outbox.put_block(item, str(source.url) if source else None)
            if source and type(source).vibrate is not Source.vibrate:
                await self._offer_vibration(item.stream, source)
        elif stream_id := getattr(item, "stream", None):
            self.require_room()
            self._admission.admit(stream_id)
            self._outbox.put(stream_id, Notice.of(item))
        if time.perf_counter() - self._rested_s > 0.003:  # a source in a hurry never waits
            await asyncio.sleep(0)
            self._rested_s = time.perf_counter()

    def units_of(self, stream_id: str) -> Units:
        return self._store.units_of(stream_id)

    def latency_of(self, stream_id: str) -> float:
        """A node that only ingests has no models, so it takes every stream to be urgent."""
        settings = self._store.get(stream_id)
        models = self._models.of(settings.wearer_of(stream_id))
        names = models if settings.models is None else models.keys() & settings.models
        return min((models[name].latency_s for name in names), default=0)

    def require_room(self) -> None:
        """Refuse samples once too many wait for NATS."""
        self._outbox.require_room()

    async def settle(self, stream_id: str) -> None:
        """Wait a moment for NATS to have a stream's samples, unless it is known to be away."""
        if not self._link.fault:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._outbox.queue.flushed(stream_id), _SETTLE_S)

    async def view(self, stream_id: str) -> StreamView:
        """Describe a stream; after a change of its settings, once that has reached its worker."""
        until_s = time.monotonic() + 2 * _SETTLE_S
        while True:
            view = StreamView.model_validate(await self._ask_about(Question("view", stream_id)))
            is_current = dict(view.settings) == dict(self._store.get(stream_id))
            if is_current or time.monotonic() > until_s:
                return view
            await asyncio.sleep(0.05)

    async def views(self) -> list[StreamView]:
        """Describe all the streams, but for those of a partition that is changing hands."""

        async def of(partition: int) -> Any:
            with contextlib.suppress(ServiceError):
                return await self._ask(partition, Question("views"), 0)
            return []

        found = await asyncio.gather(*map(of, range(self._link.partitions)))
        return sorted(
            (StreamView.model_validate(v) for own in found for v in own), key=lambda v: v.id
        )

    async def recent(self, stream_id: str, seconds: float) -> Block:
        """Return a stream's last seconds, as far as its present worker has seen them."""
        found = await self._ask_about(Question("recent", stream_id, seconds))
        return msgspec.convert(found, Samples).block(stream_id)

    async def ask_models(self, stream_id: str, about: Topic) -> dict[str, dict[str, Any]]:
        return dict(await self._ask_about(Question(about, stream_id)))

    @contextlib.asynccontextmanager
    async def tap(self, stream_id: str) -> AsyncIterator[Tap]:
        """Read a stream's samples from the log, so that a take outlasts a change of worker."""
        tap, after, sign = Tap(), await self._link.newest(SAMPLES), None
        with contextlib.suppress(NotFoundError):
            (sign,) = await self._ask_about(Question("sign", stream_id))

        def as_seen(block: Block) -> Block:
            mapping = ChannelMapping(block.channels, self._store.get(stream_id), sign)
            return replace(block, values=mapping(block.values), channels=mapping.channels)

        async def fill() -> None:
            subject = self._link.samples_of(as_stream_id(stream_id))
            async with contextlib.aclosing(reader.follow(self._link, subject, after)) as messages:
                async for message in messages:
                    for entry in entries.decode(message.data):
                        if isinstance(entry, Samples):
                            tap.offer(as_seen(entry.block(stream_id)))

        # No task group: a job leaves this block in another task than the one that entered it.
        filling = asyncio.create_task(fill())
        try:
            yield tap
        finally:
            await cancel_all([filling])

    async def vibrate(self, stream_id: str, length: str) -> None:
        """Ask whichever ingest node has a stream's device."""
        await self.view(stream_id)
        with self._link.calling(), contextlib.suppress(nats.errors.NoRespondersError):
            answer = await self._link.client.request(f"{_VIBRATE}.{stream_id}", length.encode(), 5)
            if answer.data:
                raise SourceError(answer.data.decode())
            return
        raise UsageError(f"{stream_id} has no device that can vibrate")

    async def forget(self, stream_ids: Sequence[str]) -> None:
        """Have the workers drop some streams, and then delete their samples so far from the log."""
        for stream in (name for name in stream_ids if name == as_stream_id(name)):
            await self.settle(stream)
            subject, partition = self._link.samples_of(stream), self._link.partition_of(stream)
            # Not through the outbox: its number tells what came before from what is still sent.
            number = await self._link.publish(subject, msgspec.msgpack.encode([Forget()]))
            until_s = time.monotonic() + 5 * _TAKEOVER_S
            while await self._ask(partition, Question("applied"), _TAKEOVER_S) < number:
                if time.monotonic() > until_s:
                    raise ServiceError(f"the worker of {stream} is far behind; see `harken status`")
                await asyncio.sleep(RETRY_S / 10)
            await self._link.purge(subject, number)

    async def flush(self, stream_id: str) -> None:
        """Have a stream's worker store the samples that it keeps, if it has a worker."""
        with contextlib.suppress(ServiceError):
            await self._ask(self._link.partition_of(stream_id), Question("flush", stream_id), 0)

    def tally(self) -> Tally:
        """Count what this node's worker has recognised."""
        return self._worker.tally() if self._worker else Tally()

    async def _offer_vibration(self, stream: str, source: Source) -> None:
        async def buzz(message: Msg) -> None:
            try:
                await self._devices[stream].vibrate(message.data.decode())
                await message.respond(b"")
            except (SourceError, InputError) as error:
                await message.respond(str(error).encode())

        is_new, self._devices[stream] = stream not in self._devices, source
        if is_new:
            await self._link.client.subscribe(f"{_VIBRATE}.{stream}", cb=buzz)

    async def _ask_about(self, question: Question) -> Any:
        found = await self._ask(self._link.partition_of(question.stream), question, _TAKEOVER_S)
        if found is None:
            raise not_heard(question.stream)
        return found

    async def _ask(self, partition: int, question: Question, patience_s: float) -> Any:
        until_s, data = time.monotonic() + patience_s, msgspec.msgpack.encode(question)
        while not (fault := self._link.fault):
            with contextlib.suppress(nats.errors.Error, TimeoutError):
                answer = await self._link.client.request(f"{ASK}.{partition}", data, 2)
                return msgspec.msgpack.decode(zlib.decompress(answer.data))
            if time.monotonic() > until_s:
                break
            await asyncio.sleep(RETRY_S)
        raise ServiceError(fault or f"no worker has the partition {partition}; see `harken status`")
