"""What is remembered of erased wearers for a while, so that what comes back is known as theirs.

A tombstone holds hashes and no name. It can only answer a question that names the wearer.
"""

import asyncio
import contextlib
import time
from collections.abc import Mapping

from harken.errors import ServiceError
from harken.storage.blob_store import BlobStore
from harken.storage.erasures import digest_of_wearer
from harken.storage.records import Record, Records

KEPT_S = 30 * 86_400
_MOST = 200_000
_SWEEP_EVERY_S = 3600.0


class _Tombstone(Record):
    erased: float
    streams: dict[str, bool]
    """By the hash of each stream that they wore: whether nothing was stored under its own id."""


class Tombstones:
    """One for each wearer who was erased lately."""

    def __init__(self, blobs: BlobStore) -> None:
        self.records = Records(blobs, "tombstones", _Tombstone, most=_MOST)

    def has(self, wearer: str) -> bool:
        """Whether a wearer was erased."""
        return self.records.get(_hash(wearer)) is not None

    def wore(self, wearer: str, stream: str) -> bool:
        """Whether a stream was a wearer's when they were erased."""
        return _hash(wearer, stream) in self._streams_of(wearer)

    def left_blank(self, wearer: str, stream: str) -> bool:
        """Whether all that is stored under the id of a wearer's stream came after their erasure."""
        return self._streams_of(wearer).get(_hash(wearer, stream), False)

    async def put(self, wearer: str, is_blank: Mapping[str, bool]) -> None:
        """Remember an erasure, and for each of its streams whether its own id has nothing."""
        streams = self._streams_of(wearer) | {
            _hash(wearer, stream): blank or self.left_blank(wearer, stream)
            for stream, blank in is_blank.items()
        }
        if len(every := list(self.records)) >= _MOST:
            await self.records.delete(min(every, key=lambda each: each.erased).id)
        await self.records.put(_Tombstone(id=_hash(wearer), erased=time.time(), streams=streams))

    async def keep_expiring(self) -> None:
        """Remove the old ones, for ever."""
        while True:
            with contextlib.suppress(ServiceError):
                await self.records.delete_where(lambda each: time.time() - each.erased > KEPT_S)
            await asyncio.sleep(_SWEEP_EVERY_S)

    def _streams_of(self, wearer: str) -> dict[str, bool]:
        found = self.records.get(_hash(wearer))
        return found.streams if found else {}


def _hash(wearer: str, stream: str = "") -> str:
    """Not the wearer's own digest, which would tie it to models that were downloaded."""
    return digest_of_wearer(f"{stream}/{wearer}")
