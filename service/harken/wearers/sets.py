"""The table of a day's sets: a row for each stream, whichever models counted it, as corrected."""

import bisect
import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from pydantic import BaseModel, Field

from harken.bouts.opinions import OVERLAP_S, Opinion, opinions_in
from harken.bouts.set_ids import id_of
from harken.bouts.sets import CorrectionOf, Walks, counted_in
from harken.events import Fields
from harken.wearers.day import Day

_LONGEST_REST_S = 1800


class ExerciseSet(BaseModel):
    """A set. It is listed whole, on the day on which it began."""

    id: str = Field(description="The set's id, with which it can be corrected.")
    stream: str
    model: str
    label: str = Field(description="The exercise, as recognised or as corrected.")
    date: dt.date = Field(description="The day on which it began, on the wearer's calendar.")
    clock: str = Field(description="Its start, on the wearer's clock.")
    start: float
    end: float
    repetitions: int = Field(description="How many were counted, or what that was corrected to.")
    tempo_s: float | None = Field(description="The time from one repetition to the next.")
    rest_s: float | None = Field(
        description="Since the wearer's previous set; null for a day's first, or after 30 minutes."
    )
    range_deg: float | None = Field(
        description="The median range of motion, with a gyroscope; at most 180."
    )
    ranges_deg: list[float | None] = Field(
        description="That of each repetition that was recognised; empty with no gyroscope."
    )
    final: bool = Field(description="False while it is under way.")
    corrected: bool = Field(description="Whether someone has corrected its label or its count.")


def sets_of(
    wearer: str,
    day: Day,
    events: Sequence[Fields],
    correction_of: CorrectionOf,
    opinions: list[Opinion] | None = None,
) -> list[ExerciseSet]:
    """List a day's sets. One that was corrected to none stays, so that this can be undone."""
    start_s, end_s = day.span_s
    gestures = defaultdict[tuple[str, str], list[Fields]](list)
    for gesture in sorted((e for e in events if e["type"] == "gesture"), key=_middle_s):
        own = gestures[gesture["stream"], gesture["model"]]
        if not own or _middle_s(gesture) > own[-1]["end"]:  # or its samples were sent again
            own.append(gesture)
    opinions = opinions_in(events) if opinions is None else opinions
    walks, rows = Walks(opinions), []
    for each in counted_in(opinions):
        counted = each.as_one(each.correction(wearer, correction_of))
        if start_s <= counted.start < end_s and not walks.explain(counted):
            ranges_deg = _ranges_deg(counted, gestures[counted.stream, counted.model])
            rows.append(row_of(wearer, day, counted, ranges_deg))
    rows.sort(key=lambda row: row.start)
    _add_rests(rows)
    return rows


def _middle_s(event: Fields) -> float:
    return float(event["start"] + event["end"]) / 2


def _ranges_deg(counted: Opinion, gestures: list[Fields]) -> list[float | None]:
    first = bisect.bisect_left(gestures, counted.start, key=_middle_s)
    last = bisect.bisect_right(gestures, counted.end, key=_middle_s)
    ranges_deg = [gesture.get("range_deg") for gesture in gestures[first:last]]
    return ranges_deg if any(each is not None for each in ranges_deg) else []


def row_of(wearer: str, day: Day, counted: Opinion, ranges_deg: list[float | None]) -> ExerciseSet:
    """Return a set's row, with no rest before it."""
    tempo_s = counted.tempo_s
    if tempo_s is None and counted.count:
        tempo_s = round(counted.length_s / counted.count, 2)
    return ExerciseSet(
        id=id_of(wearer, counted),
        stream=counted.stream,
        model=counted.model,
        label=counted.label,
        date=day.date,
        clock=day.clock(counted.start),
        start=counted.start,
        end=counted.end,
        repetitions=counted.count or 0,
        tempo_s=tempo_s,
        rest_s=None,
        range_deg=counted.range_deg,
        ranges_deg=ranges_deg,
        final=counted.final,
        corrected=counted.is_corrected,
    )


def _add_rests(rows: list[ExerciseSet]) -> None:
    """A set that another stream counts at the same time is not the previous one."""
    ends_s = sorted(row.end for row in rows if row.repetitions)
    for row in rows:
        latest_s = min(row.start + OVERLAP_S, (row.start + row.end) / 2)
        if before := bisect.bisect_left(ends_s, latest_s):
            rest_s = max(row.start - ends_s[before - 1], 0)
            row.rest_s = round(rest_s, 1) if rest_s <= _LONGEST_REST_S else None
