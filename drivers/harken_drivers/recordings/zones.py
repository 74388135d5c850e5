"""Turns wall-clock times, which name no offset, into Unix times.

A wall-clock time is held as the Unix time that it would be in UTC. A phone's clock jumps when the
zone's clocks change, and a logger's runs on, so the offset is looked up only where time leaps.
"""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from harken_drivers.block import Times
from harken_drivers.recordings import spill
from harken_drivers.recordings.recording import LabelSpan, Recording, is_date_s

NO_ZONE = "its times name no time zone, and were read as UTC; --timezone sets that"

_KEEPS = "its clock is taken to keep"
_LEAP_S = 20 * 60
"""No zone's clocks change by less than half an hour."""
_SLACK_S = 60
_DAY_S = 86_400


def logger_offset(started_s: float, timezone: str | None) -> tuple[float, str]:
    """Return the seconds to take from a logger's times to get Unix times, and a note of that.

    A logger keeps the offset that was in force when it was started, which its own clock gives as
    `started_s`, however the clocks change afterwards.
    """
    if not timezone:
        return 0, NO_ZONE
    offset_s = _offset_of(started_s, ZoneInfo(timezone))
    return offset_s, _note_on_kept(offset_s, timezone)


def to_unix(times: Times, timezone: str | None, notes: set[str]) -> Times:
    """Convert a file's wall-clock times in place. They must be in the order of its rows."""
    if not is_date_s(times[len(times) // 2]):  # times of day
        return times
    if not timezone:
        notes.add(NO_ZONE)
        return times
    zone, kept = ZoneInfo(timezone), set[float]()
    offset_s = _offset_of(times[0], zone)
    for run in _runs(times):
        last_s = float(times[run.stop - 1])
        for first in range(run.start, run.stop, spill.ROWS_AT_ONCE):
            times[first : min(first + spill.ROWS_AT_ONCE, run.stop)] -= offset_s
            spill.release()
        # A phone's clock may change a moment after the zone's.
        if all(offset_s != _offset_at(last_s - offset_s - ago_s, zone) for ago_s in (0, _SLACK_S)):
            kept.add(offset_s)
            if run.stop < len(times) and 0 < times[run.stop] - last_s < _DAY_S:
                continue  # a gap in a logger's samples
        if run.stop < len(times):
            offset_s = _offset_of(times[run.stop], zone, after_s=last_s - offset_s - _SLACK_S)
    notes |= {_note_on_kept(each, timezone) for each in kept} or {
        f"its times are taken to be those of {timezone}"
    }
    return times


def in_unix_time(span: LabelSpan, recording: Recording, timezone: str | None) -> LabelSpan:
    """Convert a span of wall-clock times, which are on the clock of its recording."""
    if not timezone:
        return span
    zone = ZoneInfo(timezone)
    if any(note.startswith(_KEEPS) for note in recording.notes):
        offset_s = _offset_at(recording.times[0], zone)
        return LabelSpan(span.start_s - offset_s, span.end_s - offset_s, span.label)
    start_s = span.start_s - _offset_of(span.start_s, zone, after_s=recording.times[0] - _LEAP_S)
    end_s = span.end_s - _offset_of(span.end_s, zone, after_s=start_s)
    return LabelSpan(start_s, end_s, span.label)


def _runs(times: Times) -> list[slice]:
    """Return the stretches of rows between the leaps of a clock."""
    edges = [0]
    for rows in spill.slices(len(times)):
        steps_s = np.diff(times[rows.start : rows.stop + 1])
        leaps = np.flatnonzero((steps_s > _LEAP_S) | (steps_s < -_SLACK_S))
        edges += (leaps + rows.start + 1).tolist()
    return list(map(slice, edges, [*edges[1:], len(times)]))


def _offset_of(wall_s: float, zone: ZoneInfo, after_s: float = 0) -> float:
    """Of a time that comes twice, take the first, unless that is before a given Unix time."""
    if not is_date_s(wall_s):
        return 0
    whole_s = int(wall_s)
    moment = datetime.fromtimestamp(whole_s, UTC).replace(tzinfo=zone)
    first_s, second_s = (whole_s - moment.replace(fold=fold).timestamp() for fold in (0, 1))
    return first_s if wall_s - first_s >= after_s else min(first_s, second_s)


def _offset_at(unix_s: float, zone: ZoneInfo) -> float:
    offset = datetime.fromtimestamp(int(unix_s), zone).utcoffset() if is_date_s(unix_s) else None
    return offset.total_seconds() if offset else 0


def _note_on_kept(offset_s: float, timezone: str) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    offset = f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
    return f"{_KEEPS} {offset}, which {timezone} had at its start"
