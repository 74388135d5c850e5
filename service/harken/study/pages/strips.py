"""Lays a wearer's days out on one axis of clock time, as the paths of SVG.

The axis has a fixed number of cells, and each shows what held at its middle. So a page's size does
not grow with the number of bouts. Labels differ in shape as well as in colour, for print in grey.
"""

import bisect
import datetime as dt
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from harken.study.records import STRIP_STEP_S, WearerDay
from harken.wearers.day import Day
from harken_models.interface import Span, Spans, union, within, without

CELLS = 1440
_DAY_S = 86400
_TICKS_S = (15, 60, 300, 900, 1800, 3600, 7200, 10800)
_MOST_TICKS = 8

# A strip's lanes, from the top, in the units of its height.
_INTENSITY, _BOUTS, _REST, _WHOLE = (0, 30), (32, 52), (54, 59), (0, 60)
_THRESHOLDS_HIGH = 3
"""The lane of intensity is this many times as high as the threshold of MVPA."""


class Look(NamedTuple):
    """A label's colour, and the quarters of its lane between which it is drawn, from the top."""

    colour: str
    top: int
    bottom: int


# The colours are Okabe and Ito's, which colour-blind readers can tell apart.
_USUAL_LOOKS = {
    "stationary": Look("#a9b6c0", 3, 4),
    "walking": Look("#0072b2", 2, 4),
    "active": Look("#e69f00", 1, 4),
    "running": Look("#d55e00", 0, 4),
    "unknown": Look("#777777", 2, 3),
}
_OTHER_COLOURS = ("#009e73", "#cc79a7", "#56b4e9", "#000000", "#b5a800", "#882255")
_OTHER_QUARTERS = ((0, 3), (0, 2), (1, 3), (0, 1), (1, 2))


def looks_of(labels: Iterable[str]) -> dict[str, Look]:
    """Return each label's look, the usual labels first."""
    others = [label for label in dict.fromkeys(labels) if label not in _USUAL_LOOKS]
    styles = zip(others, itertools.cycle(_OTHER_COLOURS), itertools.cycle(_OTHER_QUARTERS))
    return _USUAL_LOOKS | {label: Look(colour, *quarters) for label, colour, quarters in styles}


class _Stretch(NamedTuple):
    """A span in which the clocks do not change, and the Unix time at which they would show 0:00."""

    span: Span
    midnight_s: float


def _rows_of(day: Day) -> list[list[_Stretch]]:
    """An hour that comes twice gets a row of its own for the second time."""

    def stretch(start_s: float, end_s: float) -> _Stretch:
        shown = day.moment(start_s).replace(tzinfo=None) - dt.datetime.combine(day.date, dt.time())
        return _Stretch((start_s, end_s), start_s - shown.total_seconds())

    start_s, end_s = day.span_s
    seconds, offset = range(int(start_s), int(end_s)), day.moment(start_s).utcoffset()
    change_s = start_s + bisect.bisect(
        seconds, 0, key=lambda s: day.moment(s).utcoffset() != offset
    )
    before, after = stretch(start_s, change_s), stretch(change_s, end_s)
    again_s = change_s + after.midnight_s - before.midnight_s
    if again_s <= change_s:
        return [[before, after]]
    return [[before, stretch(again_s, end_s)], [stretch(change_s, again_s)]]


def _on_the_clock(spans: Iterable[Span], row: Sequence[_Stretch]) -> Spans:
    ordered = union(spans)
    return [
        (start_s - stretch.midnight_s, end_s - stretch.midnight_s)
        for stretch in row
        for start_s, end_s in within(ordered, stretch.span)
    ]


