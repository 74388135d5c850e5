"""Decides whether some repetitions are the start of a set, or only a rhythm of daily life.

They must be many and alike enough. If their manner is that of a gait, a toothbrush or a meal, more
is asked of them. What begins as a set is not judged again.
"""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Sequence

import numpy as np

from harken_models.events import UNKNOWN
from harken_models.sets.settings import Repetitions
from harken_models.signal.arrays import Doubles
from harken_models.signal.segments import Manner
from harken_models.stages.base import Verdict

MOST_HELD = 20
"""No more are judged together. A gait that has gone on so long gets no further chance to pass."""

_FEWEST_UNKNOWN = 4
_CLEARLY_ALIKE = 0.85
"""Movement that has no name is announced as a set only if it repeats often and clearly."""

_LOOSE = 0.72
_UNEVEN = 0.15
"""Daily life is full of rhythms as loose as `_LOOSE`, most of them quick and uneven."""

_MOST_UNLIKE, _MOST_UNEVEN, _LONGEST_WEIGHED_S = -0.05, 0.7, 3
"""No one repetition counts for or against a set by more than it would at these."""

_SUSPECT, _SUSPECT_IF_LIKELY = 0.4, 0.15
"""Repetitions have a manner if more than this share of them do."""

_FEWEST_STRIDES = 8
"""So many, that began no set, are remembered as a walk."""

_DOUBT_IF_TAUGHT = 0.25
_DOUBT_IF_NOT: dict[Manner, float] = {"hurry": 0.05, "jump": 0.2, "stroll": 0.12}
"""What moves like a gait must be `unknown` with less than this probability."""

_MOST_REACHES = 13
"""A lift has shown itself by then, and a meal would get one chance after another."""

_UNSURE = 0.4
"""A model that never saw a meal is seldom sure of its label. That counts so much as doubt."""

_FAINTEST_TRAVEL, _FULL_TRAVEL, _MOST_MEAN_UNEVEN = 0.03, 0.8, 0.35
"""Beyond these, nothing is more or less like a meal."""

_OF_MEALS = ((-2.4, 0.35), (0.25, 0.1), (-1.35, 0.57), (0.25, 0.11))
"""The mean and the deviation of each sign, in the meals of half of the people of WISDM."""

_LEAST_LIKE_A_MEAL = -1.0
"""Any lower refuses more soups, and more slow lifts with them."""


def is_a_set(
    held: Sequence[Verdict], shares: Doubles, label: str, settings: Repetitions, *, walked: bool
) -> bool:
    """Whether some repetitions, whose mean `shares` vote for a label, begin a set.

    `walked` if a walk led to it.
    """
    if label == UNKNOWN:
        if settings.background or len(held) < _FEWEST_UNKNOWN:
            return False
        is_clear = statistics.median(each.likeness for each in held) >= _CLEARLY_ALIKE
        return is_clear and _manner_allows(held, shares, label, settings, walked=walked)
    return (
        len(held) >= settings.fewest
        and _manner_allows(held, shares, label, settings, walked=walked)
        and _evidence(held) >= settings.evidence
    )


def _manner_allows(
    held: Sequence[Verdict], shares: Doubles, label: str, settings: Repetitions, *, walked: bool
) -> bool:
    has_chance = len(held) < MOST_HELD
    unknown, surest = float(shares[-1]), float(shares[:-1].max())
    if not settings.reads_manners:
        may_be = has_chance and settings.gaits and unknown < _DOUBT_IF_TAUGHT
        return may_be or not _are_strides(held)
    is_sure = settings.background or surest > 0.5
    if gait := _gait_of(held, is_likely=walked or not is_sure):
        # Only a model that has learnt what is no set may have a say on a gait it was not taught.
        if (label, gait) in settings.lookalikes:
            may_be = unknown < _DOUBT_IF_TAUGHT and is_sure
        else:
            # A label that stands for any exercise would take in a smooth walk too.
            is_walk = gait == "hurry" and (walked or len(shares) == 2)
            may_be = settings.background and unknown < _DOUBT_IF_NOT[gait] and not is_walk
        return has_chance and may_be
    if sum(each.manner == "reach" for each in held) > _SUSPECT * len(held):
        doubt = max(unknown if settings.background else 0, _UNSURE * (1 - surest))
        return len(held) <= _MOST_REACHES and not _is_a_meal(held, doubt)
    return True


def is_a_walk(held: Sequence[Verdict]) -> bool:
    """Whether some repetitions that began no set are surely a walk or a run."""
    is_hurried = 2 * sum(each.manner == "hurry" for each in held) > len(held)
    return len(held) >= _FEWEST_STRIDES and is_hurried


def mean_shares(repetitions: Sequence[Verdict]) -> Doubles:
    """Return the mean probability of each label."""
    rows = [each.probabilities for each in repetitions]
    return rows[0] if len(rows) == 1 else np.asarray(np.add.reduce(rows) / len(rows))


def _gait_of(held: Sequence[Verdict], *, is_likely: bool) -> Manner | None:
    """Return the gait that some repetitions may be. Less will do if a walk is likely anyway."""
    gaits = Counter(each.manner for each in held if each.manner in _DOUBT_IF_NOT)
    if gaits.total() <= (_SUSPECT_IF_LIKELY if is_likely else _SUSPECT) * len(held):
        return None
    gait = max(_DOUBT_IF_NOT, key=gaits.__getitem__)
    return "hurry" if gait == "stroll" and (is_likely or _are_strides(held)) else gait


def _are_strides(held: Sequence[Verdict]) -> bool:
    return 2 * sum(each.is_stride for each in held) > len(held)


def _is_a_meal(held: Sequence[Verdict], doubt: float) -> bool:
    """Spoonfuls are less alike and less even than slow lifts, and the hand travels.

    These signs and the model's doubt count equally, each in standard deviations from a meal's.
    """
    unlike = max(1 - statistics.median(each.likeness for each in held), 0.001)
    uneven = min(statistics.fmean(_changes_of_pace(held) or [0]), _MOST_MEAN_UNEVEN)
    travel = statistics.median(each.travel for each in held)
    travel = min(max(travel, _FAINTEST_TRAVEL), _FULL_TRAVEL)
    signs = (math.log(unlike), uneven, math.log(travel), doubt)
    scores = ((sign - mean) / spread for sign, (mean, spread) in zip(signs, _OF_MEALS, strict=True))
    return sum(scores) >= _LEAST_LIKE_A_MEAL


def _changes_of_pace(repetitions: Sequence[Verdict]) -> list[float]:
    """Return how much each time between two starts differs from the last, as a logarithm."""
    gaps_s = [b.start_s - a.start_s for a, b in itertools.pairwise(repetitions)]
    ratios = [max(b, 0.01) / max(a, 0.01) for a, b in itertools.pairwise(gaps_s)]
    return [min(abs(math.log(ratio)), _MOST_UNEVEN) for ratio in ratios]


def _evidence(repetitions: Sequence[Verdict]) -> float:
    """Add up how much more alike some repetitions are than by chance; slow ones weigh more."""
    changes = _changes_of_pace(repetitions)
    return sum(
        (max(each.likeness - _LOOSE, _MOST_UNLIKE) - _UNEVEN * change)
        * math.sqrt(min(each.end_s - each.start_s, _LONGEST_WEIGHED_S) / 2)
        for each, change in zip(repetitions, [0, 0, *changes], strict=False)
    )
