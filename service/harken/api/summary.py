"""The route that gives a wearer's daily log."""

import asyncio
import datetime as dt
from typing import Annotated, Literal

from fastapi import Query, Response

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router, download
from harken.api.sight import Sight, TokenSight
from harken.daemon import Daemon
from harken.errors import UsageError
from harken.events import Fields
from harken.streams.settings import Name
from harken.wearers import daily_log, periods
from harken.wearers.daily_log import Summary
from harken.wearers.day import Day

router = api_router("wearers")

Date = Annotated[
    dt.date | None,
    Query(
        ge=dt.date(1970, 1, 1), le=dt.date(2999, 1, 1), description="The day; by default, today."
    ),
]
Until = Annotated[
    dt.date | None,
    Query(
        ge=dt.date(1970, 1, 1),
        le=dt.date(2999, 1, 1),
        description=f"The last day of a range that begins at `date`: {periods.MOST_DAYS} at most.",
    ),
]
Zone = Annotated[
    Name | None,
    Query(description="Such as `Europe/Paris`; by default the wearer's, or the daemon's."),
]


@router.get("/summary", response_model=Summary, responses={200: {"content": {"text/csv": {}}}})
@allow("read", by_wearer=True, by_phone=True)
async def get_summary(
    daemon: TheDaemon,
    sight: TokenSight,
    wearer: Annotated[
        Name | None, Query(description="Whose day; needed if there are several.")
    ] = None,
    date: Date = None,
    until: Until = None,
    timezone: Zone = None,
    format: Literal["json", "csv"] = "json",  # noqa: A002
) -> Response:
    """Give a wearer's day, or range of days: the bouts, steps and sets, and each model's own."""
    if wearer is None:
        if len(wearers := await daemon.roster.names()) != 1:
            raise UsageError(f"name a wearer; there are {', '.join(wearers[:20]) or 'none yet'}")
        wearer = wearers[0]
    day = Day.of(date, timezone or daemon.stream_store.timezone_of(wearer))
    days = periods.days_from(day, until)
    summary = await _summary_of(daemon, sight, wearer, days)
    if format == "json":
        text = await asyncio.to_thread(summary.model_dump_json)
        return Response(text, media_type="application/json")
    table = await asyncio.to_thread(daily_log.as_csv, summary, day)
    dates = f"{day.date}-to-{summary.until}" if len(days) > 1 else day.date
    return download(table.encode("utf-8-sig"), f"harken-{dates}.csv", "text/csv")


async def _summary_of(daemon: Daemon, sight: Sight, wearer: str, days: list[Day]) -> Summary:
    def is_the_phones(event: Fields) -> bool:
        return event["stream"] in sight.streams and event["id"] > sight.after

    step_models = {name for name, model in daemon.models.of(wearer).items() if model.counts_steps}
    correction_of, only = daemon.corrections.records.get, is_the_phones if sight.streams else None
    each = periods.summaries_of(daemon.history, wearer, days, step_models, correction_of, only=only)
    summary = await asyncio.to_thread(periods.joined, [summary async for _, summary in each])
    if summary.status == "sent_nothing" and not sight.streams:
        if await daemon.roster.has_sent(wearer, summary.start, summary.end):
            summary.status = "sent"
        elif not await daemon.roster.knows(wearer):
            summary.status = "no_such_wearer"
    return summary
