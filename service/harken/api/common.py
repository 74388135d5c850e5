"""What several routes need."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Collection
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, HTTPException, Response, WebSocket
from starlette.requests import HTTPConnection

from harken.access.tokens import Grant, Token
from harken.daemon import Daemon

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
FILE_BODY = {"requestBody": {"required": True, "content": _FILE}}
"""Describes, for OpenAPI, a request whose body is a file."""
FILE_ANSWER: dict[int | str, dict[str, Any]] = {200: {"description": "The file.", "content": _FILE}}
CSV_ANSWER: dict[int | str, dict[str, Any]] = {
    200: {"description": "The samples.", "content": {"text/csv": {"schema": {"type": "string"}}}}
}


async def _daemon(connection: HTTPConnection) -> Daemon:
    daemon: Daemon = connection.app.state.daemon
    return daemon


TheDaemon = Annotated[Daemon, Depends(_daemon)]


def tied_streams(connection: HTTPConnection, asked: Collection[str]) -> list[str]:
    """Return the streams that the request's token is tied to, its own first; refuse any other."""
    token: Token | None = connection.state.token
    if not (token and token.streams):
        return []
    if set(asked) - set(token.streams):
        raise HTTPException(403, f"this token is for the stream {token.stream} alone")
    return token.streams


async def _grant(connection: HTTPConnection) -> Grant | None:
    token: Token | None = connection.state.token
    return token.grant if token else None


PhoneGrant = Annotated[Grant | None, Depends(_grant)]
"""What the request has a right to, if it is a paired phone's."""


def download(data: bytes, name: str, media_type: str) -> Response:
    """Return an answer that a browser saves as a file."""
    return Response(data, media_type=media_type, headers=saved_as(name))


def saved_as(name: str) -> dict[str, str]:
    """Return the header that makes a browser save an answer under a name."""
    return {"content-disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}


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
