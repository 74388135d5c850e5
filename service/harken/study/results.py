"""Makes a wearer's days from what is known of them. Files and a daemon both feed this."""

import datetime as dt
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from harken.bouts.opinions import opinions_in
from harken.bouts.sets import CorrectionOf, true_sets, uncorrected
from harken.bouts.settling import settle
from harken.events import Fields
from harken.study.measures import Measures, with_wear
from harken.study.packed import PackedBouts
from harken.study.records import DayRow, ModelFacts, WearerDay, WearerResult
from harken.wearers.daily_log import Summary, summarise
from harken.wearers.day import Day
from harken.wearers.sets import ExerciseSet
from harken_models.interface import (
    UNKNOWN,
    Epochs,
    Span,
    Spans,
    Thresholds,
    minutes_in,
    seconds_in,
    shared,
    union,
    within,
    without,
)

_LONGEST_LISTED_GAP_DAYS = 7
"""Days with no samples are listed, unless they are the time between two spells of a study."""

_MOST_UNMEASURED = 0.05
"""If more of a day's recorded time has no epochs, its measures would mislead, and are empty."""

_COLUMN_LABELS = ("walking", "running", "active", "stationary")
_Figures = dict[str, float | None]


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """All that is known of one wearer.

    Attributes:
        zone: In which their days begin; None is this machine's.
        is_dated: If not, the times count from no known moment, and the rows get no date.
        events_near: Gives at least those of their activities, gestures and routines that meet a
            span, of any streams and in any order.
        recorded: The time for which there were samples.
        models: Those that ran. They decide which figures can be known.
        read: By a model's name, the time that it could read, if that is not all.
        epochs: Of whatever samples are at hand. Where there are none, the models decide wear.
    """

    wearer: str
    zone: dt.tzinfo | None
    is_dated: bool = True
    events_near: Callable[[Span], Iterable[Fields]]
    recorded: Spans
    models: Sequence[ModelFacts]
    read: Mapping[str, Spans] = field(default_factory=dict)
    epochs: Epochs = field(default_factory=Epochs)
    correction_of: CorrectionOf = uncorrected


def result_of(
    evidence: Evidence, thresholds: Thresholds, dates: Sequence[dt.date] | None = None
) -> WearerResult:
    """Return a wearer's days: some dates, or by default all from the first recorded to the last."""
    measures = Measures(evidence.epochs, thresholds, evidence.zone)
    listed = [
        Day(date, evidence.zone)
        for date in (dates_of(evidence.recorded, evidence.zone) if dates is None else dates)
    ]
    days = [_day_of(evidence, measures, thresholds, day) for day in listed]
    notes = [
        f"the night {_when(evidence, night.start_s)} is doubtful: {night.doubt}"
        for night in measures.nights
        if night.doubt
    ]
    if any(seconds_in(without(day.worn, measures.judged)) > 60 for day in days):
        notes.append("where there are no samples to measure, a model decides wear")
    zone = evidence.zone or dt.datetime.now().astimezone().tzname()
    return WearerResult(
        name=evidence.wearer, zone=str(zone) if evidence.is_dated else "", days=days, notes=notes
    )


def _when(evidence: Evidence, time_s: float) -> str:
    moment = dt.datetime.fromtimestamp(time_s, evidence.zone)
    return (
        f"from {moment:%Y-%m-%d %H:%M}" if evidence.is_dated else f"{moment:%H:%M} after the start"
    )


def dates_of(recorded: Spans, zone: dt.tzinfo | None) -> Iterator[dt.date]:
    """Yield the dates that a report lists."""
    # A last sample that lasts until a moment past midnight begins no day.
    spans = [(start_s, max(start_s, end_s - 1)) for start_s, end_s in recorded]
    edges = [[dt.datetime.fromtimestamp(s, zone).toordinal() for s in span] for span in spans]
    for first, end in union(((a, b + 1) for a, b in edges), _LONGEST_LISTED_GAP_DAYS):
        yield from map(dt.date.fromordinal, range(int(first), int(end)))


