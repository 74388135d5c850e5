"""Turns wall-clock times, which name no offset, into Unix times.

A wall-clock time is held as the Unix time that it would be in UTC. A phone's clock jumps when the
zone's clocks change, and a logger's runs on, so the offset is looked up only where time leaps.
"""

import re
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


def stated_offset(text: str) -> int | None:
    """Return the seconds in an offset such as `GMT +01:00` or `-05:00:00`, if it is one."""
    found = re.fullmatch(r"(?:GMT|UTC)? *([+-]?)(\d\d?)(?::?([0-5]\d))?(?::00)?", text)
    if not found or int(found[2]) > 14:
        return 0 if text in ("GMT", "UTC") else None
    return (-60 if found[1] == "-" else 60) * (60 * int(found[2]) + int(found[3] or 0))


def checked_offset(stated_s: int, set_s: float, timezone: str | None) -> tuple[int, str]:
    """Return the offset of a logger's clock, which was set at `set_s`, and a note of that.

    What its file states holds in any zone. But makers' programs can state a zone's standard time
    for a clock that they set to summer time, which only the zone shows.
    """
    note = f"{_KEEPS} {_in_words(stated_s)}, which the file states"
    if not timezone or not is_date_s(set_s):
        return stated_s, f"{note}; if that leaves out summer time, give --timezone"
    zone = ZoneInfo(timezone)
    offset_s = round(_offset_of(set_s, zone))
    if offset_s == stated_s:
        return stated_s, note
    if stated_s == min(_offset_of(set_s + days * _DAY_S, zone) for days in (-183, -91, 91, 183)):
        return offset_s, (
            f"{_KEEPS} {_in_words(offset_s)}, as it was set in the summer time of {timezone}, "
            f"which the file's {_in_words(stated_s)} leaves out"
        )
    return stated_s, f"{note}, though {timezone} had {_in_words(offset_s)}"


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
    if recording.logger and (stated_s := recording.logger.utc_offset_s) is not None:
        return LabelSpan(span.start_s - stated_s, span.end_s - stated_s, span.label)
    if not timezone:
        return span
    zone = ZoneInfo(timezone)
    if any(note.startswith(_KEEPS) for note in recording.notes):
        known_s = recording.utc_offset_s
        offset_s = _offset_at(recording.times[0], zone) if known_s is None else known_s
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
    return f"{_KEEPS} {_in_words(offset_s)}, which {timezone} had at its start"


def _in_words(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
