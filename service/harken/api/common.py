"""What several routes need."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, HTTPException, Request, Response, WebSocket
from starlette.requests import HTTPConnection

from harken.daemon import Daemon

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
FILE_BODY = {"requestBody": {"required": True, "content": _FILE}}
"""Describes, for OpenAPI, a request whose body is a file."""


async def _daemon(connection: HTTPConnection) -> Daemon:
    daemon: Daemon = connection.app.state.daemon
    return daemon


TheDaemon = Annotated[Daemon, Depends(_daemon)]


async def until_ready(daemon: TheDaemon) -> None:
    """Hold a request that comes while the models are loading."""
    await daemon.ready.wait()


async def read_body(request: Request, largest_bytes: int) -> bytes:
    """Return a request's body, or refuse it as soon as it shows itself to be too large."""
    too_large = HTTPException(413, f"the body may have {largest_bytes >> 20} MiB at most")
    if int(request.headers.get("content-length", 0)) > largest_bytes:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > largest_bytes:
            raise too_large
    return bytes(body)


def download(data: bytes, name: str, media_type: str) -> Response:
    """Return an answer that a browser saves as a file."""
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(data, media_type=media_type, headers={"content-disposition": disposition})


@contextlib.asynccontextmanager
async def until_closed(socket: WebSocket) -> AsyncIterator[asyncio.Task[None]]:
    """Give a task that ends when the client closes a WebSocket. What it sends is passed over."""

    async def listen() -> None:
        while (await socket.receive())["type"] != "websocket.disconnect":
            pass

    listening = asyncio.create_task(listen())
    try:
        yield listening
    finally:
        listening.cancel()
