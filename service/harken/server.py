"""Serves a daemon over HTTP."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator, Iterator
from typing import NamedTuple

import uvicorn

from harken import network
from harken.api import make_app
from harken.daemon import Daemon
from harken.settings import Settings
from harken.storage.database import Database
from harken.storage.folder import DataFolder

_log = logging.getLogger(__name__)

_STOP_S = 2


class Served(NamedTuple):
    """A daemon that is ready, and the host and port at which it answers."""

    daemon: Daemon
    address: str


@contextlib.asynccontextmanager
async def serving(settings: Settings) -> AsyncIterator[Served]:
    """Run a daemon for the length of a `with` block."""
    folder = DataFolder(settings.data)
    with (
        network.listen(settings.host, settings.port, "--port") as listener,
        folder.claimed(),
        contextlib.closing(Database(folder.database)) as database,
    ):
        if not network.is_loopback(settings.host):
            _log.warning("Whoever can reach %s can read and change everything", settings.host)
        address = network.address(network.reachable(settings.host), listener.getsockname()[1])
        daemon = Daemon(settings, database)
        # HTTP comes first and goes last: it answers /healthz early, and carries the last events.
        async with _http(daemon, listener), daemon.running():
            yield Served(daemon, address)


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals alone: the daemon must end its activities while clients still listen."""
        yield


@contextlib.asynccontextmanager
async def _http(daemon: Daemon, listener: socket.socket) -> AsyncIterator[None]:
    config = uvicorn.Config(
        make_app(daemon),
        lifespan="off",
        log_config=None,
        log_level="warning",
        access_log=False,
        timeout_graceful_shutdown=_STOP_S,
        ws_max_size=2**16,
        ws_per_message_deflate=False,
    )
    server = _Server(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await task
