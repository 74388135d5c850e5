"""Settles a wearer's bouts from their events. Every log, page and total draws on this.

The starts and ends of all opinions cut time into pieces. Each piece goes to the opinion of the
highest rank that covers it, and neighbouring pieces with one label join into a bout. A set is
always a bout of its own. The result does not depend on the order of the events, nor on whether
some came twice, and nothing is stored: a late upload or a correction only changes the input.
"""

import enum
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from msgspec.structs import replace
from pydantic import BaseModel, Field

from harken.bouts.opinions import Opinion, opinions_in
from harken.bouts.sets import CorrectionOf, true_sets, uncorrected
from harken.events import Fields
from harken_models.interface import Specificity

_SURE = 0.5
"""A name that is less often right than this loses to a label that says less."""

_UNANNOUNCED_S = 15.0
"""An activity that goes on is announced again within this time."""

_SLIVER_S = 2.0
"""Models differ by this much on when something began. What is left over is no bout of its own."""

_TOUCHING_S = 0.001


class Bout(BaseModel):
    """A stretch of one wearer's time with one label. A wearer's bouts never overlap."""

    label: str = Field(description="What the wearer did; `unknown` if no model could say.")
    traits: tuple[str, ...] = Field(description="The label's traits, such as `rest` or `gait`.")
    start: float
    end: float
    steps: int | None = Field(description="The steps taken in it; null if none are counted.")
    count: int | None = Field(description="Its repetitions if it is a set, and otherwise null.")
    tempo_s: float | None = Field(description="In a set: the time from one repetition to the next.")
    range_deg: float | None = Field(
        description="In a set: the median range of motion; at most 180."
    )
    confidence: float = Field(description="How sure its model is, from 0 to 1.")
    stream: str = Field(description="The stream that gave most of it.")
    model: str = Field(description="The model that gave most of it.")
    final: bool = Field(description="False while it goes on. A later event may still change it.")


class _Rank(enum.IntEnum):
    """Movement that any one sensor shows outranks the stillness of another."""

    NOT_WORN = enum.auto()
    UNKNOWN = enum.auto()
    UNSURE_NAME = enum.auto()
    ANY_REST = enum.auto()
    ANY_EXERTION = enum.auto()
    NAMED_REST = enum.auto()
    NAMED_EXERTION = enum.auto()
    SET = enum.auto()


@dataclass
class _Piece:
    start_s: float
    end_s: float
    winner: Opinion
    steps: float | None = None
    is_open: bool = False


def settle(
    wearer: str,
    events: Iterable[Fields],
    correction_of: CorrectionOf = uncorrected,
    span_s: tuple[float, float] = (-math.inf, math.inf),
) -> list[Bout]:
    """Return the bouts in the order of time, cut to a span. Only an open one may have no length."""
    return bouts_from(wearer, opinions_in(events), correction_of, span_s)


def bouts_from(
    wearer: str, opinions: list[Opinion], correction_of: CorrectionOf, span_s: tuple[float, float]
) -> list[Bout]:
    """Do as `settle` does, for one who has gathered the events' opinions already."""
    # A hand takes its poses in the midst of whatever its wearer is doing.
    whole_body = [each for each in opinions if "pose" not in each.traits]
    return bouts_of_all(wearer, whole_body, correction_of, span_s)


def bouts_of_all(
    wearer: str, opinions: list[Opinion], correction_of: CorrectionOf, span_s: tuple[float, float]
) -> list[Bout]:
    """Settle some opinions, poses too."""
    activities = [each for each in opinions if each.count is None]
    pieces = _pieces([*activities, *true_sets(wearer, opinions, correction_of)], span_s)
    _give_away_slivers(pieces)
    # The steps are rounded as a running sum, so that none is lost between bouts or at midnight.
    steps = sum(piece.steps or 0 for piece in pieces if piece.start_s < span_s[0])
    bouts = []
    for run in _runs(piece for piece in pieces if span_s[0] <= piece.start_s < span_s[1]):
        counted = [piece.steps for piece in run if piece.steps is not None]
        before, steps = steps, steps + sum(counted)
        bouts.append(_bout_of(run, round(steps) - round(before) if counted else None))
    return bouts


