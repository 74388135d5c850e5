"""What several routes need."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request
from starlette.requests import HTTPConnection

from harken.daemon import Daemon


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
