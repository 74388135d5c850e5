"""All the streams: takes their samples in, and notices when they fall silent."""

import asyncio
import time
from collections.abc import Iterator

from harken.errors import LimitError, NotFoundError
from harken.events import fields_of
from harken.storage.stream_store import StreamStore
from harken.streams.settings import StreamSettings
from harken.streams.stream import Stream
from harken.streams.worker import Emit, Worker
from harken_drivers.block import MOST_STREAMS, Block
from harken_drivers.notices import DeviceGesture, Dropped, Ended, Item, Remark, SignAssumed
from harken_drivers.source import Source
from harken_models import Gesture, Model

SILENT_S = 5.0
GONE_S = 600.0


class Streams:
    """The streams that the daemon has heard, and the models that it runs on them."""

    def __init__(self, emit: Emit, store: StreamStore) -> None:
        self._emit, self._store = emit, store
        self._streams: dict[str, Stream] = {}
        self.models: dict[str, Model] = {}
        self.worker = Worker(emit)

    def __iter__(self) -> Iterator[Stream]:
        # A notice can come before a stream's first samples.
        return iter([stream for stream in self._streams.values() if stream.channels])

    def __getitem__(self, stream_id: str) -> Stream:
        if stream_id not in self._streams or not self._streams[stream_id].channels:
            raise NotFoundError(f"no stream {stream_id[:80]!r} has been heard")
        return self._streams[stream_id]

    async def take(self, item: Item, source: Source | None = None) -> None:
        """Take a block, or a notice about a stream."""
        match item:
            case Block():
                stream = self._known(item.stream)
                stream.source = source
                await self._take_block(stream, item)
            case Dropped(stream_id, samples):
                self._known(stream_id).dropped += samples
            case Ended(stream_id):
                self._emit(self._known(stream_id).finish())
            case Remark(str(stream_id), topic, text):
                self._known(stream_id).remarks[topic] = text
            case SignAssumed(stream_id):
                stream = self._known(stream_id)
                stream.assumed = item
                self._emit(stream.rearrange())
            case DeviceGesture(stream_id, device, label, time_s):
                self._emit([fields_of(Gesture(label, 1.0, time_s, time_s), stream_id, device)])

    def change_settings(self, stream_id: str, change: StreamSettings) -> None:
        """Change some of a stream's settings, for now and after a restart."""
        stream = self[stream_id]
        stream.settings = self._store.change(stream_id, change)
        self._emit(stream.rearrange())

    async def change_model(self, name: str, model: Model | None) -> None:
        """Load, replace or, with None, unload a model."""
        if model:
            self.models[name] = model
        else:
            self.models.pop(name, None)
        for stream in self:
            if stream.state != "gone":
                self._emit(stream.rearrange())
                await asyncio.sleep(0)

    def notice_silence(self) -> None:
        """Move on the streams that have not been heard for a while."""
        now_s = time.monotonic()
        for stream in self._streams.values():
            if stream.state == "live" and now_s - stream.heard_s > SILENT_S:
                self._emit(stream.fall_silent())
            elif stream.state == "silent" and now_s - stream.heard_s > GONE_S:
                self._emit(stream.go())

    def finish(self) -> None:
        """End every activity."""
        self._emit([event for stream in self for event in stream.finish()])

    async def _take_block(self, stream: Stream, block: Block) -> None:
        while len(block):
            self._emit(stream.hear(block))
            # A message that is longer than the ring goes in by parts, as the worker makes room.
            part = stream.ring.capacity // 4
            stream.write(block.part(0, part))
            block = block.part(part, len(block))
            self.worker.wake(stream)
            await asyncio.sleep(0)
            while len(block) and stream.ring.unread > part:  # noqa: ASYNC110
                await asyncio.sleep(0)

    def _known(self, stream_id: str) -> Stream:
        """Return a stream, which is made if it is new."""
        if stream_id in self._streams:
            return self._streams[stream_id]
        if len(self._streams) >= MOST_STREAMS:
            quietest = min(self._streams.values(), key=lambda stream: stream.heard_s)
            if quietest.state != "gone":
                raise LimitError(f"there are {MOST_STREAMS} streams, which is the most")
            del self._streams[quietest.id]
        stream = Stream(stream_id, self._store.get(stream_id), self.models)
        self._streams[stream_id] = stream
        return stream
