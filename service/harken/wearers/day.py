"""A day of a wearer's own time zone."""

import datetime as dt
from typing import NamedTuple

from harken.streams.settings import zone_named

LAST_DAY_S = dt.datetime(2999, 1, 1, tzinfo=dt.UTC).timestamp()
"""A sensor may give any time at all. From here on, none has a day."""

_ANNOUNCED_S = 600
"""An activity that spans midnight is announced within this time on either side of it."""


class Day(NamedTuple):
    """A date in a time zone; with None, in the daemon's own."""

    date: dt.date
    zone: dt.tzinfo | None

    @classmethod
    def of(cls, date: dt.date | None, timezone: str | None) -> "Day":
        """Return a day, by default today."""
        zone = zone_named(timezone) if timezone else None
        return cls(date or dt.datetime.now(zone).date(), zone)

    @classmethod
    def at(cls, time_s: float, timezone: str | None) -> "Day":
        """Return the day in which a Unix time lies."""
        zone = zone_named(timezone) if timezone else None
        return cls(dt.datetime.fromtimestamp(time_s, zone).date(), zone)

    @property
    def span_s(self) -> tuple[float, float]:
        """From midnight to midnight, which is not always 24 hours."""
        start = dt.datetime.combine(self.date, dt.time(), self.zone)
        return start.timestamp(), (start + dt.timedelta(days=1)).timestamp()

    @property
    def events_span_s(self) -> tuple[float, float]:
        """The times between which the events that tell of this day end."""
        start_s, end_s = self.span_s
        return start_s - _ANNOUNCED_S, end_s + _ANNOUNCED_S

    def moment(self, time_s: float) -> dt.datetime:
        """Return a Unix time as the wearer's clock shows it."""
        return dt.datetime.fromtimestamp(time_s, dt.UTC).astimezone(self.zone)

    def clock(self, time_s: float) -> str:
        """Return the time of day at a Unix time."""
        return f"{self.moment(time_s):%H:%M:%S}"
