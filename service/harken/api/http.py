"""uvicorn, as harken runs it."""

import asyncio
import contextlib
import functools
import socket
import struct
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import Any, NamedTuple

import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.exceptions import InvalidState

from harken.access.certificate import Certificate
from harken.access.refusals import Refusal, Refusals
from harken.api import gate, make_app
from harken.daemon import Daemon
from harken.system.tasks import in_background

STALLED_S = 20.0
"""How long a WebSocket's client may take nothing of what waits for it, or leave a ping open."""
_STOP_S = 2
_IDLE_S = 100
"""A request is lost if it is sent just as its idle connection is closed. So the client should be
the one to close: httpx does after 5 s, as uvicorn would, and proxies after 60 or 90 s."""
_LARGEST_HEAD_BYTES = 2**16


class _Http(HttpToolsProtocol):
    """Bounds the size and the time of a request's head, which is read before the gate sees it."""

    _deadline: asyncio.TimerHandle | None = None
    _head_bytes = 0

    def __init__(self, refusals: Refusals, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self._refusals = refusals

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._expect_head()

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._expect_head()

    def data_received(self, data: bytes) -> None:
        # Each head has a deadline of its own, so the same deadline means the same unfinished head.
        deadline_before = self._deadline
        super().data_received(data)
        if self._deadline and self._deadline is deadline_before:
            self._head_bytes += len(data)
            if self._head_bytes > _LARGEST_HEAD_BYTES:
                self._note("the head of its request is too long", "Send fewer or shorter headers.")
                self.transport.abort()

    def send_400_response(self, msg: str) -> None:
        self._note(
            "what it sent is not HTTP",
            "Use http:// unless harken has --tls-cert, and send MQTT to the broker's port.",
        )
        super().send_400_response(msg)

    def _note(self, reason: str, remedy: str) -> None:
        address = self.client[0] if self.client else "unknown"
        self._refusals.note(Refusal("http", address, None, reason, remedy))

    def on_headers_complete(self) -> None:
        self._head_is_over()
        super().on_headers_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self._head_is_over()
        super().connection_lost(exc)

    def _expect_head(self) -> None:
        self._deadline = self._deadline or self.loop.call_later(
            gate.PATIENCE_S, self.transport.abort
        )

    def _head_is_over(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        self._deadline, self._head_bytes = None, 0


class _WebSocket(WebSocketsSansIOProtocol):
    """Drops a client that does not read. Closing would wait for it to read what is unsent."""

    _deadline: asyncio.TimerHandle | None = None

    async def send(self, message: Any) -> None:
        # Only a sender whom the gate has let in may fill memory with frames as large as a post.
        if message["type"] == "websocket.accept":
            access = self.scope["state"]["access"]
            if access.scope == "send":
                self.conn.max_message_size = access.largest_bytes
        # A write costs far more than a frame. These are buffered, and go out with the message.
        with contextlib.suppress(InvalidState):  # uvicorn then meets it too, and reports it
            for text in message.get("before", ()):
                self.conn.send_text(text.encode())
        await super().send(message)

    def pause_writing(self) -> None:
        super().pause_writing()
        self._deadline = self.loop.call_later(STALLED_S, self._reset)

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._deadline:
            self._deadline.cancel()

    def keepalive_timeout(self) -> None:
        super().keepalive_timeout()
        self._reset()

    def _reset(self) -> None:
        if not self.disconnected and (own := self.transport.get_extra_info("socket")):
            with contextlib.suppress(OSError):  # or the system would go on trying to deliver
                own.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.transport.abort()


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals alone: the daemon must end its activities while clients still listen."""
        yield

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        async with in_background(self._hang_up_soon()):
            await super().shutdown(sockets)

    async def _hang_up_soon(self) -> None:
        """End what lingers before uvicorn does, which would log errors and answer 500."""
        await asyncio.sleep(_STOP_S)
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await asyncio.sleep(0.1)  # for the requests to learn that no answer is due
        for request in self.server_state.tasks:
            request.cancel()


class Listener(NamedTuple):
    """A socket to answer on, with TLS if it has a certificate."""

    socket: socket.socket
    certificate: Certificate | None

    @property
    def port(self) -> int:
        """The port that it listens on."""
        return int(self.socket.getsockname()[1])


@contextlib.asynccontextmanager
async def serving_http(daemon: Daemon, listeners: Sequence[Listener]) -> AsyncIterator[None]:
    """Answer on some sockets for the length of a `with` block."""
    app, servers, tasks = make_app(daemon), [], []
    for listener in listeners:
        certificate = listener.certificate
        config = uvicorn.Config(
            app,
            http=functools.partial(_Http, daemon.refusals),  # type: ignore[arg-type]
            ws=_WebSocket,
            lifespan="off",
            log_config=None,
            log_level="warning",
            access_log=False,  # a URL can hold a token
            server_header=False,
            timeout_keep_alive=_IDLE_S,
            timeout_graceful_shutdown=5 * _STOP_S,
            ws_ping_interval=STALLED_S,
            ws_ping_timeout=STALLED_S,
            ws_max_size=2**16,
            ws_per_message_deflate=False,
            ssl_certfile=certificate.path if certificate else None,
            ssl_keyfile=certificate.key_path if certificate else None,
        )
        server = _Server(config)
        servers.append(server)
        tasks.append(asyncio.create_task(server.serve([listener.socket])))
    try:
        yield
    finally:
        for server in servers:
            server.should_exit = True
        await asyncio.gather(*tasks)