def _pieces(opinions: list[Opinion], cuts_s: tuple[float, float]) -> list[_Piece]:
    present_s = _present_s(opinions)
    opinions = [
        replace(each, end=present_s) if _goes_on(each, present_s) else each for each in opinions
    ]
    waiting = sorted(opinions, key=lambda each: each.key, reverse=True)
    edges_s = {*cuts_s, *(s for each in opinions for s in (each.start, each.end))}
    pieces, covering = [], list[Opinion]()
    for start_s, end_s in itertools.pairwise(sorted({*edges_s, math.inf})):
        while waiting and waiting[-1].start <= start_s:
            covering.append(waiting.pop())
        if start_s == present_s and (going_on := [o for o in covering if _goes_on(o, present_s)]):
            pieces.append(_piece(start_s, start_s, going_on))
            pieces[-1].is_open = True
        if covering := [each for each in covering if each.end > start_s]:
            pieces.append(_piece(start_s, end_s, covering))
    return pieces


def _present_s(opinions: list[Opinion]) -> float:
    """Return the latest time that is known, leaving out a recording that is dated far ahead."""
    open_s = max((each.end for each in opinions if not each.final), default=-math.inf)
    return max((o.end for o in opinions if o.end <= open_s + _UNANNOUNCED_S), default=open_s)


def _goes_on(opinion: Opinion, present_s: float) -> bool:
    return not opinion.final and opinion.end >= present_s - _UNANNOUNCED_S


def _piece(start_s: float, end_s: float, covering: list[Opinion]) -> _Piece:
    # Few models can tell that a device was put down. The others would call its wearer seated.
    put_down = {each.stream for each in covering if "not_worn" in each.traits}
    heeded = [o for o in covering if o.stream not in put_down or "not_worn" in o.traits]
    winner = max(heeded, key=_strength)
    steps = [o.steps_until(end_s) - o.steps_until(start_s) for o in heeded if o.steps is not None]
    return _Piece(start_s, end_s, winner, max(steps) if steps and winner.count is None else None)


def _strength(opinion: Opinion) -> tuple[_Rank, float]:
    rank = _rank_of(opinion)
    # The earlier of two sets keeps their overlap, so that neither is ever cut in two.
    return rank, -opinion.start if rank == _Rank.SET else opinion.confidence


def _rank_of(opinion: Opinion) -> _Rank:
    traits, specificity = opinion.traits, opinion.specificity
    if opinion.count is not None:
        return _Rank.SET
    if "not_worn" in traits or specificity == Specificity.NOTHING:
        return _Rank.NOT_WORN if "not_worn" in traits else _Rank.UNKNOWN
    if specificity < Specificity.NAME:
        return _Rank.ANY_REST if "rest" in traits else _Rank.ANY_EXERTION
    # A walk of a few steps is never very sure, and no other sensor's stillness disproves it.
    if opinion.confidence < _SURE and opinion.steps is None:
        return _Rank.UNSURE_NAME
    return _Rank.NAMED_REST if "rest" in traits else _Rank.NAMED_EXERTION


def _give_away_slivers(pieces: list[_Piece]) -> None:
    runs = list(_runs(pieces))
    for place, run in enumerate(runs):
        length_s, winner = run[-1].end_s - run[0].start_s, run[0].winner
        is_left_over = length_s < min(_SLIVER_S, winner.length_s)
        if not is_left_over or run[-1].is_open or winner.count is not None:
            continue
        before = [r[-1] for r in runs[max(place - 1, 0) : place] if _touch(r[-1], run[0])]
        after = [r[0] for r in runs[place + 1 : place + 2] if _touch(run[-1], r[0])]
        takers = [each.winner for each in before + after if each.winner.count is None]
        for piece in run:
            if takers and not piece.steps:
                piece.winner, piece.steps = takers[0], None


def _touch(earlier: _Piece, later: _Piece) -> bool:
    return later.start_s - earlier.end_s < _TOUCHING_S


def _runs(pieces: Iterable[_Piece]) -> Iterator[list[_Piece]]:
    """Yield the pieces of each bout."""
    run: list[_Piece] = []
    for piece in pieces:
        if run and not (_touch(run[-1], piece) and _are_alike(run[-1].winner, piece.winner)):
            yield run
            run = []
        run.append(piece)
    if run:
        yield run


def _are_alike(one: Opinion, other: Opinion) -> bool:
    if one.count is None and other.count is None:
        return one.label == other.label
    return one is other


def _bout_of(run: list[_Piece], steps: int | None) -> Bout:
    start_s, end_s = run[0].start_s, run[-1].end_s
    leader = max((piece.winner for piece in run), key=lambda each: each.shared_s(start_s, end_s))
    return Bout(
        label=leader.label,
        traits=leader.traits,
        start=start_s,
        end=end_s,
        steps=steps,
        count=leader.count_between(start_s, end_s),
        tempo_s=leader.tempo_s,
        range_deg=leader.range_deg,
        confidence=leader.confidence,
        stream=leader.stream,
        model=leader.model,
        final=not any(piece.is_open for piece in run),
    )
