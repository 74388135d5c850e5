"""Reads a span of time out of the kept samples."""

import asyncio
import io
import math
from collections.abc import AsyncGenerator, AsyncIterator, Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from pydantic import BaseModel, Field

from harken.errors import NotFoundError
from harken.recordings.chunks import Chunk
from harken_drivers import Block
from harken_drivers.recordings import harken_csv

_PAUSE_S = 600.0
"""A longer pause parts two sessions."""


class Session(BaseModel):
    """A stretch of time for which a stream's samples are kept."""

    stream: str
    since: float = Field(
        description="When it begins, in Unix time. In a cluster, rounded down to the hour."
    )
    until: float = Field(
        description="When it ends, in Unix time. In a cluster, rounded up to the hour."
    )


class KeptSamples(Protocol):
    """The samples that are kept, within their limits of days and bytes."""

    async def sessions(
        self, wearer: str | None = None, without: Collection[str] = ()
    ) -> list[Session]:
        """Say what there is, of one wearer or of all but some."""

    async def flush(self, stream: str) -> None:
        """Have `sessions` know of a stream's newest samples too."""

    def chunks(self, stream: str, since_s: float, until_s: float) -> AsyncGenerator[Chunk, None]:
        """Yield at least the chunks that reach into a span, in the order in which they came."""

    async def delete(self, stream: str, wearer: str | None = None) -> None:
        """Delete all of a stream's, or only what one wearer sent."""

    async def erase(self, wearer: str) -> None:
        """Delete all of a wearer's."""


def sessions_of(parts: Iterable[tuple[str, float, float]]) -> list[Session]:
    """Join the spans that follow one another, each given as its stream and its two times."""
    found: list[Session] = []
    for stream, since_s, until_s in sorted(parts):
        if found and found[-1].stream == stream and since_s - found[-1].until <= _PAUSE_S:
            found[-1].until = max(found[-1].until, until_s)
        else:
            found.append(Session(stream=stream, since=since_s, until=until_s))
    return found


class Contents(NamedTuple):
    """Who wore a stream during a span, and all the channels that it had."""

    wearers: list[str]
    channels: tuple[str, ...]


@dataclass(frozen=True)
class KeptSpan:
    """The kept samples of a stream from `since_s` to `until_s`, both included."""

    kept: KeptSamples
    stream: str
    since_s: float = -math.inf
    until_s: float = math.inf
    wearer: str | None = None
    """Only what this wearer sent."""
    without: Collection[str] = ()
    """Nothing that these wearers sent."""

    async def blocks(self) -> AsyncIterator[tuple[str, Block]]:
        """Yield the samples, each block with its wearer."""
        async for chunk in self.kept.chunks(self.stream, self.since_s, self.until_s):
            if self.wearer not in (None, chunk.wearer) or chunk.wearer in self.without:
                continue
            block = await asyncio.to_thread(chunk.block, self.stream)
            inside = (self.since_s <= block.times) & (block.times <= self.until_s)
            if inside.any():
                times, values = block.times[inside], block.values[inside]
                yield chunk.wearer, replace(block, times=times, values=values)

    async def contents(self) -> Contents:
        """Say what it holds, or refuse it if that is nothing."""
        wearers: dict[str, None] = {}
        channels: dict[str, None] = {}
        async for wearer, block in self.blocks():
            wearers[wearer] = None
            channels |= dict.fromkeys(block.channels)
        if not wearers:
            raise self.empty()
        return Contents(list(wearers), tuple(channels))

    def empty(self) -> NotFoundError:
        """Return the error for a span without samples."""
        return NotFoundError(
            f"no samples of {self.stream[:80]} are kept for that time; a stream keeps them only "
            "while its setting `record` is on"
        )

    async def csv(self, channels: tuple[str, ...]) -> AsyncGenerator[bytes, None]:
        """Yield it as harken's CSV, a piece at a time. A channel that is absent is left empty."""
        text = io.StringIO()
        writer = harken_csv.Writer(text, channels, ())

        def piece(block: Block) -> bytes:
            values = np.full((len(block), len(channels)), np.nan, np.float32)
            for column, name in enumerate(channels):
                if name in block.channels:
                    values[:, column] = block.values[:, block.channels.index(name)]
            writer.write(block.times, values, {})
            written = text.getvalue()
            text.seek(0)
            text.truncate()
            return written.encode()

        async for _, block in self.blocks():
            yield await asyncio.to_thread(piece, block)
