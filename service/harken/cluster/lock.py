"""A lock for the whole cluster, which NATS itself holds writes to.

A node that is frozen or cut off loses the lock without knowing. So each write under the lock names
the message that took it, and is stored only while that is still the last on its subject.
"""

import asyncio
import contextlib
import secrets
import time
from collections.abc import AsyncIterator

from harken.cluster.link import BLOBS, RETRY_S, ConflictError, Link
from harken.errors import ServiceError
from harken.system.tasks import cancel_all, to_the_end

LOST_S = 10.0
"""The lock is taken from a node that has shown no sign of life for so long."""

# In the blob store's stream, as a write can depend only on a subject of its own stream.
_HOLDER, _PULSE = f"{BLOBS}.turn.holder", f"{BLOBS}.turn.pulse"


class ClusterLock:
    """One task of a node may ask at a time."""

    def __init__(self, link: Link) -> None:
        self._link, self._name = link, secrets.token_hex(6).encode()

    @contextlib.asynccontextmanager
    async def held(self) -> AsyncIterator[dict[str, str]]:
        """Hold the lock for a `with` block, and give the headers that tie a write to it."""
        number = await self._take()
        pulsing = asyncio.create_task(self._keep_pulsing())
        try:
            yield {
                "Nats-Expected-Last-Subject-Sequence": str(number),
                "Nats-Expected-Last-Subject-Sequence-Subject": _HOLDER,
            }
        finally:  # a job whose model is stored is done, so a cancellation now comes too late
            await to_the_end(self._give_back(number, pulsing))

    async def _give_back(self, number: int, pulsing: asyncio.Task[None]) -> None:
        await cancel_all([pulsing])
        with contextlib.suppress(ServiceError):
            await self._link.publish(_HOLDER, b"", after=number)

    async def _take(self) -> int:
        seen, seen_s = None, 0.0
        while True:
            holder = await self._link.last(_HOLDER)
            number = (holder.seq or 0) if holder else 0
            # This node's name is left there if it could not give the lock back.
            is_free = not (holder and holder.data) or holder.data == self._name
            if not is_free:
                pulse = await self._link.last(_PULSE)
                if (signs := (number, pulse and pulse.seq)) != seen:
                    seen, seen_s = signs, time.monotonic()
            if is_free or time.monotonic() - seen_s > LOST_S:
                with contextlib.suppress(ConflictError):
                    return await self._link.publish(_HOLDER, self._name, after=number)
            await asyncio.sleep(RETRY_S / 5)

    async def _keep_pulsing(self) -> None:
        while True:
            await asyncio.sleep(LOST_S / 5)
            with contextlib.suppress(ServiceError):
                await self._link.publish(_PULSE, b"")
