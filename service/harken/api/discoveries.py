"""The routes that show discoveries, and name or ignore them."""

from typing import Literal

from pydantic import BaseModel, Field

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import TheSight, TokenSight
from harken.api.signal import Signal
from harken.errors import UsageError
from harken.teaching.discoveries import Discovery
from harken.teaching.orders import Naming

router = api_router("teaching", prefix="/discoveries")


class DiscoveryList(BaseModel):
    """Discoveries, oldest first."""

    discoveries: list[Discovery] = Field(description="The discoveries, oldest first.")


@router.get("")
@allow("read", by_wearer=True)
async def list_discoveries(
    daemon: TheDaemon,
    sight: TheSight,
    state: Literal["open", "ignored", "named"] | None = None,
) -> DiscoveryList:
    """List the discoveries."""
    found = sight.among(daemon.discoveries.find())
    return DiscoveryList(discoveries=[each for each in found if state in (None, each.state)])


@router.get("/{discovery}")
@allow("read", by_wearer=True)
async def get_discovery(discovery: str, daemon: TheDaemon) -> Discovery:
    """Describe a discovery."""
    return daemon.discoveries.records[discovery]


@router.get("/{discovery}/signal")
@allow("read", by_wearer=True)
async def get_discovery_signal(discovery: str, daemon: TheDaemon) -> Signal:
    """Give the start of a discovery's samples, for a small plot."""
    recording = await daemon.discoveries.samples(discovery)
    return Signal.of(next(recording.blocks(15)) if recording.duration_s > 15 else recording)


@router.post("/{discovery}/name", status_code=202)
@allow("manage", by_wearer=True)
async def name_discovery(
    discovery: str, naming: Naming, daemon: TheDaemon, sight: TokenSight
) -> Discovery:
    """Name a discovery. Its `job` collects more of the movement, and then trains."""
    sight.require_unshared(everyone=naming.everyone)
    await daemon.teacher.name(discovery, naming)
    return daemon.discoveries.records[discovery]


@router.post("/{discovery}/ignore")
@allow("manage", by_wearer=True)
async def ignore_discovery(discovery: str, daemon: TheDaemon) -> Discovery:
    """Do not ask about this movement again."""
    if daemon.discoveries.records[discovery].state == "named":
        raise UsageError("that discovery is named; cancel its job, or delete its takes")
    return await daemon.discoveries.records.change(discovery, state="ignored")


@router.delete("/{discovery}", status_code=204)
@allow("manage", by_wearer=True)
async def delete_discovery(discovery: str, daemon: TheDaemon) -> None:
    """Forget a discovery and its samples, so that the movement can be discovered again."""
    await daemon.discoveries.delete(discovery)
