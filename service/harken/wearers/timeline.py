"""Each model's own opinion of a day, beside the bouts: the timeline, and its totals."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence

from pydantic import BaseModel, Field

from harken.bouts.opinions import Opinion
from harken.bouts.set_ids import id_of
from harken.bouts.sets import CorrectionOf, corrected
from harken.bouts.settling import Bout, bouts_of_all
from harken.events import Fields
from harken.wearers.day import Day
from harken.wearers.totals import Kind, Total, added_up


class Entry(BaseModel):
    """An activity, a routine or a single gesture, as far as it lies in the day."""

    type: Kind = Field(description="Which of the three it is.")
    stream: str
    model: str
    label: str
    start: float
    end: float
    date: dt.date = Field(description="The day on which it lies, on the wearer's calendar.")
    clock: str = Field(description="Its start, on the wearer's clock.")
    repetitions: int | None = Field(description="How many it holds; null if none are counted.")
    steps: int | None = Field(description="The steps taken in it; null if none are counted.")
    set: str | None = Field(description="If it is a set, the id with which it can be corrected.")


def timeline_of(
    wearer: str,
    day: Day,
    events: Sequence[Fields],
    opinions: list[Opinion],
    correction_of: CorrectionOf,
) -> list[Entry]:
    """List all that each model said on each stream, in the order of time."""
    start_s, end_s = day.span_s

    def entry(kind: Kind, said: Fields, **counts: int | str | None) -> Entry:
        span = {"start": max(said["start"], start_s), "end": min(said["end"], end_s)}
        when = {"date": day.date, "clock": day.clock(span["start"])}
        unknown = dict.fromkeys(["repetitions", "steps", "set"])
        return Entry.model_validate(said | {"type": kind} | span | when | unknown | counts)

    found = []
    for opinion in opinions:
        set_id = None if opinion.count is None else id_of(wearer, opinion)
        said = corrected(opinion, correction_of(set_id)) if set_id else opinion
        if said.start < end_s and said.end >= start_s:
            steps = round(said.steps_until(end_s)) - round(said.steps_until(start_s))
            fields = {name: getattr(said, name) for name in ("stream", "model", "label")}
            found.append(
                entry(
                    "activity",
                    fields | {"start": said.start, "end": said.end},
                    repetitions=said.count_between(start_s, end_s),
                    steps=None if said.steps is None else steps,
                    set=set_id,
                )
            )
    counting = {(opinion.stream, opinion.model) for opinion in opinions}
    lasts = {(e["type"], e["stream"], e["model"], e["start"]): e for e in events}
    for (kind, stream, model, _), event in lasts.items():
        if kind == "routine" and event["start"] < end_s and event["end"] >= start_s:
            found.append(entry(kind, event))
        # A gesture belongs to the day in which it ends. A repetition is in its set already.
        is_single = kind == "gesture" and (stream, model) not in counting
        if is_single and start_s <= event["end"] < end_s:
            found.append(entry(kind, event, repetitions=1))
    return sorted(found, key=lambda each: each.start)


def bouts_by_model(
    wearer: str, opinions: list[Opinion], correction_of: CorrectionOf, span_s: tuple[float, float]
) -> Iterator[Bout]:
    """Yield the bouts that each model would give if it ran alone."""
    by_model = defaultdict[str, list[Opinion]](list)
    for opinion in opinions:
        by_model[opinion.model].append(opinion)
    for own in by_model.values():
        yield from bouts_of_all(wearer, own, correction_of, span_s)


def totals_of(bouts: Iterator[Bout], timeline: list[Entry]) -> list[Total]:
    """Add up the bouts of each model alone, and a timeline's gestures and routines."""
    parts = [
        Total(
            type="activity",
            model=bout.model,
            label=bout.label,
            seconds=bout.end - bout.start,
            repetitions=bout.count,
            steps=bout.steps,
        )
        for bout in bouts
        if bout.end > bout.start
    ]
    reached_s: dict[tuple[str, str, str], float] = {}
    for entry in (each for each in timeline if each.type != "activity"):
        key = (entry.type, entry.model, entry.label)
        from_s = max(entry.start, reached_s.get(key, entry.start))
        reached_s[key] = max(entry.end, from_s)
        parts.append(Total.model_validate(dict(entry) | {"seconds": reached_s[key] - from_s}))
    return added_up(parts)
