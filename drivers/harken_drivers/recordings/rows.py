"""Turns a file's rows into recordings: one for each subject and each restart, in order of time."""

import itertools
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harken_drivers.block import Times, Values, rate_hz_of
from harken_drivers.recordings.recording import LabelSpan, Recording
from harken_drivers.recordings.text import mend_encoding

TEXT_COLUMNS = ("label", "routine", "subject")

_Indices = NDArray[np.int64]


class TextColumn:
    """A column of few different texts, kept as a number for each row. The empty text is 0."""

    def __init__(self, clean: Callable[[str], str] = str) -> None:
        self._clean = clean
        self._numbers = {"": 0}
        self._parts: list[NDArray[np.int32]] = []

    def extend(self, cells: Sequence[str], notes: set[str]) -> None:
        """Add the next rows."""
        numbers = {}
        for cell in dict.fromkeys(cells):
            text = unicodedata.normalize("NFC", self._clean(mend_encoding(cell, notes).strip()))
            numbers[cell] = self._numbers.setdefault(text, len(self._numbers))
        self._parts.append(np.array([numbers[cell] for cell in cells], np.int32))

    @property
    def texts(self) -> list[str]:
        """The text that each number stands for."""
        return list(self._numbers)

    @property
    def numbers(self) -> NDArray[np.int32]:
        """Each row's number."""
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]


@dataclass
class Rows:
    """The rows of one file, as they stand in it."""

    times: Times
    values: Values
    channels: tuple[str, ...]
    texts: dict[str, TextColumn]
    notes: set[str]

    def recordings(self, name: str) -> list[Recording]:
        """Return the recordings, named apart by their subjects where there are several."""
        by_subject = self._by_subject()
        parts = [(who, part) for who, rows in by_subject.items() for part in self._in_order(rows)]
        return [
            self._recording(f"{name}-{who}" if who and len(by_subject) > 1 else name, who, part)
            for who, part in parts
        ]

    def _by_subject(self) -> dict[str, _Indices]:
        rows = np.arange(len(self.times))
        if "subject" not in self.texts:
            return {"": rows}
        subjects = self.texts["subject"]
        # A subject that is written once holds for the rows below it.
        named = np.flatnonzero(subjects.numbers)
        if not len(named):
            return {"": rows}
        numbers = subjects.numbers[named[np.maximum(named.searchsorted(rows, "right") - 1, 0)]]
        return {subjects.texts[number]: rows[numbers == number] for number in np.unique(numbers)}

    def _in_order(self, rows: _Indices) -> list[_Indices]:
        """Sort rows and drop repeats, unless they are several recordings over the same times."""
        steps = np.diff(self.times[rows])
        if np.all(steps > 0):
            return [rows]
        ordered = rows[np.argsort(self.times[rows], kind="stable")]
        times, values = self.times[ordered], self.values[ordered].view(np.int32)
        repeats = (times[1:] == times[:-1]) & np.all(values[1:] == values[:-1], axis=1)
        ordered = ordered[np.append(True, ~repeats)]

        restarts = np.flatnonzero(steps < 0) + 1
        if len(restarts) and _interleave(rows[restarts], ordered):
            self.notes.add(f"time starts again {len(restarts)} times; each part is a recording")
            return np.split(rows, restarts)
        if len(restarts):
            self.notes.add("its rows were out of order and have been sorted by time")
        if repeats.any():
            self.notes.add(f"{repeats.sum()} repeated rows were left out")
        return [ordered]

    def _recording(self, name: str, subject: str, rows: _Indices) -> Recording:
        untouched = len(rows) == len(self.times) and bool(np.all(np.diff(rows) == 1))
        times = self.times if untouched else self.times[rows]
        return Recording(
            name=name,
            times=times,
            values=self.values if untouched else self.values[rows],
            channels=self.channels,
            labels=self._spans("label", rows, times),
            routines=self._spans("routine", rows, times),
            subject=subject or None,
            notes=tuple(sorted(self.notes)),
        )

    def _spans(self, column: str, rows: _Indices, times: Times) -> tuple[LabelSpan, ...]:
        if column not in self.texts:
            return ()
        numbers, texts = self.texts[column].numbers[rows], self.texts[column].texts
        step_s = 1 / (rate_hz_of(times) or 1e3)
        spans = []
        for first, end in itertools.pairwise([0, *np.flatnonzero(np.diff(numbers)) + 1, len(rows)]):
            # A label lasts until the next sample, but not across a gap.
            follows = end < len(rows) and times[end] - times[end - 1] <= 3 * step_s
            end_s = times[end] if follows else times[end - 1] + step_s
            if numbers[first]:
                spans.append(LabelSpan(float(times[first]), float(end_s), texts[numbers[first]]))
        return tuple(spans)


def _interleave(restarts: _Indices, ordered: _Indices) -> bool:
    """Whether sorting would shuffle a few long parts into each other, sample by sample."""
    if len(restarts) > len(ordered) / 20:
        return False
    parts = restarts.searchsorted(ordered, "right")
    return bool(np.count_nonzero(np.diff(parts)) > 4 * len(restarts) + 4)
