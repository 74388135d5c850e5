"""A rig as a source, which the sources of its units feed."""

import asyncio
import contextlib
import itertools
import math
import time
from collections.abc import AsyncGenerator, Iterable

from harken_drivers.errors import InputError
from harken_drivers.notices import Fault, Item
from harken_drivers.rigs.joiner import RigJoiner
from harken_drivers.rigs.unit import RigUnit
from harken_drivers.source import Source, stay_connected
from harken_drivers.urls import SourceUrl

_MOST_QUEUED = 256
_RELEASE_EVERY_S, _STALL_S = 0.2, 0.5

_Arrival = tuple[str, Item | None, float]
"""A unit, what it gave, and when: timed before the queue, lest that make it seem to be away."""


def refuse_clashes(urls: Iterable[SourceUrl]) -> None:
    """Raise `InputError` for the first source that cannot share its stream with an earlier one."""
    for other, url in itertools.combinations(urls, 2):
        if other.stream != url.stream:
            continue
        if url.unit and url.unit == other.unit:
            raise url.error(f"{other} is the unit {url.unit} already; give each a name of its own")
        if bool(url.unit) != bool(other.unit):
            raise url.error(f"{other} has the same stream; to join them, give each a unit=")


class Rig(Source):
    """Gives one stream of all its units. Somebody must read `feed` for each of them."""

    def __init__(self, stream: str, *, whole: bool = False) -> None:
        super().__init__(SourceUrl(f"rig:{stream}"))
        self.sources: dict[str, Source] = {}
        self._joiner = RigJoiner(stream, whole=whole)
        self._queue = asyncio.Queue[_Arrival | None](_MOST_QUEUED)
        self._notices: list[Item] = []

    def add(self, source: Source) -> None:
        """Take a source as the unit that its URL names, in place of any that was that unit."""
        name = str(source.url.unit)
        self.sources[name] = source
        self._joiner.units.setdefault(name, RigUnit())
        self._joiner.armbands = {unit for unit, each in self.sources.items() if each.sends_emg}

    def remove(self, name: str) -> None:
        """Go on without a unit and its channels."""
        del self.sources[name]
        self._notices += self._joiner.remove(name)

    async def feed(self, source: Source) -> AsyncGenerator[Item, None]:
        """Keep a unit's source connected, and yield only what it says of itself."""
        async with contextlib.aclosing(stay_connected(source)) as items:
            async for item in items:
                is_own = getattr(item, "stream", None) is None
                if isinstance(item, Fault) or not is_own:
                    await self._queue.put((str(source.url.unit), item, time.time()))
                if is_own:
                    yield item

    async def close(self) -> None:
        """Have `connect` give all that waits, and return."""
        await self._queue.put(None)

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Yield the joined samples, and all else that the units say of their streams."""
        before_s = time.time()
        while queued := await self._next():
            name, item, now_s = queued
            if now_s - before_s > _STALL_S:
                self._joiner.excuse(now_s - before_s)
            before_s = now_s
            items, self._notices = self._notices, []
            if item is not None and name in self.sources:
                items += self._joiner.push(name, item, now_s)
            for each in items + self._joiner.release(now_s):
                yield each
        for each in self._joiner.release(math.inf):
            yield each

    async def vibrate(self, length: str) -> None:
        """Make every unit buzz that can."""
        buzzes = (source.vibrate(length) for source in self.sources.values())
        faults = await asyncio.gather(*buzzes, return_exceptions=True)
        if all(faults):
            unable = InputError(f"{self.url} has no unit that can vibrate")
            raise next((f for f in faults if f and not isinstance(f, InputError)), unable)

    async def _next(self) -> _Arrival | None:
        try:
            async with asyncio.timeout(_RELEASE_EVERY_S):
                return await self._queue.get()
        except TimeoutError:
            return "", None, time.time()
