"""The routes that give events out: from history, and live."""

import asyncio
import contextlib
import functools
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any

import msgspec
from fastapi import Depends, Query, Response, WebSocket, WebSocketDisconnect, status
from pydantic import BaseModel, Field

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router, until_closed
from harken.api.sight import Sight, TheSight
from harken.backend import History
from harken.daemon import Daemon
from harken.errors import ServiceError
from harken.events import TYPES, Filter, Numbered, json_of
from harken.hub import End, Hub, Subscription

router = api_router("events")

_PAGE, _AT_ONCE = 1000, 100
_ENDS = {
    End.TOO_SLOW: (status.WS_1013_TRY_AGAIN_LATER, "too slow"),
    End.STOPPING: (status.WS_1001_GOING_AWAY, "the daemon is stopping"),
}
_WAITING = "If none matches, wait so long for one. Without `after`, only new events then match."
_SEVERAL = "Give one, or several with commas between."
_Streams = Annotated[list[str] | None, Query(description=f"Only of these streams. {_SEVERAL}")]
_Types = Annotated[
    list[str] | None,
    Query(
        description=f"Only of these types: {', '.join(TYPES)}. {_SEVERAL} "
        "Bouts come only if they are named."
    ),
]
_Models = Annotated[list[str] | None, Query(description=f"Only of these models. {_SEVERAL}")]
_Id = Annotated[int | None, Query(ge=0, le=2**53, description="Only events with a higher id.")]
_Heartbeat = Annotated[
    float | None,
    Query(
        ge=1,
        le=3600,
        description='Also send `{"type": "heartbeat", "id": ID}`, at once and after so many '
        "seconds without an event. ID is the `after` to resume with. This is for browsers, which "
        "see neither the handshake's headers nor pings.",
    ),
]
_Since = Annotated[
    float | None,
    Query(allow_inf_nan=False, description="Leave out what ended before this Unix time."),
]
_Until = Annotated[
    float | None,
    Query(allow_inf_nan=False, description="Leave out what began after this Unix time."),
]


async def _filter(
    sight: TheSight,
    stream: _Streams = None,
    type: _Types = None,  # noqa: A002
    model: _Models = None,
) -> Filter:
    def names(given: list[str] | None) -> frozenset[str]:
        return frozenset(name for text in given or () for name in text.split(",") if name)

    sight.require_tied(*names(stream))
    return Filter(names(stream) or names(sight.streams), names(type), names(model), sight.wearer)


_Wanted = Annotated[Filter, Depends(_filter)]


class EventList(BaseModel):
    """Events, oldest first."""

    events: list[dict[str, Any]] = Field(
        description="Each is a `GestureEvent`, an `ActivityEvent`, a `RoutineEvent`, a "
        "`DiscoveryEvent`, a `StreamEvent` or a `BoutEvent`, as its `type` says."
    )


@router.get("/events", response_model=EventList)
@allow("read", by_wearer=True, by_stream=True, by_phone=True)
async def list_events(
    daemon: TheDaemon,
    wanted: _Wanted,
    sight: TheSight,
    after: _Id = None,
    since: _Since = None,
    until: _Until = None,
    limit: Annotated[int, Query(ge=1, le=10_000, description="The most events to give.")] = _PAGE,
    wait_s: Annotated[float, Query(ge=0, le=60, description=_WAITING)] = 0,
) -> Response:
    """List the oldest stored events that match. The same path, as a WebSocket, sends them live."""
    if wait_s and after is None:
        after = (await daemon.history.view()).last_id
    after = max(after or 0, sight.after)
    wanted = replace(wanted, since_s=since, until_s=until)
    find = functools.partial(_find, daemon, sight, wanted, limit, after)
    with daemon.hub.subscribe(wanted, is_client=False) as subscription:
        found = await find()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                while wait_s and not found and not isinstance(await subscription.next(_PAGE), End):
                    found = await find()
    listed = ",".join(text for _, text in found)
    return Response(f'{{"events":[{listed}]}}', media_type="application/json")


async def _find(
    daemon: Daemon, sight: Sight, wanted: Filter, limit: int, after: int
) -> list[tuple[int, str]]:
    """No bout is stored, so whoever asks for bouts gets the open ones."""
    wanted = sight.narrowed(wanted)
    # These come first, so that history has every event up to their ids.
    bouts = daemon.hub.recent.open_events(wanted) if "bout" in wanted.types else []
    found = [(bout.id, bout.json) for bout in bouts if bout.id > after and wanted.passes(bout)]
    if wanted.types == {"bout"}:
        return found[:limit]
    stored = await daemon.history.find(wanted, limit=limit, after=after)
    return sorted(stored + found, key=lambda event: event[0])[:limit]


