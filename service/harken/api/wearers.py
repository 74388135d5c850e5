"""The routes that go by wearer: who there is, their day, and their erasure."""

import asyncio
import datetime as dt
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from harken.api.common import TheDaemon, download
from harken.daemon import Daemon
from harken.errors import UsageError
from harken.streams.settings import Name
from harken.wearers import daily_log, erasure

router = APIRouter(tags=["wearers"])

_Date = Annotated[
    dt.date | None,
    Query(ge=dt.date(1970, 1, 1), le=dt.date(2999, 1, 1), description="By default, today."),
]
_Zone = Annotated[
    Name | None, Query(description="By default that of the wearer's streams, or the daemon's.")
]


class WearerList(BaseModel):
    """The wearers of whom anything is known."""

    wearers: list[str]


@router.get("/wearers")
async def list_wearers(daemon: TheDaemon) -> WearerList:
    """List the wearers."""
    return WearerList(wearers=await _wearers(daemon))


@router.delete("/wearers/{wearer:path}")
async def erase_wearer(wearer: Name, daemon: TheDaemon) -> erasure.Erased:
    """Erase a wearer's events, takes, discoveries, jobs, settings and models."""
    return await erasure.erase(daemon, wearer)


@router.get(
    "/summary", response_model=daily_log.Summary, responses={200: {"content": {"text/csv": {}}}}
)
async def get_summary(
    daemon: TheDaemon,
    wearer: Annotated[Name | None, Query(description="Needed if there are several.")] = None,
    date: _Date = None,
    timezone: _Zone = None,
    format: Literal["json", "csv"] = "json",  # noqa: A002
) -> Response:
    """Give a wearer's day: its steps, its timeline, and the time and repetitions of each label."""
    if wearer is None:
        if len(wearers := await _wearers(daemon)) != 1:
            raise UsageError(f"name a wearer; there are {', '.join(wearers[:20]) or 'none yet'}")
        wearer = wearers[0]
    day = daily_log.Day.of(date, timezone or daily_log.timezone_of(wearer, daemon.stream_store))
    events = await daemon.history.labels_of(wearer, *day.events_span_s)
    step_models = {name for name, model in daemon.models.of(wearer).items() if model.counts_steps}
    summary = await asyncio.to_thread(daily_log.summarise, wearer, day, events, step_models)
    if format == "json":
        return Response(summary.model_dump_json(), media_type="application/json")
    table = await asyncio.to_thread(daily_log.as_csv, summary, day)
    return download(table.encode("utf-8-sig"), f"harken-{day.date}.csv", "text/csv")


async def _wearers(daemon: Daemon) -> list[str]:
    return sorted(
        {*await daemon.history.wearers(), *(take.wearer for take in daemon.takes.records)}
    )
