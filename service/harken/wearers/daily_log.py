"""The daily log: what a wearer did on one day of their own time zone."""

import csv
import datetime as dt
import io
import itertools
import zoneinfo
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

from harken.events import Fields
from harken.streams.settings import zone_named
from harken_drivers.recordings.harken_csv import as_text_cell

Kind = Literal["activity", "gesture", "routine"]


class Entry(BaseModel):
    """An activity, a routine or a single gesture, as far as it lies in the day."""

    type: Kind
    stream: str
    model: str
    label: str
    start: float
    end: float
    clock: str = Field(description="Its start, on the wearer's clock.")
    repetitions: int | None


class Total(BaseModel):
    """All of one label."""

    type: Kind
    model: str
    label: str
    seconds: float = Field(description="Time that two streams share counts once.")
    repetitions: int | None


class Summary(BaseModel):
    """A wearer's day."""

    wearer: str
    date: dt.date
    timezone: str
    start: float = Field(description="The Unix time of its first moment.")
    end: float
    totals: list[Total] = Field(description="The longest first.")
    timeline: list[Entry]


class Day(NamedTuple):
    """A date in a time zone; with None, in the daemon's own."""

    date: dt.date
    zone: zoneinfo.ZoneInfo | None

    @classmethod
    def of(cls, date: dt.date | None, timezone: str | None) -> "Day":
        """Return a day, by default today."""
        zone = zone_named(timezone) if timezone else None
        return cls(date or dt.datetime.now(zone).date(), zone)

    @property
    def span_s(self) -> tuple[float, float]:
        """From midnight to midnight, which is not always 24 hours."""
        start = dt.datetime.combine(self.date, dt.time(), self.zone)
        return start.timestamp(), (start + dt.timedelta(days=1)).timestamp()

    def moment(self, time_s: float) -> dt.datetime:
        """Return a Unix time as the wearer's clock shows it."""
        return dt.datetime.fromtimestamp(time_s, dt.UTC).astimezone(self.zone)


def summarise(wearer: str, day: Day, events: Iterable[Fields]) -> Summary:
    """Sum up the events, in the order in which they were sent, that end in a day or soon after."""
    start_s, end_s = day.span_s
    timeline = sorted(_entries(events, day), key=lambda entry: entry.start)

    def key(entry: Entry) -> tuple[Kind, str, str]:
        return entry.type, entry.model, entry.label

    totals = [_total(list(own)) for _, own in itertools.groupby(sorted(timeline, key=key), key)]
    return Summary(
        wearer=wearer,
        date=day.date,
        timezone=day.zone.key if day.zone else str(day.moment(start_s).tzname()),
        start=start_s,
        end=end_s,
        totals=sorted(totals, key=lambda total: -total.seconds),
        timeline=timeline,
    )


def as_csv(summary: Summary, day: Day) -> str:
    """Return the totals and then the timeline as one table, told apart by the column `row`."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow("row type model label seconds repetitions stream start end".split())  # noqa: SIM905
    for total in summary.totals:
        names = map(as_text_cell, (total.type, total.model, total.label))
        table.writerow(["total", *names, total.seconds, total.repetitions, "", "", ""])
    for entry in summary.timeline:
        names = map(as_text_cell, (entry.type, entry.model, entry.label))
        sizes = (round(entry.end - entry.start, 2), entry.repetitions)
        times = (day.moment(s).isoformat(timespec="seconds") for s in (entry.start, entry.end))
        table.writerow(["timeline", *names, *sizes, as_text_cell(entry.stream), *times])
    return text.getvalue()


def _entries(events: Iterable[Fields], day: Day) -> Iterator[Entry]:
    """Join the announcements of each activity. A repetition belongs to the day in which it ends."""
    start_s, end_s = day.span_s
    runs: dict[tuple[str, str, str, float], list[Fields]] = {}
    for event in events:
        key = (event["type"], event["stream"], event["model"], event["start"])
        runs.setdefault(key, []).append(event)
    counting = {key[1:3] for key in runs if key[0] == "activity"}
    for (kind, *source, began_s), told in runs.items():
        last, within = told[-1], [event for event in told if event["end"] < end_s]
        if began_s >= end_s or (kind == "gesture" and (tuple(source) in counting or not within)):
            continue
        count = 1 if kind == "gesture" else last["count"]
        if count and kind == "activity":
            before = 0 if began_s >= start_s else told[0]["count"] - 1
            count = within[-1]["count"] - before if within else 0
        span = {"start": max(began_s, start_s), "end": min(last["end"], end_s)}
        clock = f"{day.moment(span['start']):%H:%M:%S}"
        yield Entry.model_validate(last | span | {"clock": clock, "repetitions": count})


def _total(entries: list[Entry]) -> Total:
    seconds, reached_s = 0.0, 0.0
    for entry in entries:
        seconds += max(entry.end - max(entry.start, reached_s), 0)
        reached_s = max(reached_s, entry.end)
    counts = [entry.repetitions for entry in entries if entry.repetitions is not None]
    return Total(
        **entries[0].model_dump(include={"type", "model", "label"}),
        seconds=round(seconds, 2),
        repetitions=sum(counts) if counts else None,
    )