class Axis(NamedTuple):
    """The part of the clock that a wearer's strips show, in seconds from midnight."""

    start_s: int
    end_s: int
    tick_s: int

    @classmethod
    def of(cls, days: Sequence[WearerDay]) -> "Axis":
        """Return the whole day, or for short sessions the part of it that holds them all."""
        recorded = [
            span
            for each in days
            for row in _rows_of(each.day)
            for span in _on_the_clock(without([each.day.span_s], each.not_recorded), row)
        ]
        first_s = min((start_s for start_s, _ in recorded), default=0)
        last_s = max((end_s for _, end_s in recorded), default=_DAY_S)
        for tick_s in _TICKS_S[:-1]:
            first, last = math.floor(first_s / tick_s), math.ceil(last_s / tick_s)
            if last - first <= _MOST_TICKS:
                return cls(first * tick_s, last * tick_s, tick_s)
        return cls(0, _DAY_S, _TICKS_S[-1])

    @property
    def ticks(self) -> list[str]:
        """The times that are written along it."""
        times_s = range(self.start_s, self.end_s + 1, self.tick_s)
        texts = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in times_s]
        return texts if self.tick_s < 60 else [text[:5] for text in texts]

    def cells(self, spans: Iterable[Span]) -> Spans:
        """Return the runs of cells that some spans of the clock fill."""
        scale = CELLS / (self.end_s - self.start_s)
        runs = (
            (round((a - self.start_s) * scale), round((b - self.start_s) * scale)) for a, b in spans
        )
        return within(union(runs), (0, CELLS))


class Strip(NamedTuple):
    """What is drawn in one row: paths, and shares of the width where a pattern must not stretch."""

    recorded: str
    intensity: str
    threshold: str
    bouts: dict[str, str]
    rest: str
    not_worn: Spans
    sets: list[float]


def strips_of(day: WearerDay, axis: Axis, looks: dict[str, Look], mvpa_mg: float) -> list[Strip]:
    """Return a day's strip, and a second if the clocks went back."""
    return [_strip(day, row, axis, looks, mvpa_mg) for row in _rows_of(day.day)]


def _strip(
    day: WearerDay, row: Sequence[_Stretch], axis: Axis, looks: dict[str, Look], mvpa_mg: float
) -> Strip:
    def cells(spans: Iterable[Span]) -> Spans:
        return axis.cells(_on_the_clock(spans, row))

    def path(spans: Iterable[Span], top: float, bottom: float) -> str:
        return "".join(f"M{a} {top:g}H{b}V{bottom:g}H{a}" for a, b in cells(spans))

    def lane_of(look: Look) -> tuple[float, float]:
        quarter = (_BOUTS[1] - _BOUTS[0]) / 4
        return _BOUTS[0] + quarter * look.top, _BOUTS[0] + quarter * look.bottom

    by_label = defaultdict[str, Spans](list)
    for bout in day.bouts:
        if "not_worn" not in bout.traits:
            by_label[bout.label].append((bout.start, bout.end))
    bars, foot = _bars_of(day, mvpa_mg), _INTENSITY[1]
    sets = [_on_the_clock([(each.start, each.end)], row) for each in day.sets]
    width_s = axis.end_s - axis.start_s
    return Strip(
        recorded=path(without([day.day.span_s], day.not_recorded), *_WHOLE),
        intensity="".join(path(spans, foot - height, foot) for height, spans in bars.items()),
        threshold="".join(
            f"M{a} {foot - foot // _THRESHOLDS_HIGH}H{b}" for a, b in cells(day.worn)
        ),
        bouts={label: path(spans, *lane_of(looks[label])) for label, spans in by_label.items()},
        rest=path(day.rest, *_REST),
        not_worn=[(a / CELLS, b / CELLS) for a, b in cells(day.not_worn)],
        sets=[(sum(parts[0]) / 2 - axis.start_s) / width_s for parts in sets if parts],
    )


def _bars_of(day: WearerDay, mvpa_mg: float) -> dict[int, Spans]:
    """Return the time in which the bar of intensity has each height."""
    bars, start_s = defaultdict[int, Spans](list), day.day.span_s[0]
    for step, enmo_mg in enumerate(day.enmo_mg):
        share = min((enmo_mg or 0) / (_THRESHOLDS_HIGH * mvpa_mg), 1)
        if height := round(share * _INTENSITY[1]):
            from_s = start_s + step * STRIP_STEP_S
            bars[height] += within(day.worn, (from_s, from_s + STRIP_STEP_S))
    return bars
