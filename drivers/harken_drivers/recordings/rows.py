"""Turns a file's rows into recordings: one for each subject and each restart, in order of time."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import Times, rate_hz_of
from harken_drivers.recordings import retiming, spill
from harken_drivers.recordings.recording import LabelSpan, Recording
from harken_drivers.recordings.table import Texts
from harken_drivers.sensors import Readings

Rows = NDArray[np.int64] | slice
"""A slice where it can be, so that a long and tidy file is not copied."""


def recordings_in(rows: Recording, texts: Mapping[str, Texts]) -> Iterator[Recording]:
    """Yield the recordings in rows as a file has them, named apart by their subjects if several."""
    labelling = dict(texts)
    by_subject = rows_of_each(labelling.pop("subject", None))
    for subject, own in by_subject.items():
        notes = set(rows.notes)
        for part, in_order in _in_order(Readings(rows.times, rows.values), own, notes):
            fresh = retiming.fresh_rows(in_order, notes)
            times = retiming.even_times(in_order[fresh], notes)
            spans = {
                role: spans_of(each.at(part).at(fresh), times) for role, each in labelling.items()
            }
            yield replace(
                rows,
                name=f"{rows.name}-{subject}" if subject and len(by_subject) > 1 else rows.name,
                times=times,
                values=rows.values[part][fresh],
                labels=spans.get("label", rows.labels),
                routines=spans.get("routine", ()),
                subject=subject or rows.subject,
                notes=tuple(sorted(notes)),
            )


def tidied(readings: Readings, notes: set[str]) -> Readings:
    """Return one sensor's readings in order, without repeats, and with no two at one time."""
    fresh = retiming.fresh_rows(readings.times, notes)
    readings = Readings(kept := readings.times[fresh], readings.values[fresh])
    if np.all(kept[1:] > kept[:-1]) and not retiming.are_bunched(kept):
        spill.release()
        return readings
    times = spill.GrowingArray(np.float64)
    values = spill.GrowingArray(readings.values.dtype.type, readings.values.shape[1])
    for first, end in itertools.pairwise(_cuts(readings.times)):
        order, in_order = _ordered(readings, np.arange(first, end), notes)
        times.extend(retiming.even_times(in_order, notes))
        values.extend(readings.values[order])
        spill.release()
    return Readings(times.done(), values.done())


def _cuts(times: Times) -> list[int]:
    """Cut a long recording where no row belongs on the other side, so as to sort it in pieces."""
    step = spill.ROWS_AT_ONCE
    nearby = ((n, times[n - 1 : n + step - 1]) for n in range(step, len(times) - step, step))
    edges = [0, *(n + int(np.argmax(some[1:] > some[:-1])) for n, some in nearby), len(times)]
    latest_before = np.maximum.accumulate(np.maximum.reduceat(times, edges[:-1]))[:-1]
    earliest_after = np.minimum.accumulate(np.minimum.reduceat(times, edges[:-1])[::-1])[::-1][1:]
    return [0, *itertools.compress(edges[1:-1], latest_before < earliest_after), len(times)]


def spans_of(texts: Texts, times: Times) -> tuple[LabelSpan, ...]:
    """Return the spans of a column of labels."""
    numbers = texts.numbers
    if np.any(times[1:] < times[:-1]):
        order = np.argsort(times, kind="stable")
        numbers, times = numbers[order], times[order]
    step_s, spans = 1 / (rate_hz_of(times) or 1e3), []
    changes = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
    for first, end in itertools.pairwise([0, *changes, len(times)]):
        # A label lasts until the next sample, but not across a gap.
        follows = end < len(times) and times[end] - times[end - 1] <= 3 * step_s
        end_s = times[end] if follows else times[end - 1] + step_s
        if numbers[first]:
            spans.append(LabelSpan(float(times[first]), float(end_s), texts.names[numbers[first]]))
    return tuple(spans)


def rows_of_each(owners: Texts | None) -> dict[str, Rows]:
    """Return the rows of each subject or device. One that is named once holds for those below."""
    if owners is None or len(owners.names) <= 2:
        return {owners.names[-1] if owners else "": slice(None)}
    named, rows = np.flatnonzero(owners.numbers), np.arange(len(owners.numbers))
    if not len(named):
        return {"": slice(None)}
    numbers = owners.numbers[named[np.maximum(named.searchsorted(rows, "right") - 1, 0)]]
    order = np.argsort(numbers, kind="stable")
    present, firsts = np.unique(numbers[order], return_index=True)
    groups = np.split(order, firsts[1:])
    return {owners.names[n]: own for n, own in zip(present, groups, strict=True)}


def _in_order(readings: Readings, own: Rows, notes: set[str]) -> Sequence[tuple[Rows, Times]]:
    """Put rows in order, unless they are several recordings over the same times."""
    times = readings.times[own]
    if np.all(times[1:] > times[:-1]):
        return [(own, times)]
    rows, restarts = np.arange(len(readings.times))[own], np.flatnonzero(times[1:] < times[:-1]) + 1
    of_sorting: set[str] = set()
    ordered, in_order = _ordered(readings, rows, of_sorting)
    if len(restarts) and _interleave(rows[restarts], ordered):
        # Beside true restarts, the small steps back may be late packets.
        far = restarts[times[restarts - 1] - times[restarts] > retiming.LONGEST_DELAY_S]
        parts = np.split(rows, far if len(far) else restarts)
        notes.add(f"time starts again {len(parts) - 1} times; each part is a recording")
        return [each for part in parts for each in _in_order(readings, part, notes)]
    notes |= of_sorting
    return [(ordered, in_order)]


def _ordered(
    readings: Readings, rows: NDArray[np.int64], notes: set[str]
) -> tuple[NDArray[np.int64], Times]:
    """Return rows and their rising times: sorted, unless it is the times that are wrong."""
    of_sorting: set[str] = set()
    ordered = _sorted(readings, rows, of_sorting)
    if retiming.have_late_packets(readings.times[rows], readings.times[ordered]):
        return rows, retiming.without_delays(readings.times[rows], notes)
    notes |= of_sorting
    return ordered, readings.times[ordered]


def _sorted(readings: Readings, rows: NDArray[np.int64], notes: set[str]) -> NDArray[np.int64]:
    ordered = rows[np.argsort(readings.times[rows], kind="stable")]
    if np.any(ordered != rows):
        notes.add("its rows were out of order, and have been sorted by time")
    times = readings.times[ordered]
    is_same = times[1:] == times[:-1]
    sharing = np.flatnonzero(np.append(is_same, False) | np.append(False, is_same))
    whole = np.column_stack([times[sharing], readings.values[ordered[sharing]]])
    as_bytes = whole.view(f"V{whole.itemsize * whole.shape[1]}")[:, 0]
    _, firsts = np.unique(as_bytes, return_index=True)
    if repeats := len(sharing) - len(firsts):
        notes.add(f"{repeats} repeated rows were left out")
    return np.delete(ordered, np.delete(sharing, firsts))


def _interleave(restarts: NDArray[np.int64], ordered: NDArray[np.int64]) -> bool:
    """Whether sorting would shuffle a few long parts into each other, sample by sample."""
    if len(restarts) > len(ordered) / 20:
        return False
    parts = restarts.searchsorted(ordered, "right")
    return bool(np.count_nonzero(np.diff(parts)) > 4 * len(restarts) + 4)
