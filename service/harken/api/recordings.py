"""The routes that give out and delete the samples that streams have kept."""

import math
from typing import Annotated

from fastapi import Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from harken.api.access import allow
from harken.api.common import CSV_ANSWER, TheDaemon, api_router, saved_as
from harken.api.sight import TheSight
from harken.recordings.spans import Session

router = api_router("recordings")

_Since = Annotated[
    float | None,
    Query(allow_inf_nan=False, description="From this Unix time; else from the first."),
]
_Until = Annotated[
    float | None, Query(allow_inf_nan=False, description="Up to this Unix time; else to the last.")
]


class SessionList(BaseModel):
    """What is kept, by stream and then oldest first."""

    sessions: list[Session] = Field(description="The stretches, by stream and then oldest first.")


@router.get("/recordings")
@allow("read", by_wearer=True)
async def list_sessions(daemon: TheDaemon, sight: TheSight) -> SessionList:
    """List the stretches of time for which samples are kept."""
    sessions = await daemon.kept_samples.sessions(sight.wearer, sight.being_erased())
    return SessionList(sessions=sessions)


@router.get("/streams/{stream}/recording", response_class=StreamingResponse, responses=CSV_ANSWER)
@allow("read", by_wearer=True, is_of_the_past=True, by_stream=True)
async def export_recording(
    stream: str, sight: TheSight, since: _Since = None, until: _Until = None
) -> StreamingResponse:
    """Give a stream's kept samples as harken's CSV, as its models saw them."""
    since_s = -math.inf if since is None else since
    span = sight.kept(stream, since_s, math.inf if until is None else until)
    channels = (await span.contents()).channels
    return StreamingResponse(
        span.csv(channels), media_type="text/csv", headers=saved_as(f"{stream}.csv")
    )


@router.delete("/streams/{stream}/recording", status_code=204)
@allow("manage", by_wearer=True, is_of_the_past=True)
async def delete_recording(stream: str, daemon: TheDaemon, sight: TheSight) -> None:
    """Delete all the samples that a stream has kept. Its events stay."""
    await daemon.kept_samples.delete(stream, sight.wearer)
