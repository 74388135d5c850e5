"""Joins each wearer's recordings into their days."""

import datetime as dt
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harken.study import cache
from harken.study.files import Found
from harken.study.packed import events_near
from harken.study.pieces import Piece, zone_of
from harken.study.records import ModelFacts, WearerResult
from harken.study.results import Evidence, result_of
from harken_models.interface import Thresholds, join_epochs, minutes_in, shared, union

_DAY_S = 86_400
_NO_DATES = (
    "its times are no dates, so it is joined with no other file, and has a row with no date "
    "for each 24 hours from its start"
)


@dataclass
class Joiner:
    """Makes wearers' results, with the pieces of one wearer in memory at a time."""

    models: Sequence[ModelFacts]
    thresholds: Thresholds
    timezone: str | None

    def result(self, wearer: str, found: list[Found]) -> WearerResult:
        """Return a wearer's days: first those with dates, then those of each file with none."""
        results, notes = [], list[str]()
        if dated := sorted((f for f in found if f.head.is_dated), key=lambda f: f.head.start_s):
            offsets_s = [f.head.utc_offset_s for f in dated if f.head.utc_offset_s is not None]
            zone = zone_of(self.timezone, next(iter(offsets_s), None))
            if not self.timezone:
                why = "which the first file states" if offsets_s else "as no time zone is known"
                notes.append(f"days begin at midnight in {zone}, {why}; --timezone sets that")
            results.append(self._result(wearer, dated, zone, notes))
        for each in (each for each in found if not each.head.is_dated):
            each.head.row.notes.append(_NO_DATES)
            from_start = zone_of(None, -(math.floor(each.head.start_s) % _DAY_S))
            results.append(self._result(wearer, [each], from_start, notes))
        return WearerResult(
            name=wearer,
            zone=results[0].zone,
            days=[day for result in results for day in result.days],
            notes=notes + [note for result in results for note in result.notes],
        )

    def _result(
        self, wearer: str, found: list[Found], zone: dt.tzinfo, notes: list[str]
    ) -> WearerResult:
        pieces = [(each, cache.piece_of(each.entry, each.number)) for each in found]
        notes += _warn_of_overlaps(pieces)
        read = {
            model.name: union(
                span
                for f, piece in pieces
                if model.name in f.head.models
                for span in piece.recorded
            )
            for model in self.models
        }
        batches = [batch for _, piece in pieces for batch in piece.batches]
        evidence = Evidence(
            wearer=wearer,
            zone=zone,
            is_dated=found[0].head.is_dated,
            events_near=functools.partial(events_near, batches),
            recorded=union(span for _, piece in pieces for span in piece.recorded),
            models=self.models,
            read=read,
            epochs=join_epochs(piece.epochs for _, piece in pieces),
        )
        return result_of(evidence, self.thresholds)


def _warn_of_overlaps(pieces: list[tuple[Found, Piece]]) -> Iterator[str]:
    """Warn of each recording that overlaps those of earlier files, and name the first of those."""
    named = set[int]()
    for number, (later, piece) in enumerate(pieces):
        overlaps = {
            n: spans
            for n, (each, own) in enumerate(pieces[:number])
            if each.entry != later.entry
            and each.head.end_s > later.head.start_s
            and (spans := shared(own.recorded, piece.recorded))
        }
        if minutes := minutes_in(union(span for spans in overlaps.values() for span in spans)):
            first = min(overlaps)
            earlier, row = pieces[first][0].head.row, later.head.row
            warning = f"{earlier.path} and {row.path} overlap by {minutes:g} min, counted once"
            row.warn(warning)
            if first not in named:
                named.add(first)
                earlier.warn(warning)
            yield warning
