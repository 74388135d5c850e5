"""The route that hands over all that is stored of a wearer."""

import contextlib
import logging
from collections.abc import AsyncGenerator
from typing import Annotated

from fastapi import Query
from fastapi.responses import StreamingResponse
from starlette.types import Send

from harken.api.access import allow
from harken.api.common import ZIP_ANSWER, TheDaemon, api_router, saved_as
from harken.client.archive import file_name_for
from harken.errors import HarkenError, NotFoundError, ServiceError
from harken.streams.settings import Name
from harken.wearers.archive import Archive

_log = logging.getLogger(__name__)

router = api_router("wearers")


class _ZipResponse(StreamingResponse):
    """Once it has begun, the only way to tell of a fault is to drop the connection."""

    media_type = "application/zip"
    body_iterator: AsyncGenerator[bytes, None]

    async def stream_response(self, send: Send) -> None:
        async with contextlib.aclosing(self.body_iterator):
            try:
                await super().stream_response(send)
            except HarkenError as error:
                _log.warning("An archive was cut off: %s", error)


@router.get("/archive", response_class=StreamingResponse, responses=ZIP_ANSWER)
@allow("read", by_wearer=True)
async def get_archive(
    wearer: Annotated[Name, Query(description="Whose archive.")], daemon: TheDaemon
) -> StreamingResponse:
    """Give all that is stored of a wearer, as a zip of CSV, JSON and model files."""
    if fault := (await daemon.history.view()).error:
        raise ServiceError(f"an archive would lack the events: {fault}")
    archive = Archive(
        wearer=wearer,
        view=await daemon.roster.view(wearer),
        history=daemon.history,
        corrections=daemon.corrections,
        kept_samples=daemon.kept_samples,
        takes=daemon.takes,
        discoveries=daemon.discoveries,
        labellings=daemon.labellings,
        jobs=daemon.jobs,
        models=daemon.models,
        stream_store=daemon.stream_store,
        tokens=daemon.tokens,
        erasures=daemon.erasures,
    )
    if not (await daemon.roster.knows(wearer) or await archive.has_remains()):
        raise NotFoundError(f"no wearer {wearer!r} is known; see `harken wearers list`")
    return _ZipResponse(archive.pieces(), headers=saved_as(file_name_for(wearer)))
