"""Follows a daemon's events from Python."""

import json
import os
from collections.abc import AsyncGenerator, Callable, Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Literal, TypeVar
from urllib.parse import parse_qsl, urlencode

if TYPE_CHECKING:
    from ssl import SSLContext

_T = TypeVar("_T")
_Names = str | Iterable[str] | None
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 5.0
_OPEN_S = 90
"""Long, because a daemon on its first start answers only once its kernels are compiled."""


class RefusedError(Exception):
    """The daemon will not send the events, and asking again would not help. The text says why."""


@dataclass(frozen=True, kw_only=True)
class Event:
    """An event. A field that its type does not have is None. Times are Unix times."""

    id: int
    type: Literal["gesture", "activity", "routine", "discovery", "stream"]
    stream: str
    model: str | None = None
    label: str | None = None
    confidence: float | None = None
    start: float | None = None
    end: float | None = None
    count: int | None = None
    steps: int | None = None
    tempo_s: float | None = None
    range_deg: float | None = None
    final: bool | None = None
    group: str | None = None
    discovery: str | None = None
    state: Literal["live", "silent", "gone"] | None = None
    time: float | None = None


def connect(
    url: str = "http://127.0.0.1:8750",
    *,
    token: str | None = None,
    stream: _Names = None,
    type: _Names = None,  # noqa: A002
    model: _Names = None,
    after: int | None = None,
    ssl: "SSLContext | None" = None,
) -> AsyncGenerator[Event, None]:
    """Yield a daemon's events for ever. After a break, resume with no gap or repeat.

    Args:
        url: Where the daemon is.
        token: By default that in `HARKEN_TOKEN`, if any.
        stream: Only the events of these streams.
        type: Only events of these types.
        model: Only the events of these models.
        after: Begin with the events that came after the one with this id, instead of now.
        ssl: For a certificate from an authority of your own.

    Raises:
        RefusedError: If the URL, the token, a filter or the daemon's certificate is wrong.
    """
    filters = {"stream": stream, "type": type, "model": model}
    return _follow(url, token or os.environ.get("HARKEN_TOKEN"), filters, after, ssl, _event_in)


def _event_in(frame: str) -> Event:
    known = {field.name for field in fields(Event)}  # a newer daemon may send more
    return Event(**{name: value for name, value in json.loads(frame).items() if name in known})


def frames(
    url: str,
    token: str | None,
    filters: dict[str, _Names],
    after: int | None,
    ssl: "SSLContext | None",
    tell: Callable[[bool], None],
) -> AsyncGenerator[str, None]:
    """Yield events as they are sent. `tell` learns of each connection, and each failure."""
    return _follow(url, token, filters, after, ssl, str, tell)


async def _follow(
    url: str,
    token: str | None,
    filters: dict[str, _Names],
    after: int | None,
    ssl: "SSLContext | None",
    read: Callable[[str], _T],
    tell: Callable[[bool], None] = lambda _: None,
) -> AsyncGenerator[_T, None]:
    """Yield what `read` makes of each event.

    It runs no other generator: after a `break`, asyncio closes all that are left at once, and one
    that is closing another then fails.
    """
    # Imported here, so that the command line does not wait for them.
    import asyncio
    from ssl import SSLCertVerificationError

    import websockets

    scheme, _, place = url.partition("?")[0].rpartition("://")
    is_secure = scheme in ("https", "wss")
    route = (
        f"{'wss' if is_secure else 'ws'}://{place.rstrip('/').removesuffix('/v1/events')}/v1/events"
    )
    query = {key: n if isinstance(n, str) else ",".join(n) for key, n in filters.items() if n}
    query = dict(parse_qsl(url.partition("?")[2])) | query
    retry_s = _FIRST_RETRY_S
    while True:
        try:
            async with websockets.connect(
                f"{route}?{urlencode(query if after is None else query | {'after': after})}",
                additional_headers={"authorization": f"Bearer {token}"} if token else {},
                ssl=(ssl or True) if is_secure else None,
                proxy=None,
                close_timeout=1,
                open_timeout=_OPEN_S,
            ) as socket:
                tell(True)
                after = int(socket.response.headers["harken-after"]) if socket.response else after
                while True:
                    frame = await socket.recv(decode=True)
                    after, retry_s = json.loads(frame)["id"], _FIRST_RETRY_S
                    yield read(frame)
        except (websockets.InvalidURI, SSLCertVerificationError) as error:
            raise RefusedError(str(error)) from None
        except websockets.InvalidStatus as error:
            if error.response.status_code < 500 and error.response.status_code != 429:
                raise RefusedError(_detail(bytes(error.response.body)) or str(error)) from None
        except (OSError, websockets.WebSocketException):
            pass
        tell(False)
        await asyncio.sleep(retry_s)
        retry_s = min(2 * retry_s, _LONGEST_RETRY_S)


def _detail(problem: bytes) -> str | None:
    try:
        return str(json.loads(problem)["detail"])
    except (ValueError, LookupError, TypeError):
        return None