@router.websocket("/events")
@allow("read", by_wearer=True, by_stream=True, by_phone=True)
async def follow_events(
    socket: WebSocket,
    daemon: TheDaemon,
    wanted: _Wanted,
    sight: TheSight,
    after: _Id = None,
    heartbeat_s: _Heartbeat = None,
) -> None:
    """Send each event in a text frame; with `after`, first those that were missed."""
    if after is not None:
        after = max(after, sight.after)
    with contextlib.suppress(WebSocketDisconnect):
        follower = _Follower(socket, sight, wanted, daemon.history)
        await follower.follow(daemon.hub, after, heartbeat_s)


class _Follower:
    """One client of the WebSocket."""

    def __init__(self, socket: WebSocket, sight: Sight, wanted: Filter, history: History) -> None:
        self._socket, self._sight, self._wanted, self._history = socket, sight, wanted, history
        self._sent_id = 0

    async def follow(self, hub: Hub, after: int | None, heartbeat_s: float | None) -> None:
        view = await self._history.view()
        if view.state == "unreachable":
            raise ServiceError(view.error)
        newest_id = view.last_id
        self._sent_id = newest_id if after is None else min(after, newest_id)
        # With this a client can resume even if it is cut off before its first event.
        await self._socket.accept(headers=[(b"harken-after", b"%d" % self._sent_id)])
        if heartbeat_s:
            await self._beat()
        try:
            if self._sent_id < newest_id:
                await self._catch_up()  # before subscribing, or the queue could overflow meanwhile
            with hub.subscribe(self._wanted) as subscription:
                await self._catch_up()
                await self._pass_on(subscription, heartbeat_s)
        except ServiceError:
            await self._close(status.WS_1013_TRY_AGAIN_LATER, "history cannot be read")

    async def _catch_up(self) -> None:
        if self._wanted.types == {"bout"}:
            return
        view, page = await self._history.view(), None
        if view.last_id <= self._sent_id and view.state == "on":
            return
        try:
            while page is None or len(page) == _PAGE:
                wanted = self._sight.narrowed(self._wanted)
                page = await self._history.find(wanted, limit=_PAGE, after=self._sent_id)
                for first in range(0, len(page), _AT_ONCE):
                    part = page[first : first + _AT_ONCE]
                    await self._send(part[-1][0], [text for _, text in part])
        except ServiceError:
            if view.state != "off":  # otherwise live events are all that there is
                raise

    async def _pass_on(self, subscription: Subscription, heartbeat_s: float | None) -> None:
        async with until_closed(self._socket) as closed:
            closed.add_done_callback(lambda _: subscription.end(End.STOPPING))
            while not isinstance(events := await self._next(subscription, heartbeat_s), End):
                if not closed.done():
                    await self._send_live(filter(self._sight.has_live, events))
                if len(events) == _AT_ONCE:
                    await asyncio.sleep(0)  # a send that need not wait gives no one else a turn
            if not closed.done():
                await self._close(*_ENDS[events])

    async def _next(
        self, subscription: Subscription, heartbeat_s: float | None
    ) -> list[Numbered] | End:
        while heartbeat_s:
            with contextlib.suppress(TimeoutError):
                return await asyncio.wait_for(subscription.next(_AT_ONCE), heartbeat_s)
            await self._beat()
        return await subscription.next(_AT_ONCE)

    async def _beat(self) -> None:
        await self._socket.send_json({"type": "heartbeat", "id": self._sent_id})

    async def _send_live(self, events: Iterable[Numbered]) -> None:
        last_id, texts = self._sent_id, []
        for event in events:
            if event.type == "bout" and event.id < last_id:  # a client's ids never go back
                texts.append(json_of(last_id, msgspec.json.decode(event.json) | {"id": last_id}))
            elif event.type == "bout" or event.id > last_id:
                last_id = event.id
                texts.append(event.json)
        if texts:
            await self._send(last_id, texts)

    async def _send(self, last_id: int, texts: list[str]) -> None:
        """Send a frame for each text, all in one write: see `_WebSocket` in `http.py`."""
        await self._socket.send({"type": "websocket.send", "text": texts[-1], "before": texts[:-1]})
        self._sent_id = last_id

    async def _close(self, code: int, reason: str) -> None:
        await self._socket.close(code, f"{reason}; resume with after={self._sent_id}")
