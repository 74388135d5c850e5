"""Finds the rhythm with which a set begins: its template, its period, and where it began."""

import msgspec
import numpy as np

from harken_models.sets import following
from harken_models.sets.moving import MovingFrames, backwards
from harken_models.sets.shapes import PARTS
from harken_models.signal.arrays import Doubles

LONGEST_REST_S = 6.0

ADAPTING = 0.3
"""How far each repetition moves the template, the period and the usual likeness towards its own."""

_CHANCE, _EVIDENCE = 0.65, 0.42
"""A set begins when its repetitions' likenesses add up to `_EVIDENCE` more than `_CHANCE` each."""

SHORTEST_SET_S = 4.0

_BETTER, _BETTER_THAN_BRIEF, _BRIEF_S = 0.4, 0.8, 1.0
"""A period gives way to a longer one that differs only this share as much. Brief ones are rare."""

_LONGER, _BEYOND_DOUBT = 1.5, 0.93
"""That one is at least `_LONGER` times as long. A period as alike as `_BEYOND_DOUBT` stays."""

_ALTERNATING_S, _TWIN_HALVES = 3.4, 0.55
"""A period longer than this is two repetitions, if its halves rise and sink so much alike."""


class Rhythm(msgspec.Struct):
    """What a set's repetitions are like.

    `period` counts moving frames, and `cursor` is the number of the frame at which the next
    repetition begins. A frame that changes less than `still` is still. `usual` is the likeness of
    the repetitions so far. If the set `alternates`, each period is two repetitions.
    """

    template: Doubles
    period: float
    cursor: int
    still: float
    usual: float
    alternates: bool


def find_rhythm(
    moving: MovingFrames, periods: Doubles, still: float, frame_hz: float
) -> Rhythm | None:
    """Return the rhythm of the shortest of some periods that goes back far enough, if any does."""
    candidates = periods.tolist()
    for period, alike in candidates:
        # A part of a repetition may resemble the next part, but less than the whole repeats.
        better = (1 - alike) * (_BETTER_THAN_BRIEF if period < _BRIEF_S * frame_hz else _BETTER)
        longer = (its for other, its in candidates if other > _LONGER * period)
        if alike < _BEYOND_DOUBT and any(1 - its < better for its in longer):
            continue
        if rhythm := _follow_back(moving, period, alike, still, frame_hz):
            return rhythm
    return None


def _follow_back(
    moving: MovingFrames, period: float, usual: float, still: float, frame_hz: float
) -> Rhythm | None:
    """Follow the last period's movement back in time, to where it began."""
    back = moving.backwards()
    template, reached, evidence = back.shape(0, period), period, 0.0
    longest_rest, too_long = back.longest_rest(0, period), LONGEST_REST_S * frame_hz
    while back.longest_rest(reached - 1, reached + period / 2) <= too_long:
        least = following.least_likeness(usual)
        first, end, alike = following.next_repetition(
            back.sums, reached, template, period, 1.9 * period, least, 0.0
        )
        rest = back.longest_rest(reached - 1, end) if alike >= 0 else np.inf
        # Getting into position and then waiting can pass for a first repetition.
        is_doubtful = evidence > 0 and rest > longest_rest + frame_hz and alike < usual - 0.05
        if rest > too_long or is_doubtful:
            break
        reached, longest_rest = end, max(longest_rest, rest)
        template += ADAPTING * (back.shape(first, end) - template)
        period += ADAPTING * (end - first - period)
        usual += ADAPTING * (alike - usual)
        evidence = evidence + alike - _CHANCE
    first = moving.end - reached
    lasted_s = (moving.last_number - moving.number_at(first)) / frame_hz
    if evidence < _EVIDENCE or lasted_s < SHORTEST_SET_S:
        return None

    # A repetition is cut where the set began, which need not be where the search looked.
    template = backwards(template)
    parts = following.lead_in(moving.sums, first, template, period)
    pause = longest_rest + frame_hz
    while parts and moving.longest_rest(first - parts * period / PARTS, first) > pause:
        parts -= 1
    template[:PARTS] = np.roll(template[:PARTS], parts, axis=0)
    alternates = period > _ALTERNATING_S * frame_hz and _has_twin_halves(template)
    cursor = moving.number_at(first - parts * period / PARTS)
    return Rhythm(template, period, cursor, still, usual, alternates)


def _has_twin_halves(template: Doubles) -> bool:
    """Whether the body rises and sinks twice in a period, as in a lunge left and then one right."""
    posture = template[PARTS] / (np.linalg.norm(template[PARTS]) + 1e-9)
    one, other = np.split(template[:PARTS] @ posture, 2)
    energy = one @ one + other @ other
    is_strong = energy > 0.2 * np.square(template[:PARTS]).sum()
    return bool(is_strong and 2 * (one @ other) > _TWIN_HALVES * energy)
