"""Watches an event loop for stalls."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

from harken.system.tasks import in_background

_BEAT_S = 0.002


class StallWatch:
    """`longest_s` is the most processor time that the loop's thread spent between two beats.

    Unlike the wall clock, that does not grow when the machine is busy with something else. It
    misses a call that blocks without computing.
    """

    def __init__(self) -> None:
        self.longest_s = self._beat_s = 0.0

    @contextlib.asynccontextmanager
    async def watching(self) -> AsyncIterator["StallWatch"]:
        """Watch the running loop for the length of a `with` block."""
        self._beat_s = time.thread_time()
        async with in_background(self._keep_beating()):
            yield self
            self._beat()

    async def _keep_beating(self) -> None:
        while True:
            await asyncio.sleep(_BEAT_S)
            self._beat()

    def _beat(self) -> None:
        before_s, self._beat_s = self._beat_s, time.thread_time()
        self.longest_s = max(self.longest_s, self._beat_s - before_s)
