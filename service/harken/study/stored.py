"""A wearer's days, from what a daemon has stored: their events, and any samples that were kept.

Samples are measured, and calibrated, from one noon to the next, as that holds a whole night. So a
day's row is the same in whichever range it is asked for.
"""

import asyncio
import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from harken.backend import History
from harken.bouts.sets import CorrectionOf
from harken.events import QUARTER_S, Fields
from harken.recordings.spans import KeptSamples, KeptSpan, Session
from harken.storage.model_store import ModelStore
from harken.streams.store import StreamStore
from harken.study.kept import Measured, measure
from harken.study.records import ModelFacts, WearerResult
from harken.study.results import Evidence, dates_of, result_of
from harken.system.tasks import uninterrupted
from harken.wearers.day import LAST_DAY_S, Day
from harken.wearers.periods import DAYS_AT_ONCE, events_of, events_on
from harken_models.interface import Span, Spans, Thresholds, join_epochs, union, within

_BRIDGED_S = 1.0


@dataclass(frozen=True, kw_only=True)
class Question:
    """Whose days are wanted, and by which rules.

    Attributes:
        streams: If there are any, only what was sent on these counts.
        after: Only the events after the one with this id count.
    """

    wearer: str
    thresholds: Thresholds
    calibrates: bool
    streams: Collection[str]
    after: int
    uses_samples: bool

    def covers(self, stream: str) -> bool:
        """Whether a stream counts."""
        return not self.streams or stream in self.streams


@dataclass
class StoredDays:
    """Reads on the event loop, and computes in threads."""

    history: History
    kept_samples: KeptSamples
    models: ModelStore
    stream_store: StreamStore
    correction_of: CorrectionOf
    _measuring: asyncio.Lock = field(default_factory=asyncio.Lock)
    """One at a time bounds the memory, and leaves threads for the reads that it waits for."""

    async def dates(self, wearer: str, zone: dt.tzinfo | None) -> list[dt.date]:
        """Return the dates of which anything is stored, and those in short gaps between them."""
        spans = [(s, s + QUARTER_S) for s in await self.history.quarters_of(wearer)]
        spans += [(each.since, each.until) for each in await self._sessions(wearer)]
        return await asyncio.to_thread(
            lambda: list(dates_of(within(union(spans), (0, LAST_DAY_S)), zone))
        )

    async def results(self, asked: Question, days: Sequence[Day]) -> list[WearerResult]:
        """Return a result for each of some days in a row."""
        sessions = await self._sessions(asked.wearer) if asked.uses_samples else []
        sessions = [each for each in sessions if asked.covers(each.stream)]
        morning = await self._measured(asked, sessions, _noons_s(days[0], -1))
        found = []
        for _, week in groupby(days, lambda day: (day.date - days[0].date).days // DAYS_AT_ONCE):
            some = list(week)
            events = await events_of(self.history, asked.wearer, some[0], some[-1])
            for day in some:
                evening = await self._measured(asked, sessions, _noons_s(day, 0))
                models = list(map(ModelFacts.of, self.models.of(asked.wearer).values()))
                evidence = (asked, day, events, models, (morning, evening))
                found.append(await asyncio.to_thread(self._result, *evidence))
                morning = evening
        return found

    async def _sessions(self, wearer: str) -> list[Session]:
        for stream in self.stream_store.streams_of(wearer):
            if self.stream_store.get(stream).record:
                await self.kept_samples.flush(stream)
        return await self.kept_samples.sessions(wearer)

    async def _measured(self, asked: Question, sessions: list[Session], span: Span) -> Measured:
        streams = {s.stream for s in sessions if s.since < span[1] and s.until >= span[0]}
        if not streams:
            return Measured()
        kept = [KeptSpan(self.kept_samples, each, *span, asked.wearer) for each in sorted(streams)]
        loop = asyncio.get_running_loop()
        async with self._measuring:
            return await uninterrupted(
                asyncio.to_thread(measure, kept, loop, calibrates=asked.calibrates)
            )

    def _result(
        self,
        asked: Question,
        day: Day,
        events: list[Fields],
        models: list[ModelFacts],
        halves: Sequence[Measured],
    ) -> WearerResult:
        near = events_on(day, events)
        own = [e for e in near if asked.covers(e["stream"]) and e["id"] > asked.after]
        own = [event for event in own if "pose" not in event.get("traits", ())]
        # History has no record of samples, but whatever a model said shows that there were some.
        sampled = [span for half in halves for span in half.recorded]
        recorded = union([*sampled, *_spans_of(own)], _BRIDGED_S)
        streams = {event["stream"] for event in own}
        evidence = Evidence(
            wearer=asked.wearer,
            zone=day.zone,
            events_near=lambda _: own,
            recorded=recorded,
            models=models,
            read={model.name: self._read_by(model, own, streams, recorded) for model in models},
            epochs=join_epochs(half.epochs for half in halves),
            correction_of=self.correction_of,
        )
        result = result_of(evidence, asked.thresholds, [day.date])
        return replace(result, notes=[*result.notes, *(n for half in halves for n in half.notes)])

    def _read_by(
        self, model: ModelFacts, events: list[Fields], streams: Collection[str], recorded: Spans
    ) -> Spans:
        """Return when a model ran. One of sets or gestures may have run, and had nothing to say."""
        if model.activities and not model.counts_sets:
            return union(_spans_of([event for event in events if event["model"] == model.name]))
        chosen = [self.stream_store.get(stream).models for stream in streams]
        is_off = chosen and all(names is not None and model.name not in names for names in chosen)
        return [] if is_off else recorded


def _spans_of(events: list[Fields]) -> Spans:
    return [(event["start"], event["end"]) for event in events if event["type"] != "routine"]


def _noons_s(day: Day, days_later: int) -> Span:
    noon = dt.datetime.combine(day.date + dt.timedelta(days=days_later), dt.time(12), day.zone)
    return noon.timestamp(), (noon + dt.timedelta(days=1)).timestamp()
