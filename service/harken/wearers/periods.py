"""The daily log of a range of days, which is always the sum of its days."""

import asyncio
import datetime as dt
import math
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from itertools import groupby

from harken.backend import History
from harken.bouts.sets import CorrectionOf
from harken.errors import UsageError
from harken.events import Fields
from harken.wearers.daily_log import Summary, summarise
from harken.wearers.day import Day
from harken.wearers.totals import added_up, sum_of

MOST_DAYS = 93
DAYS_AT_ONCE = 7
"""More would hold too many events in memory. Fewer would have a cluster read its log too often."""

_FURTHER_S = 3600
_LONGEST_SET_S = 86_400


def days_from(first: Day, until: dt.date | None) -> list[Day]:
    """Return the days up to and including a date."""
    count = ((until or first.date) - first.date).days + 1
    if count < 1:
        raise UsageError(f"`until` is before {first.date}; give the first day as `date`")
    if count > MOST_DAYS:
        raise UsageError(f"that is {count} days, and {MOST_DAYS} is the most; ask for it in parts")
    return [Day(first.date + dt.timedelta(days=number), first.zone) for number in range(count)]


async def summaries_of(
    history: History,
    wearer: str,
    days: Sequence[Day],
    step_models: Collection[str],
    correction_of: CorrectionOf,
    *,
    only: Callable[[Fields], bool] | None = None,
) -> AsyncIterator[tuple[Day, Summary]]:
    """Yield each of some days with its summary, perhaps from `only` some of their events.

    The days must be in order, but may have gaps.
    """

    def summarise_each(some: Sequence[Day], events: list[Fields]) -> list[Summary]:
        return [
            summarise(wearer, day, events_on(day, events), step_models, correction_of)
            for day in some
        ]

    for _, near in groupby(days, lambda day: (day.date - days[0].date).days // DAYS_AT_ONCE):
        some = list(near)
        events = list(filter(only, await events_of(history, wearer, some[0], some[-1])))
        for pair in zip(some, await asyncio.to_thread(summarise_each, some, events), strict=True):
            yield pair


async def events_of(history: History, wearer: str, first: Day, last: Day) -> list[Fields]:
    """Return the events that tell of some days, up to the end of a set that outlasts them."""
    since_s, until_s = first.events_span_s[0], last.events_span_s[1]
    margin_s = until_s - last.span_s[1]
    events = await history.labels_of(wearer, since_s, until_s)
    latest_s = last.span_s[1] + _LONGEST_SET_S
    while _sets_end_s(events, last) > until_s - margin_s and until_s <= latest_s:
        since_s, until_s = math.nextafter(until_s, math.inf), until_s + _FURTHER_S
        events += await history.labels_of(wearer, since_s, until_s)
    return events


def events_on(day: Day, events: list[Fields]) -> list[Fields]:
    """Return those of a range's events that tell of one of its days."""
    since_s, until_s = day.events_span_s
    until_s = max(until_s, _sets_end_s(events, day))
    return [event for event in events if since_s <= event["end"] <= until_s]


def _sets_end_s(events: list[Fields], day: Day) -> float:
    """Return how far the sets reach that began before a day's end."""
    start_s, end_s = day.span_s
    sets = (event for event in events if event.get("count") is not None)
    return float(max((event["end"] for event in sets if event["start"] < end_s), default=start_s))


def joined(days: list[Summary]) -> Summary:
    """Return the summary of some days in a row."""
    return days[0].model_copy(
        update={
            "until": days[-1].date,
            "end": days[-1].end,
            "status": "sent" if any(day.timeline for day in days) else "sent_nothing",
            "steps": sum_of(day.steps for day in days),
            "bouts": [bout for day in days for bout in day.bouts],
            "totals": added_up(total for day in days for total in day.totals),
            "timeline": [entry for day in days for entry in day.timeline],
            "sets": [row for day in days for row in day.sets],
        }
    )
