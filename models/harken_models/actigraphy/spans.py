"""Sets of time, as lists of spans that are in order and do not overlap."""

import bisect
import math
from collections.abc import Iterable

import numpy as np

from harken_models.actigraphy.epochs import EPOCH_S, Flags
from harken_models.signal.arrays import Times

Span = tuple[float, float]
Spans = list[Span]


def union(spans: Iterable[Span], bridged_s: float = 0.0) -> Spans:
    """Return the time that any of some spans covers, with the holes up to a length closed."""
    found: Spans = []
    for start_s, end_s in sorted(span for span in spans if span[1] > span[0]):
        if found and start_s <= found[-1][1] + bridged_s:
            found[-1] = (found[-1][0], max(found[-1][1], end_s))
        else:
            found.append((start_s, end_s))
    return found


def runs_of(start_s: Times, is_joined: Flags, length_s: float = EPOCH_S) -> Spans:
    """Return the runs of some epochs or samples. `is_joined` flags each step within a run."""
    if not len(start_s):
        return []
    firsts_s, lasts_s = start_s[np.append(True, ~is_joined)], start_s[np.append(~is_joined, True)]
    return list(zip(firsts_s.tolist(), (lasts_s + length_s).tolist(), strict=True))


def spans_of(start_s: Times, length_s: float = EPOCH_S) -> Spans:
    """Return the time that some epochs, or windows of another length, cover."""
    return runs_of(start_s, np.diff(start_s) <= length_s, length_s)


def is_within(times: Times, spans: Spans) -> Flags:
    """Flag the times that lie in any of some spans."""
    return np.asarray(np.searchsorted(np.ravel(spans), times, side="right") % 2 == 1)


def within(spans: Spans, span: Span) -> Spans:
    """Return the parts of some spans that lie in one."""
    first = bisect.bisect_right(spans, span[0], key=lambda each: each[1])
    end = bisect.bisect_left(spans, span[1], key=lambda each: each[0])
    return union((max(a, span[0]), min(b, span[1])) for a, b in spans[first:end])


def shared(spans: Spans, others: Spans) -> Spans:
    """Return the time that is in both."""
    return [part for other in others for part in within(spans, other)]


def without(spans: Spans, others: Spans) -> Spans:
    """Return the time that is in the first, and not in the second."""
    edges_s = [-math.inf, *(edge for other in others for edge in other), math.inf]
    return shared(spans, list(zip(edges_s[::2], edges_s[1::2], strict=True)))


def length_of(span: Span) -> float:
    """Return how long a span lasts, in seconds."""
    return span[1] - span[0]


def seconds_in(spans: Iterable[Span]) -> float:
    """Return how long some spans last."""
    return sum(map(length_of, spans))


def minutes_in(spans: Iterable[Span]) -> float:
    """Return how long some spans last, as a table gives it."""
    return round(seconds_in(spans) / 60, 2)
