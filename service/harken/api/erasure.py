"""The route that erases a wearer, and the check that keeps their samples from coming back."""

from typing import Annotated

from fastapi import Query, Request

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.daemon import Daemon
from harken.errors import UsageError
from harken.labelling import packed
from harken.recordings.spans import KeptSpan
from harken.streams.settings import Name
from harken.wearers.erasure import Erased
from harken_drivers import Recording

router = api_router("wearers")


@router.delete("/wearers/{wearer:path}")
@allow("manage")
async def erase_wearer(
    wearer: Name,
    daemon: TheDaemon,
    revoke: Annotated[
        bool, Query(description="Also revoke the tokens that are tied to their streams.")
    ] = False,
) -> Erased:
    """Erase all that is stored of a wearer. A 503 says what is left; that then goes by itself."""
    erased = await daemon.eraser.erase(wearer, revoke=revoke)
    await daemon.broker_is_current()
    return erased


async def refuse_erased(daemon: Daemon, request: Request, sent: Recording, saved_for: str) -> None:
    """Refuse kept samples that come back packed, if an erasure has removed them meanwhile."""
    stream, wearer = packed.origin_of(await request.body())
    if wearer is None and daemon.tombstones.wore(saved_for, stream):
        wearer = saved_for  # a client of release 0.2 does not send the wearer back
    daemon.erasures.require_none(wearer)
    if wearer:
        await require_still_kept(daemon, sent, stream, wearer)


async def require_still_kept(daemon: Daemon, read: Recording, stream: str, wearer: str) -> None:
    """Refuse kept samples that were read before an erasure of their wearer."""
    if daemon.tombstones.has(wearer):
        # The name may be in use again, and what has been kept since then is welcome.
        start = KeptSpan(daemon.kept_samples, stream, read.times[0], read.times[0])
        if wearer not in [whose async for whose, _ in start.blocks()]:
            raise UsageError("these samples were erased with their wearer, and cannot be saved")
