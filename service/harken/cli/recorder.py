"""Saves a source's samples as they come, so that nothing is lost if it stops short."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from harken.errors import UsageError
from harken_drivers.block import LONGEST_BATCH_S, Block, as_values
from harken_drivers.errors import SourceError
from harken_drivers.notices import Connected, Dropped, Fault, Item, Rejected, Remark, SignAssumed
from harken_drivers.recordings.files import create_text
from harken_drivers.recordings.harken_csv import Writer
from harken_drivers.rigs.source import Rig, refuse_clashes
from harken_drivers.source import Source, stay_connected
from harken_models.interface import with_angles

_FIRST_CONNECTION_S = 15
_LATEST_SAMPLE_S = 5
_FIRST_SAMPLE_S = LONGEST_BATCH_S + _LATEST_SAMPLE_S
"""How long a recording of a set length waits to begin, unless that length is more."""
_MOST_FILES = 100


@dataclass
class _Take:
    path: Path
    writer: Writer
    start_s: float
    samples: int = 0


def _batch_s(block: Block) -> float:
    """A sender of long batches may be a whole batch late."""
    return min(float(np.ptp(block.times)), LONGEST_BATCH_S)


class Recorder:
    """Writes a file for each stream, and another whenever a stream's channels change.

    Of several sources, only the one that `is_first` writes to `path` itself. `prefix` tells whose
    a message is.
    """

    def __init__(
        self,
        path: Path,
        texts: Mapping[str, str | None],
        *,
        seconds: float | None,
        angles: bool,
        say: Callable[[str], None],
        prefix: str = "",
        is_first: bool = True,
    ) -> None:
        self._path, self._seconds, self._angles = path, seconds, angles
        self._prefix, self._is_first = prefix, is_first
        self._say: Callable[[str], None] = lambda text: say(prefix + text)
        self._texts = {column: text for column, text in texts.items() if text}
        self._takes: dict[tuple[str, tuple[str, ...]], _Take] = {}
        self._files = contextlib.ExitStack()
        self._said: dict[tuple[str, type], str | None] = {}
        self._dropped = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._files.close()
        for take in self._takes.values():
            self._say(f"Wrote {take.samples} samples to {take.path}")
        if self._dropped:
            self._say(f"{self._dropped} samples were lost on the way")
        if not self._takes and not failure:
            raise SourceError(f"{self._prefix}no samples came, so nothing was written")

    async def record(self, source: Source) -> None:
        """Record until the time is up, or the source has no more. Give up if it never connects."""
        patience_s = max(self._seconds, _FIRST_SAMPLE_S) if self._seconds else None
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s) as deadline:
                if isinstance(source, Rig):
                    await self._record_rig(source, deadline)
                else:
                    await self._record(stay_connected(source), deadline)

    async def _record_rig(self, rig: Rig, deadline: asyncio.Timeout) -> None:
        async def feed() -> None:
            async with asyncio.TaskGroup() as units:
                for name, source in rig.sources.items():
                    units.create_task(self._record(rig.feed(source), deadline, f"{name}: "))
            await rig.close()

        self._say(f"The recording begins when all of {', '.join(rig.sources)} send")
        async with asyncio.TaskGroup() as group:
            feeding = group.create_task(feed())
            await self._record(rig.connect(), deadline)
            feeding.cancel()

    async def _record(
        self, connected: AsyncGenerator[Item, None], deadline: asyncio.Timeout, whose: str = ""
    ) -> None:
        loop = asyncio.get_running_loop()
        give_up_s = loop.time() + _FIRST_CONNECTION_S
        async with contextlib.aclosing(connected) as items:
            async for item in items:
                if isinstance(item, Block):
                    if self._seconds and not self._takes:
                        # The samples' own times end the recording, unless they stop coming.
                        late_s = _LATEST_SAMPLE_S + _batch_s(item)
                        deadline.reschedule(loop.time() + self._seconds + late_s)
                    if not self._write(item):
                        return
                elif isinstance(item, Fault) and not self._takes and loop.time() > give_up_s:
                    raise SourceError(self._prefix + whose + item.text)
                else:
                    self._note(item, whose)

    def _note(self, notice: Item, whose: str) -> None:
        text = None
        match notice:
            case Dropped(_, samples):
                self._dropped += samples
            case Connected():
                text = "Connected; Ctrl-C stops"
            case Fault() | Remark():
                text = notice.text
            case Rejected():
                text = f"Rejected a message {notice.text}"
            case SignAssumed(stream, sign, reason):
                text = f"{stream}: the sign is taken to be {sign}'s, as {reason}; ?sign= sets it"
        if text and text != self._said.get((whose, type(notice))):
            self._said[whose, type(notice)] = text
            self._say(whose + text)

    def _write(self, block: Block) -> bool:
        """Write what is within the time, and return whether the first stream has time left."""
        if self._angles:
            values, channels = with_angles(block.values, block.channels)
            block = Block(block.stream, block.times, as_values(values), channels)
        take = self._takes.get((block.stream, block.channels)) or self._open(block)
        end_s = take.start_s + (self._seconds or np.inf) - 1e-4
        within = block.part(0, int(block.times.searchsorted(end_s)))
        take.writer.write(within.times, within.values, self._texts)
        take.samples += len(within)
        return len(within) == len(block) or take is not next(iter(self._takes.values()))

    def _open(self, block: Block) -> _Take:
        if len(self._takes) >= _MOST_FILES:
            raise UsageError(
                f"the source has over {_MOST_FILES} streams; name one's topic in its URL"
            )
        path = self._path
        if self._takes or not self._is_first:
            stem, dot, suffixes = path.name.partition(".")
            numbers = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
            paths = (path.with_name(f"{stem}-{block.stream}{n}{dot}{suffixes}") for n in numbers)
            path = next(path for path in paths if not path.exists())
        writer = Writer(self._files.enter_context(create_text(path)), block.channels, self._texts)
        self._say(f"Recording {block.stream} to {path}")
        take = self._takes[block.stream, block.channels] = _Take(
            path, writer, float(block.times[0])
        )
        return take


def with_rigs(sources: Sequence[Source]) -> list[Source]:
    """Return the sources, with each rig in the place of its units."""
    refuse_clashes(source.url for source in sources)
    streams = (str(source.url.stream) for source in sources if source.url.unit)
    rigs = {stream: Rig(stream, whole=True) for stream in streams}
    for source in (each for each in sources if each.url.unit):
        rigs[str(source.url.stream)].add(source)
    return list(dict.fromkeys(rigs.get(source.url.stream or "", source) for source in sources))


async def record_all(recorders: Sequence[Recorder], sources: Sequence[Source]) -> None:
    """Record sources side by side until all are done, or one fails."""
    try:
        async with asyncio.TaskGroup() as group:
            for recorder, source in zip(recorders, sources, strict=True):
                group.create_task(recorder.record(source))
    except ExceptionGroup as errors:
        first: Exception = errors
        while isinstance(first, ExceptionGroup):  # a rig's units are a group within the group
            first = first.exceptions[0]
        raise first from None
