"""What users have put right about sets. History's events stay as they were sent."""

import asyncio
import contextlib

from harken.backend import History
from harken.bouts.opinions import opinions_in
from harken.bouts.set_ids import id_of
from harken.errors import ServiceError
from harken.storage.blob_store import BlobStore
from harken.storage.records import Record, Records
from harken.system.clock import ClockWatch

MOST_CORRECTIONS = 50_000
_SWEEP_EVERY_S = 3600.0


class Correction(Record):
    """It has the id of its set. What is None stays as it was recognised."""

    wearer: str
    end: float
    """The end of one of the set's events, by which history finds it."""
    created: float
    label: str | None = None
    count: int | None = None


class Corrections:
    """All the corrections. Each is kept for as long as history has its set."""

    def __init__(self, blobs: BlobStore, history: History, history_days: float) -> None:
        self.records = Records(blobs, "corrections", Correction, most=MOST_CORRECTIONS)
        self.changing = asyncio.Lock()
        """Held from reading a set until its correction is stored, so that no change is lost."""
        self._history, self._keep_s, self._clock = history, history_days * 86_400, ClockWatch()

    async def erase(self, wearer: str) -> None:
        """Remove a wearer's corrections."""
        async with self.changing:
            await self.records.delete_where(lambda correction: correction.wearer == wearer)

    async def keep_expiring(self) -> None:
        """Remove the corrections whose sets history has forgotten, for ever."""
        while True:
            with contextlib.suppress(ServiceError):
                await self._expire()
            await asyncio.sleep(min(max(self._keep_s, 1), _SWEEP_EVERY_S))

    async def _expire(self) -> None:
        oldest_s = self._clock.earliest_now_s() - self._keep_s
        for correction in self.records:
            # Age alone does not tell: history goes by when a set came, and a replay comes late.
            is_old = min(correction.end, correction.created) < oldest_s
            if is_old and not await self._has_its_set(correction):
                await self.records.delete(correction.id)

    async def _has_its_set(self, correction: Correction) -> bool:
        wearer, end_s = correction.wearer, correction.end
        events = await self._history.labels_of(wearer, end_s - 1, end_s + 1)
        return any(id_of(wearer, each) == correction.id for each in opinions_in(events))
