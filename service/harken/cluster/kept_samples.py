"""The kept samples of a cluster, in a JetStream stream that holds them to their limits.

A worker stores a stream's chunks just before its checkpoint, so whatever it has not stored when it
dies is replayed from the log. A subject is `STREAM.WEARER.HOUR`, which makes it the index too.
"""

import contextlib
import math
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection, Sequence
from itertools import groupby
from typing import NamedTuple

import msgspec

from harken.cluster import reader
from harken.cluster.link import RECORDINGS, Link
from harken.recordings.chunks import LONGEST_S, Chunk, regrouped
from harken.recordings.spans import Session, sessions_of
from harken.storage.erasures import digest_of_wearer
from harken_drivers import Block
from harken_drivers.block import as_stream_id

_HOUR_S = 3600
_MOST_SUBJECTS = 50


class Unstored(NamedTuple):
    """Samples that came of the log's message `number`."""

    number: int
    wearer: str
    block: Block


class _Stored(msgspec.Struct, array_like=True):
    """A chunk, and where it ends: in the log's message `number`, after `rows` of its samples."""

    number: int
    rows: int
    chunk: Chunk


_decode = msgspec.msgpack.Decoder(_Stored).decode


class NatsSamples:
    """See `KeptSamples`. `flush` has a stream's worker store what it holds."""

    def __init__(self, link: Link, flush: Callable[[str], Awaitable[None]]) -> None:
        self._link, self._flush = link, flush

    async def flush(self, stream: str) -> None:
        if stream == as_stream_id(stream):
            await self._flush(stream)

    async def sessions(
        self, wearer: str | None = None, without: Collection[str] = ()
    ) -> list[Session]:
        words = (subject.split(".") for subject in await self._link.counts(_all_of("*", wearer)))
        hidden = set(map(digest_of_wearer, without))
        hours = ((s, int(hour) * _HOUR_S) for _, s, whose, hour in words if whose not in hidden)
        return sessions_of((stream, since_s, since_s + _HOUR_S) for stream, since_s in hours)

    async def chunks(
        self, stream: str, since_s: float, until_s: float
    ) -> AsyncGenerator[Chunk, None]:
        """Yield the chunks of the hours that can reach into a span."""
        if stream != as_stream_id(stream):  # it could be a wildcard
            return
        await self._flush(stream)
        subjects = [
            subject
            for subject in await self._link.counts(_all_of(stream))
            if since_s - _HOUR_S - LONGEST_S < _start_s(subject) <= until_s
        ]
        wanted = set(subjects)
        filters = subjects if len(subjects) <= _MOST_SUBJECTS else [_all_of(stream)]
        async with contextlib.aclosing(reader.scan(self._link, filters)) as messages:
            async for message in messages:
                if message.subject in wanted:
                    yield _decode(message.data).chunk

    async def delete(self, stream: str, wearer: str | None = None) -> None:
        if stream == as_stream_id(stream):
            await self._flush(stream)
            await self._link.purge(_all_of(stream, wearer))

    async def erase(self, wearer: str) -> None:
        await self._link.purge(_all_of("*", wearer))


async def store(link: Link, unstored: Sequence[Unstored]) -> None:
    """Store one stream's samples, but for those that this or another worker has stored before."""
    stream = unstored[0].block.stream
    last = await link.last(_all_of(stream))
    before = _decode(last.data) if last and last.data else None
    after = (last.seq or 0) if last else 0
    done = (before.number, before.rows) if before else (0, 0)

    for wearer, own in groupby(_places(unstored, done), lambda place: place[0].wearer):
        places = list(own)
        ends = [(each.number, first + row) for each, first in places for row in _rows(each)]
        rows = 0
        for block in regrouped([each.block for each, _ in places]):
            rows += len(block)
            message = _Stored(*ends[rows - 1], Chunk.packed(block, wearer))
            hour = math.floor(block.times[0] / _HOUR_S)
            after = await link.publish(
                f"{RECORDINGS}.{stream}.{digest_of_wearer(wearer)}.{hour}",
                msgspec.msgpack.encode(message),
                after=after,
                **{"Nats-Expected-Last-Subject-Sequence-Subject": _all_of(stream)},
            )


def _places(unstored: Sequence[Unstored], done: tuple[int, int]) -> list[tuple[Unstored, int]]:
    """Return what lies after `done`, each with the count of its message's samples before it."""
    found = []
    for number, parts in groupby(unstored, lambda each: each.number):
        first = 0
        for each in parts:
            size = len(each.block)
            skipped = size if number < done[0] else 0
            if number == done[0]:
                skipped = min(max(done[1] - first, 0), size)
            if skipped < size:
                rest = each._replace(block=each.block.part(skipped, size))
                found.append((rest, first + skipped))
            first += size
    return found


def _rows(unstored: Unstored) -> range:
    return range(1, len(unstored.block) + 1)


def _all_of(stream: str, wearer: str | None = None) -> str:
    return f"{RECORDINGS}.{stream}.{'*' if wearer is None else digest_of_wearer(wearer)}.*"


def _start_s(subject: str) -> int:
    return int(subject.rpartition(".")[2]) * _HOUR_S
