"""The daily log: what a wearer did on one day of their own time zone."""

import csv
import datetime as dt
import io
import itertools
import zoneinfo
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

from harken.events import Fields
from harken.storage.stream_store import StreamStore
from harken.streams.settings import zone_named
from harken.wearers.steps import DaySteps
from harken_drivers.recordings.harken_csv import as_text_cell

Kind = Literal["activity", "gesture", "routine"]

_ANNOUNCED_S = 600
"""An activity that spans midnight is announced within this time on either side of it."""

_COLUMNS = "row,type,model,label,seconds,repetitions,stream,start,end,steps"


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
    steps: int | None


class Total(BaseModel):
    """All of one label."""

    type: Kind
    model: str
    label: str
    seconds: float = Field(description="Time that two streams share counts once.")
    repetitions: int | None
    steps: int | None = Field(description="Steps that two streams share count once.")


class Summary(BaseModel):
    """A wearer's day."""

    wearer: str
    date: dt.date
    timezone: str
    start: float = Field(description="The Unix time of its first moment.")
    end: float
    steps: int | None = Field(description="Null if no model that counts steps ran on this day.")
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

    @classmethod
    def at(cls, time_s: float, timezone: str | None) -> "Day":
        """Return the day in which a Unix time lies."""
        zone = zone_named(timezone) if timezone else None
        return cls(dt.datetime.fromtimestamp(time_s, zone).date(), zone)

    @property
    def span_s(self) -> tuple[float, float]:
        """From midnight to midnight, which is not always 24 hours."""
        start = dt.datetime.combine(self.date, dt.time(), self.zone)
        return start.timestamp(), (start + dt.timedelta(days=1)).timestamp()

    @property
    def events_span_s(self) -> tuple[float, float]:
        """The times between which the events that tell of this day end."""
        start_s, end_s = self.span_s
        return start_s - _ANNOUNCED_S, end_s + _ANNOUNCED_S

    def moment(self, time_s: float) -> dt.datetime:
        """Return a Unix time as the wearer's clock shows it."""
        return dt.datetime.fromtimestamp(time_s, dt.UTC).astimezone(self.zone)


def timezone_of(wearer: str, store: StreamStore) -> str | None:
    """Return the time zone of a wearer's streams, if any of them has one."""
    zones = (store.get(stream).timezone for stream in store.streams_of(wearer))
    return next(filter(None, zones), None)


def summarise(
    wearer: str, day: Day, events: Sequence[Fields], step_models: Collection[str] = ()
) -> Summary:
    """Sum up the events of `day.events_span_s`, given in the order in which they were sent.

    A day on which one of `step_models` ran has a count of steps, even if no one walked.
    """
    start_s, end_s = day.span_s
    steps = DaySteps(start_s, end_s)
    for event in events:
        steps.add(event)
    since_midnight = (event for event in events if event["end"] >= start_s)
    timeline = sorted(_entries(since_midnight, day, steps), key=lambda entry: entry.start)
    has_steps = any(entry.steps is not None or entry.model in step_models for entry in timeline)

    def key(entry: Entry) -> tuple[Kind, str, str]:
        return entry.type, entry.model, entry.label

    by_label = itertools.groupby(sorted(timeline, key=key), key)
    totals = [_total(list(own), steps) for _, own in by_label]
    return Summary(
        wearer=wearer,
        date=day.date,
        timezone=day.zone.key if day.zone else str(day.moment(start_s).tzname()),
        start=start_s,
        end=end_s,
        steps=steps.total if has_steps else None,
        totals=sorted(totals, key=lambda total: -total.seconds),
        timeline=timeline,
    )


def as_csv(summary: Summary, day: Day) -> str:
    """Return the totals, the timeline and the day's steps as one table; `row` tells them apart."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_COLUMNS.split(","))
    for total in summary.totals:
        names = map(as_text_cell, (total.type, total.model, total.label))
        table.writerow(["total", *names, total.seconds, total.repetitions, "", "", "", total.steps])
    for entry in summary.timeline:
        names = map(as_text_cell, (entry.type, entry.model, entry.label))
        sizes = (round(entry.end - entry.start, 2), entry.repetitions)
        times = (day.moment(s).isoformat(timespec="seconds") for s in (entry.start, entry.end))
        stream = as_text_cell(entry.stream)
        table.writerow(["timeline", *names, *sizes, stream, *times, entry.steps])
    if summary.steps is not None:  # not always the sum of the totals: streams may differ on a label
        table.writerow(["day", *[""] * 8, summary.steps])
    return text.getvalue()


def _entries(events: Iterable[Fields], day: Day, steps: DaySteps) -> Iterator[Entry]:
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
        counts = {"repetitions": count, "steps": steps.of_activity(last)}
        yield Entry.model_validate(last | span | counts | {"clock": clock})


def _total(entries: list[Entry], steps: DaySteps) -> Total:
    seconds, reached_s = 0.0, 0.0
    for entry in entries:
        seconds += max(entry.end - max(entry.start, reached_s), 0)
        reached_s = max(reached_s, entry.end)
    counts = [entry.repetitions for entry in entries if entry.repetitions is not None]
    has_steps = any(entry.steps is not None for entry in entries)
    return Total(
        **entries[0].model_dump(include={"type", "model", "label"}),
        seconds=round(seconds, 2),
        repetitions=sum(counts) if counts else None,
        steps=steps.of_label(entries[0].model, entries[0].label) if has_steps else None,
    )
