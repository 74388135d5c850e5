"""The routes that give events out: from history, and live."""

import asyncio
import contextlib
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response, WebSocket, WebSocketDisconnect, status
from pydantic import BaseModel

from harken.api.common import TheDaemon, until_closed
from harken.errors import ServiceError
from harken.events import Filter
from harken.hub import End, Hub
from harken.storage.history import History

router = APIRouter(tags=["events"])

_PAGE = 1000
_Names = Annotated[list[str] | None, Query(description="One, or several with commas between.")]
_Id = Annotated[int | None, Query(ge=0, le=2**53, description="Only events with a higher id.")]
_Time = Annotated[float | None, Query(allow_inf_nan=False, description="Unix time, in seconds.")]


async def _filter(stream: _Names = None, type: _Names = None, model: _Names = None) -> Filter:  # noqa: A002
    def names(given: list[str] | None) -> frozenset[str]:
        return frozenset(name for text in given or () for name in text.split(",") if name)

    return Filter(names(stream), names(type), names(model))


_Wanted = Annotated[Filter, Depends(_filter)]


class EventList(BaseModel):
    """Events, oldest first."""

    events: list[dict[str, Any]]


@router.get("/events", response_model=EventList)
async def list_events(
    daemon: TheDaemon,
    wanted: _Wanted,
    after: _Id = None,
    since: _Time = None,
    until: _Time = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = _PAGE,
) -> Response:
    """List the oldest stored events that match. The same path, as a WebSocket, sends them live."""
    found = await asyncio.to_thread(
        daemon.history.find, wanted, limit=limit, after=after or 0, since_s=since, until_s=until
    )
    listed = ",".join(text for _, text in found)
    return Response(f'{{"events":[{listed}]}}', media_type="application/json")


@router.websocket("/events")
async def follow_events(
    socket: WebSocket, daemon: TheDaemon, wanted: _Wanted, after: _Id = None
) -> None:
    """Send each event in a text frame; with `after`, first those that were missed."""
    with contextlib.suppress(WebSocketDisconnect):
        await _Follower(socket, wanted, daemon.history).follow(daemon.hub, after)


class _Follower:
    """One client of the WebSocket."""

    def __init__(self, socket: WebSocket, wanted: Filter, history: History) -> None:
        self._socket, self._wanted, self._history = socket, wanted, history
        self._sent_id = history.last_id

    async def follow(self, hub: Hub, after: int | None) -> None:
        if after is not None:
            # A long past is sent before subscribing, or the queue could overflow meanwhile.
            self._sent_id = min(after, self._sent_id)
            await self._socket.accept()
            await self._catch_up()
        with hub.subscribe(self._wanted) as subscription:
            await (self._socket.accept() if after is None else self._catch_up())
            async with until_closed(self._socket) as closed:
                closed.add_done_callback(lambda _: subscription.end(End.STOPPING))
                while not isinstance(event := await subscription.next(), End):
                    if event.id > self._sent_id and not closed.done():
                        await self._send(event.id, event.json)
                if not closed.done():
                    await self._close(event)

    async def _catch_up(self) -> None:
        find, page = self._history.find, None
        # With history off there is nothing to catch up from, but live events still go out.
        with contextlib.suppress(ServiceError):
            while page is None or len(page) == _PAGE:
                page = await asyncio.to_thread(find, self._wanted, limit=_PAGE, after=self._sent_id)
                for event in page:
                    await self._send(*event)

    async def _send(self, event_id: int, text: str) -> None:
        await self._socket.send_text(text)
        self._sent_id = event_id

    async def _close(self, why: End) -> None:
        code, reason = {
            End.TOO_SLOW: (status.WS_1013_TRY_AGAIN_LATER, "too slow"),
            End.STOPPING: (status.WS_1001_GOING_AWAY, "the daemon is stopping"),
        }[why]
        await self._socket.close(code, f"{reason}; resume with after={self._sent_id}")
