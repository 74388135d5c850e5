"""The WebSockets, described as operations whose answers are their frames."""

from collections.abc import Callable, Iterable

from fastapi import FastAPI

from harken.api.events import follow_events
from harken.api.openapi import events
from harken.api.openapi.walk import Json
from harken.api.signal import Signal, follow_signal

_EVENTS = (
    "Each text frame is one event. The handshake's header `harken-after` names the id that they "
    "start after. A client that falls 10,000 events behind is closed with the code 1013, and all "
    "are closed with 1001 when the daemon stops; the reason names the `after` to resume with."
)
_SIGNAL = "Each text frame holds some samples as the models see them, thinned for plotting."


def operations() -> dict[str, Json]:
    """Return each WebSocket's operation, by its path."""
    sockets: list[tuple[str, Callable[..., object], str, str, Iterable[type]]] = [
        ("/v1/events", follow_events, "events", _EVENTS, events.MODELS.values()),
        ("/v1/streams/{stream}/signal", follow_signal, "streams", _SIGNAL, [Signal]),
    ]
    # FastAPI describes no WebSocket, but it finds the same parameters if told that one is a GET.
    app = FastAPI()
    for path, endpoint, tag, _, _ in sockets:
        app.add_api_route(path, endpoint, tags=[tag])
    paths = app.openapi()["paths"]
    return {
        path: paths[path]["get"] | {"responses": {"101": _frames(description, models)}}
        for path, _, _, description, models in sockets
    }


def _frames(description: str, models: Iterable[type]) -> Json:
    choices = [{"$ref": f"#/components/schemas/{model.__name__}"} for model in models]
    schema = {"oneOf": choices} if len(choices) > 1 else choices[0]
    return {"description": description, "content": {"application/json": {"schema": schema}}}
