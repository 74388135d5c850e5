"""The route that corrects a set. The summary lists them."""

from fastapi import APIRouter

from harken.api.common import TheDaemon
from harken.wearers.correcting import CorrectedSet, SetChange, correct

router = APIRouter(prefix="/sets", tags=["wearers"])


@router.patch("/{set_id}")
async def correct_set(set_id: str, change: SetChange, daemon: TheDaemon) -> CorrectedSet:
    """Correct a set's name or count in the daily log, and perhaps teach from it."""
    return await correct(daemon, set_id, change)
