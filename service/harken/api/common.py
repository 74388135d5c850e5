"""What several routes need."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Collection
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, HTTPException, Response, WebSocket
from starlette.requests import HTTPConnection

from harken.access.tokens import streams_tied_to
from harken.daemon import Daemon

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
FILE_BODY = {"requestBody": {"required": True, "content": _FILE}}
"""Describes, for OpenAPI, a request whose body is a file."""


async def _daemon(connection: HTTPConnection) -> Daemon:
    daemon: Daemon = connection.app.state.daemon
    return daemon


TheDaemon = Annotated[Daemon, Depends(_daemon)]


def tied_stream(connection: HTTPConnection, asked: Collection[str]) -> str | None:
    """Return the stream that the request's token is tied to, if any; refuse it any other."""
    tied: str | None = connection.state.tied_stream
    if tied and set(asked) - set(streams_tied_to(tied)):
        raise HTTPException(403, f"this token is for the stream {tied} alone")
    return tied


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