def _day_of(evidence: Evidence, measures: Measures, thresholds: Thresholds, day: Day) -> WearerDay:
    span, events = day.span_s, _events_of(evidence, *day.events_span_s)
    recorded, judged = within(evidence.recorded, span), within(measures.judged, span)
    models = [m for m in evidence.models if within(evidence.read.get(m.name, recorded), span)]

    not_worn, unjudged = within(measures.not_worn, span), without(recorded, judged)
    if unjudged:
        bouts = settle(evidence.wearer, events, evidence.correction_of, span)
        put_down = union((bout.start, bout.end) for bout in bouts if "not_worn" in bout.traits)
        not_worn = union([*not_worn, *shared(put_down, unjudged)])
    not_worn = shared(not_worn, recorded)
    if judged:
        events = with_wear(events, not_worn)
    known = recorded if any(model.detects_wear for model in models) else shared(recorded, judged)
    worn = without(known, not_worn)

    summary = summarise(evidence.wearer, day, events, correction_of=evidence.correction_of)
    sets = _each_once(summary.sets, events, evidence, not_worn)
    figures = _label_columns(summary, models, not_worn) | _walk_columns(summary, models)
    if summary.steps is not None or any(model.counts_steps for model in models):
        figures["steps"] = summary.steps or 0
    if sets or any(model.counts_sets for model in models):
        figures |= {"sets": len(sets), "repetitions": sum(each.repetitions for each in sets)}
    if judged and seconds_in(unjudged) <= _MOST_UNMEASURED * seconds_in(recorded):
        figures |= measures.columns(span)
    return WearerDay(
        row=DayRow.model_validate(
            {
                "wearer": evidence.wearer,
                "date": day.date if evidence.is_dated else None,
                "recorded_min": minutes_in(recorded),
                "worn_min": minutes_in(worn) if known or not recorded else None,
                "valid": bool(worn) and minutes_in(worn) >= 60 * thresholds.valid_hours,
            }
            | figures
        ),
        day=day,
        bouts=PackedBouts(summary.bouts),
        sets=sets,
        worn=worn,
        not_worn=not_worn,
        rest=shared(worn, within(measures.rest, span)),
        not_recorded=without([span], recorded),
        enmo_mg=measures.series(span),
    )


def _events_of(evidence: Evidence, since_s: float, until_s: float) -> list[Fields]:
    """Return all announcements of what meets a span, as they spread its steps and repetitions."""
    begun = {
        (e["start"], e["stream"], e["model"])
        for e in evidence.events_near((since_s, until_s))
        if e["end"] >= since_s and e["start"] <= until_s
    }
    near = evidence.events_near((min(begun)[0], until_s)) if begun else ()
    return [e for e in near if (e["start"], e["stream"], e["model"]) in begun]


def _each_once(
    sets: list[ExerciseSet], events: list[Fields], evidence: Evidence, not_worn: Spans
) -> list[ExerciseSet]:
    """Keep the sets that are bouts: one of those that several streams counted, and none unworn."""
    true = true_sets(evidence.wearer, opinions_in(events if sets else ()), evidence.correction_of)
    labels = {(each.stream, each.end): each.label for each in true}
    return [
        each.model_copy(update={"label": labels[each.stream, each.end]})
        for each in sets
        if (each.stream, each.end) in labels and _is_worn(each.start, each.end, not_worn)
    ]


def _is_worn(start_s: float, end_s: float, not_worn: Spans) -> bool:
    return 2 * seconds_in(within(not_worn, (start_s, end_s))) <= end_s - start_s


def _label_columns(summary: Summary, models: list[ModelFacts], not_worn: Spans) -> _Figures:
    """Return the minutes of each activity and routine, and the count of each gesture."""
    lasting = {label: Spans() for m in models for label in (*m.activities, *m.routines)}
    if any(model.activities for model in models):
        lasting[UNKNOWN] = []
    single = {label: Spans() for model in models for label in model.gestures}
    for bout in summary.bouts:
        if "not_worn" not in bout.traits:
            lasting.setdefault(bout.label, []).append((bout.start, bout.end))
    for entry in summary.timeline:
        if entry.type != "activity" and _is_worn(entry.start, entry.end, not_worn):
            spans = single if entry.type == "gesture" else lasting
            spans.setdefault(entry.label, []).append((entry.start, entry.end))
    minutes = {_column_of(label): minutes_in(union(own)) for label, own in lasting.items()}
    return {**minutes, **{f"{label}_count": _count(own) for label, own in single.items()}}


def _column_of(label: str) -> str:
    """A user's label `sleep` must not take the place of the column `sleep_min`."""
    is_taken = f"{label}_min" in DayRow.model_fields and label not in _COLUMN_LABELS
    return f"label_{label}_min" if is_taken else f"{label}_min"


def _count(gestures: Spans) -> int:
    """Count gestures. One that lies mostly within the one before it was seen by two streams."""
    pairs = itertools.pairwise(sorted(gestures))
    return len(gestures) - sum(sum(later) / 2 < earlier[1] for earlier, later in pairs)


def _walk_columns(summary: Summary, models: list[ModelFacts]) -> _Figures:
    walks = [bout for bout in summary.bouts if bout.label == "walking"]
    if not walks and not any("walking" in model.activities for model in models):
        return {}
    counted = [walk for walk in walks if walk.steps is not None]
    counted_min = sum(walk.end - walk.start for walk in counted) / 60
    steps = sum(walk.steps or 0 for walk in counted)
    return {
        "walks": len(walks),
        "longest_walk_min": round(
            max((walk.end - walk.start for walk in walks), default=0) / 60, 2
        ),
        "cadence_spm": round(steps / counted_min, 1) if counted else None,
    }
