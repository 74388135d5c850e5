"""The erasures that are under way. Each is recorded first, and bars its wearer's writes."""

import asyncio
import contextlib
import hashlib
import time
from collections import Counter
from collections.abc import Iterator, Sequence

from harken.errors import UsageError
from harken.storage.blob_store import BlobStore
from harken.storage.records import Record, Records

_MOST = 10_000


class Erasure(Record):
    """An erasure that has not ended. It lists the streams, as their settings go before it does."""

    wearer: str
    streams: list[str]
    begun: float


def digest_of_wearer(wearer: str) -> str:
    """Return what stands for a wearer where their name should not: in a key, or a shared model."""
    return hashlib.sha256(wearer.encode(errors="replace")).hexdigest()[:16]


class Erasures:
    """Work that stores something of a wearer's ends before their erasure goes on, or is refused."""

    def __init__(self, blobs: BlobStore) -> None:
        self.records = Records(blobs, "erasing", Erasure, most=_MOST)
        self._writers = Counter[str | None]()

    def is_under_way(self, wearer: str | None) -> bool:
        """Whether a wearer is being erased."""
        return wearer is not None and self.records.get(digest_of_wearer(wearer)) is not None

    def require_none(self, wearer: str | None) -> None:
        """Refuse work for a wearer who is being erased."""
        if self.is_under_way(wearer):
            raise UsageError("that wearer is being erased; try again once that has ended")

    @contextlib.contextmanager
    def held_off(self, wearer: str | None) -> Iterator[None]:
        """Make a wearer's erasure wait for the length of a `with` block, or refuse if under way."""
        self.require_none(wearer)
        self._writers[wearer] += 1
        try:
            yield
        finally:
            self._writers -= Counter([wearer])

    async def begin(self, wearer: str, streams: Sequence[str]) -> Erasure:
        """Record an erasure, or take one up again, and wait for the work that holds it off."""
        record_id = digest_of_wearer(wearer)

        def begun(before: Erasure | None) -> Erasure:
            every = sorted({*streams, *(before.streams if before else ())})
            return Erasure(id=record_id, wearer=wearer, streams=every, begun=time.time())

        erasure = await self.records.update(record_id, begun)
        while self._writers[wearer]:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        return erasure
