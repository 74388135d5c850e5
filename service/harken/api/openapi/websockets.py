"""The WebSockets, described as operations whose answers are their frames."""

from typing import NamedTuple

from fastapi import FastAPI
from pydantic import BaseModel
from starlette.routing import WebSocketRoute

from harken.api.access import Routes
from harken.api.openapi import events
from harken.api.openapi.walk import Json
from harken.api.problems import Problem
from harken.api.samples import Taken
from harken.api.signal import Signal


class _Socket(NamedTuple):
    tag: str
    frames: list[type[BaseModel]]
    description: str


_SOCKETS = {
    "/v1/events": _Socket(
        "events",
        list(events.MODELS.values()),
        "Each text frame is one event. The handshake's header `harken-after` names the id that "
        "they start after. A client that falls 10,000 events behind is closed with the code 1013, "
        "and all are closed with 1001 when the daemon stops; the reason names the `after` to "
        "resume with.",
    ),
    "/v1/streams/{stream}/samples": _Socket(
        "samples",
        [Taken, Problem],
        "Each frame is answered in turn, with what a POST of it would be, so read the answers. "
        "After a `Problem` the socket stays open, unless the token no longer holds: it is then "
        "closed with the code 1008. A frame of over 8 MiB closes it with 1009.",
    ),
    "/v1/streams/{stream}/signal": _Socket(
        "streams",
        [Signal],
        "Each text frame holds some samples as the models see them, thinned for plotting.",
    ),
}


def operations(routes: Routes) -> dict[str, Json]:
    """Return the operation of each WebSocket among some routes, by its path."""
    # FastAPI describes no WebSocket, but it finds the same parameters if told that one is a GET.
    app = FastAPI()
    for route, _ in routes:
        if isinstance(route.original_route, WebSocketRoute) and route.path and route.endpoint:
            app.add_api_route(route.path, route.endpoint, tags=[_SOCKETS[route.path].tag])
    return {
        path: by_method["get"] | {"responses": {"101": _answer_of(_SOCKETS[path])}}
        for path, by_method in app.openapi()["paths"].items()
    }


def _answer_of(socket: _Socket) -> Json:
    choices = [{"$ref": f"#/components/schemas/{model.__name__}"} for model in socket.frames]
    schema = {"oneOf": choices} if len(choices) > 1 else choices[0]
    return {"description": socket.description, "content": {"application/json": {"schema": schema}}}
