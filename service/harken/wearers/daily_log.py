"""The daily log: what a wearer did on one day of their own time zone."""

import csv
import datetime as dt
import io
from collections.abc import Collection, Iterator, Sequence
from typing import Literal

from pydantic import BaseModel, Field

from harken.bouts.opinions import Opinion, opinions_in
from harken.bouts.sets import CorrectionOf, counted_in, uncorrected
from harken.bouts.settling import Bout, bouts_from
from harken.events import Fields
from harken.wearers.day import Day
from harken.wearers.sets import ExerciseSet, sets_of
from harken.wearers.timeline import Entry, bouts_by_model, timeline_of, totals_of
from harken.wearers.totals import Kind, Total, sum_of
from harken_drivers.recordings.harken_csv import as_text_cell

_COLUMNS = "row,type,model,label,seconds,repetitions,stream,start,end,steps"
_SET_COLUMNS = "set,tempo_s,rest_s,range_deg,ranges_deg,corrected"


class DayBout(Bout):
    """A bout, as far as it lies in the day."""

    date: dt.date = Field(description="The day on which it lies, on the wearer's calendar.")
    clock: str = Field(description="Its start, on the wearer's clock.")


class Summary(BaseModel):
    """A wearer's day, or range of days."""

    wearer: str
    date: dt.date = Field(description="The day, or the first day of the range.")
    until: dt.date = Field(
        description="The last day, which is `date` unless a range was asked for."
    )
    timezone: str = Field(description="The time zone in which the days begin.")
    start: float = Field(description="The Unix time of its first moment.")
    end: float = Field(description="The Unix time at which the last day ends.")
    status: Literal["sent", "sent_nothing", "no_such_wearer"] = Field(
        description="Whether any samples came. If they did and there is no bout, nothing was done."
    )
    steps: int | None = Field(
        description="The steps taken; null if no model that counts steps ran."
    )
    bouts: list[DayBout] = Field(
        description="What was done, one thing at a time, settled from all streams and models."
    )
    totals: list[Total] = Field(description="Each model's time by label, the longest first.")
    timeline: list[Entry] = Field(description="What each model said, in the order of time.")
    sets: list[ExerciseSet] = Field(
        description="Each stream's sets, each once, however many models counted it."
    )


def summarise(
    wearer: str,
    day: Day,
    events: Sequence[Fields],
    step_models: Collection[str] = (),
    correction_of: CorrectionOf = uncorrected,
) -> Summary:
    """Sum up the events that tell of a day.

    A day on which one of `step_models` ran has a count of steps, even if no one walked.
    """
    start_s, end_s = day.span_s
    opinions = opinions_in(events)
    bouts = [
        DayBout(**dict(bout), date=day.date, clock=day.clock(bout.start))
        for bout in bouts_from(wearer, opinions, correction_of, day.span_s)
        if bout.end > bout.start
    ]
    said, upheld = _without_denied_sets(wearer, events, opinions, correction_of)
    timeline = timeline_of(wearer, day, said, upheld, correction_of)
    has_steps = any(entry.steps is not None or entry.model in step_models for entry in timeline)
    return Summary(
        wearer=wearer,
        date=day.date,
        until=day.date,
        timezone=str(day.zone or day.moment(start_s).tzname()),
        start=start_s,
        end=end_s,
        status="sent" if timeline else "sent_nothing",
        steps=(sum_of(bout.steps for bout in bouts) or 0) if has_steps else None,
        bouts=bouts,
        totals=totals_of(bouts_by_model(wearer, upheld, correction_of, day.span_s), timeline),
        timeline=timeline,
        sets=sets_of(wearer, day, events, correction_of, opinions),
    )


def _without_denied_sets(
    wearer: str, events: Sequence[Fields], opinions: list[Opinion], correction_of: CorrectionOf
) -> tuple[Sequence[Fields], list[Opinion]]:
    """Leave out each set that was corrected to none, and its repetitions, of every model."""
    denied = [
        opinion
        for each in counted_in(opinions)
        if each.as_one(each.correction(wearer, correction_of)).count == 0
        for opinion in each.opinions
    ]
    if not denied:
        return events, opinions
    said = [event for event in events if not any(each.holds(event) for each in denied)]
    return said, opinions_in(said)


def as_csv(summary: Summary, day: Day) -> str:
    """Return a summary as one table, whose column `row` says what each row is."""
    text, columns = io.StringIO(), f"{_COLUMNS},{_SET_COLUMNS}".split(",")
    table = csv.writer(text, lineterminator="\n")
    table.writerow(columns)
    for cells in _rows(summary, day):
        table.writerow(cells + [""] * (len(columns) - len(cells)))
    return text.getvalue()


def _rows(summary: Summary, day: Day) -> Iterator[list[object]]:
    def timed(kind: Kind, each: Entry | ExerciseSet | Bout, count: int | None) -> list[object]:
        names = map(as_text_cell, (kind, each.model, each.label))
        sizes = (round(each.end - each.start, 2), count)
        times = (day.moment(s).isoformat(timespec="seconds") for s in (each.start, each.end))
        return [*names, *sizes, as_text_cell(each.stream), *times]

    for total in summary.totals:
        names = map(as_text_cell, (total.type, total.model, total.label))
        yield ["total", *names, total.seconds, total.repetitions, "", "", "", total.steps]
    for entry in summary.timeline:
        yield ["timeline", *timed(entry.type, entry, entry.repetitions), entry.steps]
    if summary.steps is not None:
        yield ["day", *[""] * 8, summary.steps]
    for row in summary.sets:
        ranges = " ".join("?" if each is None else f"{each:g}" for each in row.ranges_deg)
        figures = (row.tempo_s, row.rest_s, row.range_deg, ranges)
        cells = timed("activity", row, row.repetitions)
        yield ["set", *cells, "", row.id, *figures, str(row.corrected).lower()]
    for bout in summary.bouts:
        yield ["bout", *timed("activity", bout, bout.count), bout.steps]
