"""Events and bouts, compressed until they are needed. As objects, a week's would take 30 MB."""

import itertools
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec
from pydantic import TypeAdapter

from harken.events import Fields
from harken.wearers.daily_log import DayBout
from harken_models.interface import Span

_EVENTS_EACH = 500
_BOUTS = TypeAdapter(list[DayBout])


class Batch(NamedTuple):
    """Some events, with the first of their starts and the last of their ends."""

    start_s: float
    end_s: float
    packed: bytes


def batches_of(events: Iterable[Fields]) -> Iterator[Batch]:
    """Pack events as they come."""
    rest = iter(events)
    while some := list(itertools.islice(rest, _EVENTS_EACH)):
        packed = zlib.compress(msgspec.msgpack.encode(some))
        yield Batch(min(e["start"] for e in some), max(e["end"] for e in some), packed)


def events_near(batches: Iterable[Batch], span: Span) -> Iterator[Fields]:
    """Yield the events of each batch that meets a span."""
    for batch in batches:
        if batch.end_s >= span[0] and batch.start_s <= span[1]:
            yield from msgspec.msgpack.decode(zlib.decompress(batch.packed))


class PackedBouts:
    """A day's bouts, which can be gone through again and again."""

    def __init__(self, bouts: list[DayBout]) -> None:
        self._packed = zlib.compress(_BOUTS.dump_json(bouts))

    def __iter__(self) -> Iterator[DayBout]:
        return iter(_BOUTS.validate_json(zlib.decompress(self._packed)))
