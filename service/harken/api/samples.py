"""The routes that take samples in."""

import contextlib
from typing import Any

import msgspec
from fastapi import HTTPException, Request, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, Field

from harken.api import problems
from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import Sight, TokenSight
from harken.daemon import Daemon
from harken.errors import HarkenError
from harken_drivers import InputError
from harken_drivers.block import Block, as_stream_id
from harken_drivers.notices import Remark
from harken_drivers.payloads.messages import (
    LARGEST_BYTES,
    SamplesMessage,
    parse_message,
    recognises,
)
from harken_drivers.units import UnitOptions
from harken_drivers.urls import read_options

router = api_router("samples")

_ERRORS = {
    "enum": ["text"],
    "description": "Answer any error with 499 and plain text, which Sensor Logger shows.",
}


def _described(body: dict[str, Any], *, without: str = "") -> dict[str, Any]:
    """Describe for OpenAPI what the drivers read, as they do for a message over MQTT."""
    options = msgspec.json.schema(UnitOptions)["$defs"]["UnitOptions"]["properties"]
    return {
        "requestBody": {"required": True, "content": {"application/json": {"schema": body}}},
        "parameters": [
            {"name": name, "in": "query", "schema": schema}
            for name, schema in (options | {"errors": _ERRORS}).items()
            if name != without
        ],
    }


_SAMPLES = msgspec.json.schema(SamplesMessage)["$defs"]["SamplesMessage"]
_PAYLOAD = {
    "type": ["object", "array"],
    "description": "What the app or the board sends, or a list of such payloads. It is recognised "
    "by its shape. A board's has a number for each channel.",
}


class Taken(BaseModel):
    """What came of a message."""

    samples: int = Field(
        description="How many samples went on at once; some may wait for earlier ones."
    )
    warnings: list[str] = Field(description="Warnings about the message that belong to no stream.")


@router.post(
    "/streams/{stream}/samples",
    status_code=202,
    openapi_extra=_described(_SAMPLES, without="stream"),
)
@allow("send", by_wearer=True, by_stream=True, by_phone=True, largest_bytes=LARGEST_BYTES)
async def post_samples(
    stream: str, request: Request, daemon: TheDaemon, sight: TokenSight
) -> Taken:
    """Add samples to a stream, which need not exist yet."""
    query = {**request.query_params, "stream": stream}
    return await _take_for_stream(daemon, sight, await request.body(), query)


@router.websocket("/streams/{stream}/samples")
@allow("send", by_wearer=True, by_stream=True, by_phone=True, largest_bytes=LARGEST_BYTES)
async def receive_samples(
    socket: WebSocket, stream: str, daemon: TheDaemon, sight: TokenSight
) -> None:
    """Add samples to a stream. Each frame is a message as POST takes it, with the same options."""
    query = {**socket.query_params, "stream": stream}
    _options_in(query)  # wrong ones refuse the handshake, and not every frame
    await socket.accept()
    while (frame := await socket.receive())["type"] == "websocket.receive":
        body = frame.get("bytes") or (frame.get("text") or "").encode()
        try:
            daemon.require_ready()
            answer = (await _take_for_stream(daemon, sight, body, query)).model_dump_json()
        except (HTTPException, HarkenError, InputError) as error:
            answer = await problems.frame(socket, error)
        # A sender may close without waiting for its answers. What it has sent still counts.
        with contextlib.suppress(WebSocketDisconnect, RuntimeError):
            await socket.send_text(answer)


@router.post("/streams/{stream}/end", status_code=204)
@allow("send", by_wearer=True, by_stream=True, by_phone=True)
async def end_stream(stream: str, daemon: TheDaemon) -> None:
    """Say that the sender has finished, so that whatever is pending is decided now."""
    await daemon.posts.end(stream)


@router.post("/ingest", openapi_extra=_described(_PAYLOAD))
@allow("send", by_wearer=True, by_stream=True, largest_bytes=LARGEST_BYTES)
async def ingest(request: Request, daemon: TheDaemon, sight: TokenSight) -> Taken:
    """Take a payload of Sensor Logger, SensorLog, SensorServer or a home-made board."""
    body = await request.body()
    # An app's button to test the connection may send nothing, and expects 200.
    body = b"[]" if body.strip() in (b"", b"{}") else body
    sender = f"device-{request.client.host}" if request.client else "device"
    query = dict(request.query_params)
    sight.require_tied(*request.query_params.getlist("stream"))
    if sight.streams:
        query["stream"] = sight.streams[0]
    elif sight.own:
        query.setdefault("stream", as_stream_id(sight.own))
    return await _take(daemon, sight, body, query, sender)


def _options_in(query: dict[str, str]) -> UnitOptions:
    of_samples = {name: value for name, value in query.items() if name not in ("token", "errors")}
    return read_options(of_samples, UnitOptions)


async def _take_for_stream(
    daemon: Daemon, sight: Sight, body: bytes, query: dict[str, str]
) -> Taken:
    if sight.is_phone and not recognises(parse_message(body)):  # an app's can hold further streams
        raise HTTPException(
            403, f"this token is for harken's own messages of {query['stream']} alone"
        )
    return await _take(daemon, sight, body, query)


async def _take(
    daemon: Daemon, sight: Sight, body: bytes, query: dict[str, str], sender: str = ""
) -> Taken:
    def require(_named: str | None, stream: str) -> None:
        if sight.own:  # an app's payload can hold further streams, such as its watch's
            sight.require_worn(stream)

    if sight.own:  # the stream may also have changed hands while the body came
        sight.require_worn(query["stream"])
    items = await daemon.posts.take(body, _options_in(query), sender, require)
    return Taken(
        samples=sum(len(item) for item in items if isinstance(item, Block)),
        warnings=[i.text for i in items if isinstance(i, Remark) and i.text and not i.stream],
    )
