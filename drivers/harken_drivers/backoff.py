"""The one back-off: how long to wait before trying again what has just failed."""

import asyncio
import random

FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 10.0


class Backoff:
    """Waits that grow by half each time, up to a limit."""

    def __init__(self, first_s: float | None = None, longest_s: float | None = None) -> None:
        self._first_s = first_s or FIRST_RETRY_S
        self.longest_s = longest_s or LONGEST_RETRY_S
        self._next_s = self._first_s

    def reset(self) -> None:
        """Make the next wait the shortest again, after a success."""
        self._next_s = self._first_s

    def next_s(self) -> float:
        """Return the next wait. The jitter keeps those who failed together from returning so."""
        wait_s = self._next_s * random.uniform(0.8, 1)
        self._next_s = min(self._next_s * 1.5, self.longest_s)
        return wait_s

    async def wait(self) -> None:
        """Wait once."""
        await asyncio.sleep(self.next_s())
