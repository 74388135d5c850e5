"""What several routes need."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, Response, WebSocket
from starlette.requests import HTTPConnection

from harken.api.problems import RESPONSES
from harken.daemon import Daemon

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
FILE_BODY = {"requestBody": {"required": True, "content": _FILE}}
"""Describes, for OpenAPI, a request whose body is a file."""
FILE_ANSWER: dict[int | str, dict[str, Any]] = {200: {"description": "The file.", "content": _FILE}}
_ZIP = {"application/zip": {"schema": {"type": "string", "format": "binary"}}}
ZIP_ANSWER: dict[int | str, dict[str, Any]] = {200: {"description": "The zip.", "content": _ZIP}}
CSV_ANSWER: dict[int | str, dict[str, Any]] = {
    200: {"description": "The samples.", "content": {"text/csv": {"schema": {"type": "string"}}}}
}


def api_router(*tags: str, prefix: str = "") -> APIRouter:
    """Return a router under `/v1`, whose routes are complete as they stand."""
    return APIRouter(prefix=f"/v1{prefix}", tags=[*tags], responses=RESPONSES)


async def _daemon(connection: HTTPConnection) -> Daemon:
    daemon: Daemon = connection.app.state.daemon
    return daemon


TheDaemon = Annotated[Daemon, Depends(_daemon)]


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
