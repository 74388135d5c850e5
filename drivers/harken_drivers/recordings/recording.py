"""A recording: a stream in a file, perhaps with labels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import NamedTuple, Self

import numpy as np

from harken_drivers.block import Block, Times, Values, rate_hz_of
from harken_drivers.recordings import spill


class LabelSpan(NamedTuple):
    """A label that holds from `start_s` up to, but not at, `end_s`."""

    start_s: float
    end_s: float
    label: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """One stream's samples in rising time, in the design's units.

    Attributes:
        format: What kind of file it came from.
        units: The unit in which the file had each sensor, and time.
        notes: What was assumed or mended in reading it.
        folders: The folder that it is in. For an app's export, that folder and the one around it.
    """

    name: str
    times: Times
    values: Values
    channels: tuple[str, ...]
    labels: tuple[LabelSpan, ...] = ()
    routines: tuple[LabelSpan, ...] = ()
    subject: str | None = None
    format: str = "harken"
    units: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    folders: tuple[PurePath, ...] = ()

    @property
    def end_s(self) -> float:
        """When the sample after the last would be due."""
        return float(self.times[-1]) + 1 / (rate_hz_of(self.times) or 1e3)

    @property
    def duration_s(self) -> float:
        """The time from the first sample to the last."""
        return float(self.times[-1] - self.times[0])

    def starting_at(self, start_s: float) -> Self:
        """Return the same recording, moved in time."""
        shift_s = float(start_s - self.times[0])

        def moved(spans: tuple[LabelSpan, ...]) -> tuple[LabelSpan, ...]:
            return tuple(LabelSpan(s.start_s + shift_s, s.end_s + shift_s, s.label) for s in spans)

        times = self.times + shift_s
        return replace(self, times=times, labels=moved(self.labels), routines=moved(self.routines))

    def blocks(self, block_s: float) -> Iterator[Block]:
        """Yield the samples in blocks that each last at most `block_s`."""
        whole = Block(self.name, self.times, self.values, self.channels)
        first = 0
        while first < len(whole):
            end = max(int(np.searchsorted(self.times, self.times[first] + block_s)), first + 1)
            yield whole.part(first, end)
            first = end
            spill.release()
