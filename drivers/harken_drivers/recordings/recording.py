"""A recording: a stream in a file, perhaps with labels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import NamedTuple, Self

import numpy as np

from harken_drivers.block import UNIX_TIMES_S, Block, Times, Values, rate_hz_of
from harken_drivers.recordings import spill


def is_date_s(time_s: float) -> bool:
    """Whether a number of seconds is so large as to be a Unix time."""
    return bool(UNIX_TIMES_S[0] / 2 < time_s < UNIX_TIMES_S[1])


class LabelSpan(NamedTuple):
    """A label that holds from `start_s` up to, but not at, `end_s`."""

    start_s: float
    end_s: float
    label: str

    def within(self, first_s: float, end_s: float) -> "LabelSpan":
        """Return the part of it that lies between two times."""
        return LabelSpan(max(self.start_s, first_s), min(self.end_s, end_s), self.label)


@dataclass(frozen=True, kw_only=True)
class LoggerFacts:
    """What a research logger's own file says beside its samples. Missing time is a gap in `times`.

    Attributes:
        device: The make and the model, such as "Axivity AX3".
        serial: The device's serial number.
        set_rate_hz: The rate that was asked of it. Its true rate shows in the times.
        utc_offset_s: How far its clock is ahead of UTC, if the file states that.
        filled: The start and end of each idle sleep, whose samples repeat the one before it.
        damaged_blocks: How many blocks, records or pages were skipped.
    """

    device: str
    serial: str
    set_rate_hz: float
    utc_offset_s: int | None = None
    filled: tuple[tuple[float, float], ...] = ()
    damaged_blocks: int = 0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Recording:
    """One stream's samples in rising time, perhaps with labels. `read_recordings` makes them.

    Attributes:
        name: The stream's id, which is made of the file's name.
        times: A time in seconds for each sample.
        values: A float32 array of samples by channels, in m/s² and rad/s. NaN is a dropout.
        channels: The name of each column of `values`.
        labels: The labelled spans, each with `start_s`, `end_s` and `label`.
        routines: The spans of routines, in the same form.
        subject: Who wore the sensor, if that is known.
        format: What kind of file it came from.
        units: The unit in which the file had each sensor, and time.
        notes: What was assumed or mended in reading it.
        folders: The folder that it is in. For an app's export, that folder and the one around it.
        logger: What a research logger's own file says of the device, its clock and its idle sleep.
        utc_offset_s: The offset that a table's first date is written with, or that it states above.

    Examples:
        >>> from harken_drivers import read_recordings
        >>> (session,) = read_recordings("session.csv")
        >>> session
        <Recording session: 49.0 s, 2,450 samples of 6 channels, 2 labelled spans>
        >>> session.labels[0]
        LabelSpan(start_s=4.0, end_s=24.0, label='curl')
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
    logger: LoggerFacts | None = None
    utc_offset_s: int | None = None

    def __repr__(self) -> str:
        whose = f" of {self.subject}" if self.subject else ""
        seconds = self.duration_s if len(self.times) else 0
        spans = "1 labelled span" if len(self.labels) == 1 else f"{len(self.labels)} labelled spans"
        return (
            f"<Recording {self.name}{whose}: {seconds:,.1f} s, {len(self.times):,} samples of "
            f"{len(self.channels)} channels, {spans}>"
        )

    @property
    def end_s(self) -> float:
        """When the sample after the last would be due."""
        return float(self.times[-1]) + 1 / (rate_hz_of(self.times) or 1e3)

    @property
    def duration_s(self) -> float:
        """The time from the first sample to the last."""
        return float(self.times[-1] - self.times[0])

    @property
    def is_dated(self) -> bool:
        """Whether its times are Unix times, and not seconds from a start that has no date."""
        return is_date_s(self.times[0])

    def starting_at(self, start_s: float) -> Self:
        """Return the same recording, moved in time."""
        shift_s = float(start_s - self.times[0])

        def moved(spans: tuple[LabelSpan, ...]) -> tuple[LabelSpan, ...]:
            return tuple(LabelSpan(s.start_s + shift_s, s.end_s + shift_s, s.label) for s in spans)

        if logger := self.logger:
            filled = tuple((first_s + shift_s, end_s + shift_s) for first_s, end_s in logger.filled)
            logger = replace(logger, filled=filled)
        times = spill.GrowingArray(np.float64)
        for rows in spill.slices(len(self.times)):
            times.extend(self.times[rows] + shift_s)
        labels, routines = moved(self.labels), moved(self.routines)
        return replace(self, times=times.done(), labels=labels, routines=routines, logger=logger)

    def blocks(self, block_s: float) -> Iterator[Block]:
        """Yield the samples in blocks that each last at most `block_s`."""
        whole = Block(self.name, self.times, self.values, self.channels)
        first = 0
        while first < len(whole):
            end = max(int(np.searchsorted(self.times, self.times[first] + block_s)), first + 1)
            yield whole.part(first, end)
            first = end
            spill.release()
