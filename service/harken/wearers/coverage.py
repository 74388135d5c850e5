"""Adds up amounts over time, such that time which is reported twice counts once."""

import bisect
from typing import NamedTuple


class _Stretch(NamedTuple):
    start_s: float
    end_s: float
    rate_hz: float


class Coverage:
    """Where two reports overlap, the higher rate counts.

    So the total never falls, and does not depend on the order in which the reports come.
    """

    def __init__(self) -> None:
        self._stretches: list[_Stretch] = []  # in order, and never overlapping
        self.total = 0.0

    def add(self, start_s: float, end_s: float, amount: float) -> None:
        """Count an amount that is spread evenly between two times."""
        if end_s <= start_s or amount <= 0:
            return
        rate_hz = amount / (end_s - start_s)
        first = bisect.bisect_left(self._stretches, start_s, key=lambda each: each.end_s)
        last = bisect.bisect_right(self._stretches, end_s, key=lambda each: each.start_s)
        before = self._stretches[first:last]
        after: list[_Stretch] = []
        reached_s = start_s
        for old in before:
            from_s, to_s = max(old.start_s, start_s), min(old.end_s, end_s)
            _extend(after, old.start_s, from_s, old.rate_hz)
            _extend(after, reached_s, from_s, rate_hz)
            _extend(after, from_s, to_s, max(old.rate_hz, rate_hz))
            _extend(after, to_s, old.end_s, old.rate_hz)
            reached_s = to_s
        _extend(after, reached_s, end_s, rate_hz)
        self._stretches[first:last] = after
        self.total += _amount(after) - _amount(before)


def _extend(stretches: list[_Stretch], start_s: float, end_s: float, rate_hz: float) -> None:
    if end_s <= start_s:
        return
    if stretches and (stretches[-1].end_s, stretches[-1].rate_hz) == (start_s, rate_hz):
        start_s = stretches.pop().start_s
    stretches.append(_Stretch(start_s, end_s, rate_hz))


def _amount(stretches: list[_Stretch]) -> float:
    return sum((each.end_s - each.start_s) * each.rate_hz for each in stretches)
