"""Sends things in order within each of many lanes, and tries each until it goes through."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

from harken.cluster.link import RETRY_S
from harken.errors import ServiceError
from harken.system.loop import cancel_all

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Lanes(Generic[_T]):
    """`send` is given a lane's name and its oldest thing. It must bear being given that again."""

    def __init__(self, send: Callable[[str, _T], Awaitable[None]]) -> None:
        self._send = send
        self._queues: dict[str, deque[_T | asyncio.Event]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self.waiting = 0

    def put(self, lane: str, thing: _T) -> None:
        """Add to a lane."""
        if lane not in self._queues:
            self._queues[lane] = deque()
            self._tasks.add(task := asyncio.create_task(self._drain(lane)))
            task.add_done_callback(self._tasks.discard)
        self._queues[lane].append(thing)
        self.waiting += 1

    def last_unsent(self, lane: str) -> _T | None:
        """Return a lane's newest thing, if no attempt to send it has begun."""
        queue = self._queues.get(lane) or deque()
        last = queue[-1] if len(queue) > 1 else None
        return None if isinstance(last, asyncio.Event) else last

    async def flushed(self, *lanes: str) -> None:
        """Wait until all that is now in some lanes, by default in all, has been sent."""
        marks = {lane: asyncio.Event() for lane in lanes or self._queues if lane in self._queues}
        for lane, mark in marks.items():
            self._queues[lane].append(mark)
        for mark in marks.values():
            await mark.wait()

    async def close(self, patience_s: float = 0) -> None:
        """Give what waits a moment to go, and drop the rest."""
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.flushed(), patience_s)
        finally:
            await cancel_all(self._tasks)

    async def _drain(self, lane: str) -> None:
        queue = self._queues[lane]
        while queue:
            if isinstance(thing := queue[0], asyncio.Event):
                thing.set()
            else:
                try:
                    await self._send(lane, thing)
                except ServiceError:
                    await asyncio.sleep(RETRY_S)
                    continue
                except Exception:  # noqa: BLE001 - or the lane would be blocked for ever
                    _log.exception("Something for %s is dropped", lane)
                self.waiting -= 1
            queue.popleft()
        del self._queues[lane]
