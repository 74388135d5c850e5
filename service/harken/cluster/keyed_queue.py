"""Sends items in order within each of many keys, and tries each until it goes through."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

from harken.cluster.link import RETRY_S
from harken.errors import ServiceError
from harken.system.tasks import cancel_all

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class KeyedQueue(Generic[_T]):
    """`send` is given a key's name and its oldest item. It must bear being given that again."""

    def __init__(self, send: Callable[[str, _T], Awaitable[None]]) -> None:
        self._send = send
        self._queues: dict[str, deque[_T | asyncio.Event]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self.waiting = 0

    def put(self, key: str, item: _T) -> None:
        """Add to a key."""
        if key not in self._queues:
            self._queues[key] = deque()
            self._tasks.add(task := asyncio.create_task(self._drain(key)))
            task.add_done_callback(self._tasks.discard)
        self._queues[key].append(item)
        self.waiting += 1

    def last_unsent(self, key: str) -> _T | None:
        """Return a key's newest item, if no attempt to send it has begun."""
        queue = self._queues.get(key) or deque()
        last = queue[-1] if len(queue) > 1 else None
        return None if isinstance(last, asyncio.Event) else last

    async def flushed(self, *keys: str) -> None:
        """Wait until all that is now in some keys, by default in all, has been sent."""
        marks = {key: asyncio.Event() for key in keys or self._queues if key in self._queues}
        for key, mark in marks.items():
            self._queues[key].append(mark)
        for mark in marks.values():
            await mark.wait()

    async def close(self, patience_s: float = 0) -> None:
        """Give what waits a moment to go, and drop the rest."""
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.flushed(), patience_s)
        finally:
            await cancel_all(self._tasks)

    async def _drain(self, key: str) -> None:
        queue = self._queues[key]
        while queue:
            if isinstance(item := queue[0], asyncio.Event):
                item.set()
            else:
                try:
                    await self._send(key, item)
                except ServiceError:
                    await asyncio.sleep(RETRY_S)
                    continue
                except Exception:  # noqa: BLE001 - or the key would be blocked for ever
                    _log.exception("Something for %s is dropped", key)
                self.waiting -= 1
            queue.popleft()
        del self._queues[key]
