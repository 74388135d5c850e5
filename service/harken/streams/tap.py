"""A tap on a stream: its blocks as the models see them, for a take or a plot."""

import asyncio
import contextlib
from collections import deque

from harken_drivers import Block

_MOST_BLOCKS = 2000


class Tap:
    """The blocks that wait for one reader. One who falls far behind loses the oldest."""

    def __init__(self) -> None:
        self._blocks = deque[Block](maxlen=_MOST_BLOCKS)
        self._news = asyncio.Event()

    def offer(self, block: Block) -> None:
        """Add the next block."""
        self._blocks.append(block)
        self._news.set()

    async def read(self, patience_s: float) -> list[Block]:
        """Return the blocks that have come, waiting at most so long for the first."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._news.wait()
        blocks = list(self._blocks)
        self._blocks.clear()
        self._news.clear()
        return blocks
