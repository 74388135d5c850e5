"""Finds each next repetition of a rhythm."""

import math

import numpy as np

from harken_models.kernels import kernel
from harken_models.sets.shapes import PARTS, energy_of, likeness, read_shape, rigid_likeness_at
from harken_models.signal.arrays import Doubles

SHORTEST, _LONGEST = 0.55, 1.8
"""A repetition lasts between these shares of the period."""

OVERLAP = 0.15
_PACE_COST, _GAP_COST = 0.3, 0.15
_LENGTH_STEP = 1.1

_LEAST, _STRICTEST, _LEEWAY = 0.62, 0.82, 2.5
"""A repetition may be `_LEEWAY` times as unlike the template as is usual, within these bounds."""


def least_likeness(usual: float) -> float:
    """Return the likeness that a repetition needs, in a set whose others have `usual`."""
    return min(max(1 - _LEEWAY * (1 - usual), _LEAST), _STRICTEST)


@kernel
def next_repetition(
    sums: Doubles,
    cursor: float,
    template: Doubles,
    period: float,
    reach: float,
    least: float,
    wait: float,
) -> tuple[float, float, float]:
    """Return the first, the end and the likeness of the next repetition after a place.

    It ends within `reach` of the place. The likeness is -1 if there is none as like as `least`, or
    if the best is not yet followed by `wait` frames.
    """
    shape, energy = np.empty((PARTS + 1, sums.shape[1])), energy_of(template)
    best_first = best_end = 0.0
    best_likeness, best_score = -1.0, -np.inf
    step, last = max(period / PARTS, 0.5), min(cursor + reach, len(sums) - 1.0)
    earliest, latest = max(cursor - OVERLAP * period, 0.0), last - wait
    ends = int((last - cursor - SHORTEST * period) / step + 1)
    for number in range(ends - 1, -1, -1):
        # Eight steps tie with half a period, so how this rounds decides a few of a model's cuts.
        end = last - number * step
        if best_likeness >= least and end > best_end + 0.5 * period:
            break  # whatever comes now is the one after
        if best_likeness < least and end > latest:
            break
        # Where did the repetition that ends here most likely begin?
        first, rigid, cost, length = 0.0, -np.inf, 0.0, min(SHORTEST * period, end - earliest)
        pace = math.log(length / period)
        while length <= min(_LONGEST * period, end - earliest):
            # An odd length, or a gap before it, makes a repetition less likely.
            gap = min(abs(end - length - cursor) / period, 1.0)
            its_cost = _PACE_COST * abs(pace) + _GAP_COST * gap
            if 1 - its_cost > rigid - cost:  # or not even a perfect likeness would do
                its = rigid_likeness_at(sums, end - length, end, template, energy, shape)
                if its - its_cost > rigid - cost:
                    first, rigid, cost = end - length, its, its_cost
            length, pace = length * _LENGTH_STEP, pace + math.log(_LENGTH_STEP)
        if (1 + rigid) / 2 - cost <= best_score:
            continue
        read_shape(sums, first, end, shape)
        alike = likeness(template, shape)
        score = (alike + rigid) / 2 - cost
        if alike >= least and score > best_score:
            if end > latest:
                return first, end, -1.0
            best_first, best_end, best_likeness, best_score = first, end, alike, score
    return best_first, best_end, best_likeness


def lead_in(sums: Doubles, first: float, template: Doubles, period: float) -> int:
    """Return how many parts before a repetition are like the template's last ones."""
    if not (most := int(first / period * PARTS + 0.5)):
        return 0
    shape, energy = np.empty_like(template), energy_of(template)
    read_shape(sums, first - period, first, shape)
    apart = shape - template
    squares = np.square(apart[PARTS - 1 : 0 : -1] + apart[PARTS]).sum(axis=1)
    gains = 0.7 * energy - np.minimum(squares[:most], 3 * energy)
    return int(np.append(0, gains.cumsum()).argmax())
