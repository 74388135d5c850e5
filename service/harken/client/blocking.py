"""The client for plain, synchronous programs."""

import datetime as dt
import json
import os
import time
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harken.client.archive import save_archive
from harken.client.connection import Connection, quoted
from harken.client.events import Event, Feed, Names, event_from, joined
from harken.errors import UsageError

if TYPE_CHECKING:
    from ssl import SSLContext

    from numpy.typing import ArrayLike

_PAGE = 10_000
_MESSAGE_S = 2.0
"""Longer messages would make the daemon wait longer before it ends the last activity."""
_MESSAGE_VALUES = 200_000
"""These fit the daemon's limit on a message."""


class Client:
    """Talks to a running daemon. It needs no asyncio, and no closing.

    Args:
        url: Where the daemon is. By default it is the one on this machine that the commands find.
        token: By default that in `HARKEN_TOKEN` or, for this machine's daemon, its owner's.
        ssl: For a certificate from an authority of your own.

    Raises:
        RefusedError: From any method, if the token or an argument is wrong, or a limit is reached.
        HarkenError: From any method, if no daemon answers or it cannot do the work just now.

    Examples:
        >>> import harken
        >>> from harken_drivers import read_recordings
        >>> client = harken.Client()
        >>> events = client.events(stream="bo", type="gesture")
        >>> (session,) = read_recordings("session.csv")
        >>> client.send("bo", session.times, session.values, session.channels)
        >>> next(events).label
        'curl'
        >>> events.close()
    """

    def __init__(
        self, url: str | None = None, *, token: str | None = None, ssl: "SSLContext | None" = None
    ) -> None:
        self._daemon = daemon = Connection({"url": url} if url else {})
        daemon.token, daemon.ssl = token or daemon.token, ssl or daemon.ssl

    def __repr__(self) -> str:
        return f"<Client of {self._daemon.url}>"

    def events(
        self,
        *,
        stream: Names = None,
        type: Names = None,  # noqa: A002
        model: Names = None,
        wearer: str | None = None,
        after: int | None = None,
        timeout_s: float | None = None,
    ) -> Generator[Event, None, None]:
        """Yield the events from this call on. After a break, resume with no gap or repeat.

        Args:
            stream: Only the events of this stream, or of these.
            type: Only events of this type, or of these.
            model: Only the events of this model, or of these.
            wearer: Only the events of this wearer, on whichever stream they wore at the time.
            after: Begin with the events that came after the one with this id, instead of now.
            timeout_s: Stop once no event has come for so long. By default it never stops.
        """
        daemon = self._daemon
        feed = Feed(daemon.url, daemon.token, joined(stream, type, model, wearer), daemon.ssl)
        if (now_id := feed.newest_id()) is None:
            raise daemon.absent()
        return feed.follow_blocking(now_id if after is None else after, timeout_s)

    def history(
        self,
        *,
        stream: Names = None,
        type: Names = None,  # noqa: A002
        model: Names = None,
        wearer: str | None = None,
        since: float | dt.datetime | None = None,
        until: float | dt.datetime | None = None,
    ) -> list[Event]:
        """Return all the stored events that match, oldest first.

        Args:
            stream: Only the events of this stream, or of these.
            type: Only events of this type, or of these.
            model: Only the events of this model, or of these.
            wearer: Only the events of this wearer, on whichever stream they wore at the time.
            since: Leave out what ended before this moment, a datetime or a Unix time.
            until: Leave out what began after this moment.
        """
        query: dict[str, Any] = joined(stream, type, model, wearer)
        query |= {"since": _unix_time(since), "until": _unix_time(until), "limit": _PAGE}
        found: list[Event] = []
        while True:
            after = found[-1].id if found else None
            page = self._daemon.ask("GET", "events", after=after, **query)["events"]
            found += map(event_from, page)
            if len(page) < _PAGE:
                return found

    def summary(
        self,
        wearer: str | None = None,
        *,
        date: dt.date | str | None = None,
        until: dt.date | str | None = None,
        timezone: str | None = None,
    ) -> dict[str, Any]:
        """Return a wearer's daily log, with its `status`, `steps`, `bouts`, `totals` and `sets`.

        Args:
            wearer: Whose log. It is needed if there are several wearers.
            date: The day, such as `"2026-03-29"`. By default it is today.
            until: The last day of a range that begins at `date`.
            timezone: Where the days begin, such as `"Europe/Rome"`. By default the wearer's.
        """
        query = {"wearer": wearer, "date": date, "until": until, "timezone": timezone}
        return dict(self._daemon.ask("GET", "summary", **query))

    def days(
        self,
        wearer: str | None = None,
        *,
        date: dt.date | str | None = None,
        until: dt.date | str | None = None,
        timezone: str | None = None,
    ) -> list[dict[str, Any]]:
        """Return a row for each wearer and day, as in the `days.csv` of `harken report`.

        Args:
            wearer: Only this wearer's. By default, all whom the token may see.
            date: The day, such as `"2026-03-29"`. By default it is today.
            until: The last day of a range that begins at `date`.
            timezone: Where the days begin, such as `"Europe/Rome"`. By default each wearer's.
        """
        query = {"wearer": wearer, "date": date, "until": until, "timezone": timezone}
        return list(self._daemon.ask("GET", "days", **query)["days"])

    def send(
        self, stream: str, times: "ArrayLike", values: "ArrayLike", channels: Sequence[str]
    ) -> None:
        """Add samples to a stream, which need not exist yet. There may be any number of them.

        Args:
            stream: The stream's id: 1 to 64 of `A-Z a-z 0-9 _ -`.
            times: The Unix time of each sample, in seconds.
            values: Samples by channels, in m/s² and rad/s. NaN is a dropout.
            channels: The name of each column, such as `acc_x`.
        """
        import numpy as np

        from harken_drivers.block import Block, as_values
        from harken_drivers.payloads.messages import write_samples

        seconds, samples = np.asarray(times, np.float64), np.asarray(values, np.float64)
        if seconds.ndim != 1 or samples.shape != (len(seconds), len(set(channels))):
            raise UsageError(
                "values needs a row for each time and a column for each different channel, but "
                f"times has the shape {seconds.shape}, values {samples.shape}, and there are "
                f"{len(set(channels))} channels"
            )
        whole = Block(stream, seconds, as_values(samples), tuple(channels))
        most_rows, first = _MESSAGE_VALUES // (len(channels) + 1), 0
        while first < len(whole):
            ahead = seconds[first : first + most_rows]
            end = first + max(int(np.searchsorted(ahead, ahead[0] + _MESSAGE_S)), 1)
            message = json.loads(write_samples(whole.part(first, end)))
            self._daemon.ask("POST", f"streams/{quoted(stream)}/samples", message)
            first = end

    def end(self, stream: str) -> None:
        """Say that a stream's sender has finished, so that its set or activity ends at once.

        Args:
            stream: The stream's id.
        """
        self._daemon.ask("POST", f"streams/{quoted(stream)}/end")

    def enrol(
        self, wearer: str, *, timezone: str | None = None, streams: Sequence[str] | None = None
    ) -> dict[str, Any]:
        """Make a wearer known before they send, or change one. Return them as `wearers` does.

        Args:
            wearer: Their name.
            timezone: Where their days begin, such as `"Europe/Rome"`.
            streams: The streams that they wear from now on, besides any that they have.
        """
        enrolment = {"timezone": timezone, "streams": streams}
        return dict(self._daemon.ask("PUT", f"wearers/{quoted(wearer)}", enrolment))

    def wearers(self) -> list[dict[str, Any]]:
        """Return each `wearer`, with their `timezone`, `streams`, `last_heard` and `enrolled`."""
        return list(self._daemon.ask("GET", "wearers")["details"])

    def create_token(
        self, wearer: str, *, scopes: Sequence[str] = ("send", "read"), days: float | None = None
    ) -> str:
        """Make a token that reaches one wearer's data and no other, and return its secret.

        Args:
            wearer: Whom it is for.
            scopes: What it allows, of `send`, `read` and `manage`.
            days: How long it lasts. By default, until it is revoked or its wearer is erased.
        """
        expires = None if days is None else time.time() + days * 86_400
        wish = {"wearer": wearer, "scopes": scopes, "expires": expires}
        return str(self._daemon.ask("POST", "tokens", wish)["token"])

    def archive(self, wearer: str, path: str | os.PathLike[str]) -> None:
        """Save all that is stored of a wearer, as a zip that explains itself.

        Args:
            wearer: Whose data.
            path: The file to write or replace. It appears only once the archive is whole.
        """
        save_archive(self._daemon, wearer, Path(path))

    def erase(self, wearer: str, *, revoke: bool = False) -> dict[str, Any]:
        """Erase all that is stored of a wearer, for good.

        It returns how much that was, and in `unreached` what may be left.

        Args:
            wearer: Whom to erase. The tokens that are tied to them go too.
            revoke: Also revoke the tokens that are tied to their streams.
        """
        return dict(self._daemon.ask("DELETE", f"wearers/{quoted(wearer)}", revoke=revoke))


def _unix_time(moment: float | dt.datetime | None) -> float | None:
    return moment.timestamp() if isinstance(moment, dt.datetime) else moment
