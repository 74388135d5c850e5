"""One stream as a worker has it: how far it has got in the log, and how it is saved."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import msgspec

from harken.cluster.entries import Arrangement, Entry, Forget, Notice, Overdue, Samples
from harken.cluster.kept_samples import Unstored
from harken.events import Fields
from harken.status import Tally
from harken.storage.model_store import ModelStore, Slot
from harken.streams.recognition import OnSighting
from harken.streams.settings import StreamSettings
from harken.streams.stream import SMALLEST_RING, State, Stream
from harken_drivers import Block
from harken_drivers.notices import SignAssumed
from harken_drivers.sensors import Readings
from harken_drivers.timing.repeats import Repeats
from harken_drivers.units import Units
from harken_models import Model
from harken_models.discovery.screening import Named

_log = logging.getLogger(__name__)

LARGEST_CHECKPOINT_BYTES = 900_000
"""NATS takes 1 MiB in a message unless it is told otherwise."""

_KNOWN_BLOCKS = 128


class Checkpoint(msgspec.Struct):
    """A stream just after the message `number`."""

    number: int
    arrangement: Arrangement
    last_id: str | None = None
    state: State = "gone"
    channels: tuple[str, ...] = ()
    samples: int = 0
    dropped: int = 0
    source: str | None = None
    remarks: dict[str, str | None] = {}
    assumed: SignAssumed | None = None
    current: dict[str, dict[str, dict[str, Any]]] = {}
    recognisers: dict[str, bytes] = {}
    period_s: float = 0.0
    repeats: Repeats | None = None
    units: Units | None = None
    named: list[Named] = []


class CheckpointedStream:
    """`number` is that of its last message, and `revision` that of its stored checkpoint."""

    def __init__(
        self, stream_id: str, store: ModelStore, on_sighting: OnSighting, tally: Tally
    ) -> None:
        self._store, self._models = store, dict[str, Model]()
        self.stream = Stream(
            stream_id, StreamSettings(), lambda _: self._models, on_sighting, tally, keep=self._keep
        )
        self.unstored: list[Unstored] = []
        """The samples to keep that have come since its checkpoint."""
        self._applying = 0
        self.arrangement = Arrangement({}, {})
        self.number = self.saved_number = self.revision = 0
        self.last_id: str | None = None
        self.is_forgotten = False
        self._repeats = Repeats(_KNOWN_BLOCKS)
        self.checked = self.doubted = -1
        """The count of changes that its arrangement was held to, and the last `Overdue` sent."""

    async def restore(self, saved: Checkpoint, revision: int) -> None:
        """Go on from a checkpoint."""
        self.number = self.saved_number = saved.number
        self.revision, self.last_id, stream = revision, saved.last_id, self.stream
        self._adopt(saved.arrangement, await self.models_for(saved.arrangement))
        stream.state, stream.samples, stream.dropped = saved.state, saved.samples, saved.dropped
        stream.source_url, stream.remarks, stream.assumed = (
            saved.source,
            saved.remarks,
            saved.assumed,
        )
        stream.channels, stream.rhythm.period_s = saved.channels, saved.period_s
        self._repeats, stream.units = saved.repeats or self._repeats, saved.units
        if saved.state != "gone":
            stream.take_on(saved.channels)
            stream.recognition.names.ended.extend(saved.named)
            try:
                stream.recognition.restore(saved.recognisers, saved.current)
            except (ValueError, TypeError) as error:
                _log.warning(
                    "%s starts afresh, as its checkpoint does not fit: %s", stream.id, error
                )

    def checkpoint(self) -> bytes:
        """Return its checkpoint; past the budget, without the recognisers' state."""
        stream, states = self.stream, self.stream.recognition.states()
        fits = sum(map(len, states.values())) <= LARGEST_CHECKPOINT_BYTES
        stream.remarks["checkpoint"] = (
            None if fits else "its state is too large to save, so a change of worker disturbs it"
        )
        saved = Checkpoint(
            number=self.number,
            arrangement=self.arrangement,
            last_id=self.last_id,
            state=stream.state,
            channels=stream.channels,
            samples=stream.samples,
            dropped=stream.dropped,
            source=stream.source_url,
            remarks=stream.remarks,
            assumed=stream.assumed,
            current=stream.recognition.current,
            recognisers=states if fits else {},
            period_s=stream.rhythm.period_s,
            repeats=self._repeats,
            units=stream.units,
            named=list(stream.recognition.names.ended),
        )
        return msgspec.msgpack.encode(saved)

    async def models_for(self, arrangement: Arrangement) -> dict[str, Model]:
        """Find an arrangement's models, even if replaced since. One that was erased is left out."""
        wearer = arrangement.settings.get("wearer") or self.stream.id
        return {
            name: model
            for name, digest in arrangement.models.items()
            if (model := await self._store.version(Slot(name, wearer), digest))
        }

    def apply(self, entry: Entry, models: dict[str, Model], number: int) -> Iterator[Fields]:
        """Yield an entry's events, each while the stream has the wearer whose event it is."""
        stream, self._applying = self.stream, number
        match entry:
            case Samples():
                stream.source_url = entry.source
                yield from self._take(entry.block(stream.id))
            case Notice():
                yield from stream.note(entry.notice())
            case Arrangement():
                if (entry.settings.get("wearer") or stream.id) != stream.wearer:
                    yield from stream.finish()
                    stream.forget_samples()
                self._adopt(entry, models)
                yield from stream.rearrange() if stream.state != "gone" else ()
            case Overdue(after) if after != self.number:
                pass
            case Overdue() if stream.state != "gone":
                yield from stream.move_on()
            case Forget():
                yield from stream.end()
                self.is_forgotten = True
            case Overdue():
                self.is_forgotten = True

    def _take(self, block: Block) -> Iterator[Fields]:
        stream = self.stream
        if stream.state == "gone":
            self._repeats = Repeats(_KNOWN_BLOCKS)
        # A retry may have come in by another node than the first try.
        if self._repeats.is_repeat([Readings(block.times, block.values)], may_be_replay=True):
            return
        yield from stream.hear(block)
        # Not by the ring's own size, which can differ after a restore.
        for first in range(0, len(block), part := SMALLEST_RING):
            stream.write(block if len(block) <= part else block.part(first, first + part))
            yield from stream.work(part)

    def _keep(self, block: Block, wearer: str) -> None:
        # A copy, as the ring will write over what it has lent.
        own = replace(block, times=block.times.copy(), values=block.values.copy())
        self.unstored.append(Unstored(self._applying, wearer, own))

    def _adopt(self, arrangement: Arrangement, models: dict[str, Model]) -> None:
        self.arrangement, self._models, self.checked = arrangement, models, -1
        self.stream.settings = StreamSettings.model_construct(**arrangement.settings)
