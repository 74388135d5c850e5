"""All the streams: takes their samples in, and notices when they fall silent."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import Any

from harken.errors import LimitError, UsageError
from harken.events import NewEvent
from harken.status import Tally
from harken.storage.model_store import ModelStore
from harken.streams.recognition import OnSighting, Topic
from harken.streams.store import StreamStore
from harken.streams.stream import SMALLEST_RING, Keep, Stream, overdue_among, tally_with
from harken.streams.tap import Tap
from harken.streams.view import StreamView, not_heard, views_of
from harken.streams.worker import Emit, Worker
from harken_drivers.block import MOST_STREAMS, Block
from harken_drivers.notices import Item
from harken_drivers.source import Source
from harken_drivers.units import Units

_PARTS_PER_RING = 4


class Registry:
    """The `Streams` of a single daemon."""

    def __init__(
        self,
        send: Emit,
        store: StreamStore,
        models: ModelStore,
        on_sighting: OnSighting,
        keep: Keep,
    ) -> None:
        self._keep = keep
        self._store, self._models, self._on_sighting = store, models, on_sighting
        self._streams: dict[str, Stream] = {}
        self._taps: dict[str, set[Tap]] = {}
        self._tally = Tally()
        self.worker = Worker(send)
        store.records.listeners.append(self._follow_settings)
        models.listeners.append(self._follow_models)

    def __iter__(self) -> Iterator[Stream]:
        # A notice can come before a stream's first samples.
        return iter([stream for stream in self._streams.values() if stream.channels])

    def __getitem__(self, stream_id: str) -> Stream:
        if stream_id not in self._streams or not self._streams[stream_id].channels:
            raise not_heard(stream_id)
        return self._streams[stream_id]

    async def take(self, item: Item, source: Source | None = None) -> None:
        if isinstance(item, Block):
            stream = self._known(item.stream)
            if source is not stream.source:
                stream.source, stream.source_url = source, str(source.url) if source else None
            if len(item.times) > SMALLEST_RING // _PARTS_PER_RING:
                await self._take_by_parts(stream, item)
            elif self._take_part(stream, item, stream.prepare_for(item)):
                await asyncio.sleep(0)
        elif stream_id := getattr(item, "stream", None):
            self._emit(self._known(stream_id).note(item))

    def units_of(self, stream_id: str) -> Units:
        return self._store.units_of(stream_id)

    def latency_of(self, stream_id: str) -> float:
        stream = self._streams.get(stream_id)
        return stream.latency_s if stream and stream_id not in self._taps else 0

    def require_room(self) -> None:
        """There is always room, since a ring sheds its oldest."""

    async def settle(self, stream_id: str) -> None:
        """What is taken is in its ring at once."""

    async def view(self, stream_id: str) -> StreamView:
        return StreamView.of(self[stream_id])

    async def views(self) -> list[StreamView]:
        return await views_of(self)

    async def recent(self, stream_id: str, seconds: float) -> Block:
        return self[stream_id].recent(seconds)

    async def ask_models(self, stream_id: str, about: Topic) -> dict[str, dict[str, Any]]:
        return self[stream_id].recognition.ask(about)

    @contextlib.asynccontextmanager
    async def tap(self, stream_id: str) -> AsyncIterator[Tap]:
        taps = self._taps.setdefault(stream_id, set())
        taps.add(tap := Tap())
        try:
            yield tap
        finally:
            taps.remove(tap)
            if not taps:
                del self._taps[stream_id]

    async def vibrate(self, stream_id: str, length: str) -> None:
        if (source := self[stream_id].source) is None:
            raise UsageError(f"{stream_id} has no device that can vibrate")
        await source.vibrate(length)

    async def forget(self, stream_ids: Sequence[str]) -> None:
        for stream_id in filter(self._streams.__contains__, stream_ids):
            self.worker.emit(self._streams.pop(stream_id).end())

    def tally(self) -> Tally:
        return tally_with(self._tally, list(self))

    def notice_silence(self) -> None:
        """Move on the streams that have not been heard for a while."""
        for stream in overdue_among(self._streams.values()):
            self._emit(stream.move_on())
            if stream.is_forgotten:
                del self._streams[stream.id]

    def finish(self) -> None:
        """End every activity."""
        self.worker.emit([event for stream in self for event in stream.finish()])

    def _emit(self, events: Sequence[NewEvent]) -> None:
        if events:
            self.worker.emit(events)

    def _follow_settings(self, stream_id: str) -> None:
        if stream := self._streams.get(stream_id):
            self._emit(stream.change_settings(self._store.get(stream_id)))

    async def _follow_models(self) -> None:
        for stream in self:
            self._emit(stream.rearrange())
            await asyncio.sleep(0)

    async def _take_by_parts(self, stream: Stream, block: Block) -> None:
        """A message that is longer than the ring goes in by parts, as the worker makes room."""
        while self._streams.get(stream.id) is stream:
            events = stream.prepare_for(block)
            part = stream.ring.capacity // _PARTS_PER_RING
            if self._take_part(stream, block.part(0, part), events):
                await asyncio.sleep(0)
            if len(block) <= part:
                return
            block = block.part(part, len(block))
            while stream.ring.unread > part:  # noqa: ASYNC110
                await asyncio.sleep(0)

    def _take_part(self, stream: Stream, block: Block, events: list[NewEvent]) -> bool:
        """Write a block that a stream is prepared for; return whether the worker needs a turn."""
        self._emit(events)
        stream.write(block)
        for tap in self._taps.get(stream.id, ()):
            tap.offer(stream.latest(len(block)))
        return not stream.can_wait(block) and self.worker.wake(stream)

    def _known(self, stream_id: str) -> Stream:
        """Return a stream, which is made if it is new."""
        if stream_id in self._streams:
            return self._streams[stream_id]
        if len(self._streams) >= MOST_STREAMS:
            quietest = min(self._streams.values(), key=lambda stream: stream.heard_s)
            if quietest.state != "gone":
                raise LimitError(f"there are {MOST_STREAMS} streams, which is the most")
            del self._streams[quietest.id]
        stream = Stream(
            stream_id,
            self._store.get(stream_id),
            self._models.of,
            self._on_sighting,
            self._tally,
            keep=self._keep,
        )
        self._streams[stream_id] = stream
        return stream
