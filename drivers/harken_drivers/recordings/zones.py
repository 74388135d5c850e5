"""Turns wall-clock times, which name no offset, into Unix times.

A wall-clock time is held as the Unix time that it would be in UTC.
"""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

NO_ZONE = "its times name no time zone, and were read as UTC; --timezone sets that"


def logger_offset(started_s: float, timezone: str | None) -> tuple[float, str]:
    """Return the seconds to take from a logger's times to get Unix times, and a note of that.

    A logger keeps the offset that was in force when it was started, which its own clock gives as
    `started_s`, however the clocks change afterwards.
    """
    if not timezone:
        return 0, NO_ZONE
    offset_s = _offset_s(started_s, ZoneInfo(timezone))
    note = f"its clock is taken to keep {_in_words(offset_s)}, which {timezone} had at its start"
    return offset_s, note


def _offset_s(wall_s: float, zone: ZoneInfo) -> float:
    return wall_s - datetime.fromtimestamp(wall_s, UTC).replace(tzinfo=zone).timestamp()


def _in_words(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
