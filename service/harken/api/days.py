"""The routes that give a study's table of days."""

import asyncio
from typing import Annotated

from fastapi import Depends, Query, Response

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import Sight, TheSight
from harken.api.summary import Date, Until, Zone
from harken.daemon import Daemon
from harken.errors import UsageError
from harken.study.records import ModelFacts, versions
from harken.study.stored import Question
from harken.study.strips import DayList, StoredStudy, Strip
from harken.wearers.day import Day
from harken.wearers.periods import days_from
from harken_models.interface import Thresholds

router = api_router("wearers")

_MOST_ROWS = 10_000
_MOST_STRIPS = 100


@router.get("/days", response_model=DayList)
@allow("read", by_wearer=True, by_stream=True, by_phone=True)
async def list_days(
    daemon: TheDaemon,
    sight: TheSight,
    thresholds: Annotated[Thresholds, Depends()],
    date: Date = None,
    until: Until = None,
    timezone: Zone = None,
    calibrate: Annotated[bool, Query(description="Calibrate kept samples against gravity.")] = True,
    strips: Annotated[bool, Query(description="Also give what a report draws of each.")] = False,
) -> Response:
    """Give the rows of a report's `days.csv`: one for each wearer and day."""
    days_from(Day.of(date, timezone), until)  # a wrong range is refused even if there is no wearer
    days = {
        wearer: days_from(Day.of(date, timezone or daemon.stream_store.timezone_of(wearer)), until)
        for wearer in await _wearers_in(daemon, sight)
    }
    count, most = sum(map(len, days.values())), _MOST_STRIPS if strips else _MOST_ROWS
    if count > most:
        raise UsageError(f"that is {count} rows, and {most} is the most; ask for it in parts")
    rows, drawn = [], list[Strip]()
    for wearer, own in days.items():
        asked = Question(
            wearer=wearer,
            thresholds=thresholds,
            calibrates=calibrate,
            streams=[s for s in sight.streams if daemon.stream_store.wearer_of(s) == wearer],
            after=sight.after,
            uses_samples=not sight.is_phone,  # it may read none, and some are from before it came
        )
        if sight.streams and not asked.streams:  # the stream has changed hands meanwhile
            continue
        results = await daemon.stored_days.results(asked, own)
        if sight.has(wearer):
            rows += [result.days[0].row for result in results]
            drawn += map(Strip.of, results if strips else [])
    answer = DayList(days=rows, strips=drawn if strips else None)
    return Response(await asyncio.to_thread(answer.model_dump_json), media_type="application/json")


@router.get("/study")
@allow("read", by_wearer=True)
async def get_study(daemon: TheDaemon, sight: TheSight, timezone: Zone = None) -> StoredStudy:
    """Say which days are stored of each wearer, and which models and versions make their rows."""
    dates, models = {}, dict[str, ModelFacts]()
    for wearer in await _wearers_in(daemon, sight):
        zone = Day.of(None, timezone or daemon.stream_store.timezone_of(wearer)).zone
        dates[wearer] = await daemon.stored_days.dates(wearer, zone)
        models |= {m.digest: ModelFacts.of(m) for m in daemon.models.of(wearer).values()}
    facts = list(models.values())
    return StoredStudy(dates=dates, models=facts, versions=await asyncio.to_thread(versions))


async def _wearers_in(daemon: Daemon, sight: Sight) -> list[str]:
    if not (sight.wearer or sight.streams):
        return await daemon.roster.names()
    named = set(map(daemon.stream_store.wearer_of, sight.streams)) or {sight.wearer or ""}
    return [name for name in sorted(named) if sight.has(name) and await daemon.roster.knows(name)]
