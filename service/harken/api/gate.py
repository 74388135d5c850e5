"""The gate that every request passes before a route sees it, or its body is read.

It looks up what the route has declared, and checks the host, the origin, the token and the stated
size, in that order. A right can end while a request is under way, so the gate then stays between
the route and the client: it counts the body as it comes, checks again before it answers a GET,
and before each frame that a WebSocket gives or, if it brings samples, takes. `sight.py` has the
rules for narrow tokens.
"""

import asyncio
import base64
import contextlib
from collections.abc import Iterator
from urllib.parse import urlencode, urlsplit

from fastapi import HTTPException, WebSocketDisconnect, status
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, empty_receive
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from harken.access.tokens import Token
from harken.api import problems
from harken.api.access import Access, Routes
from harken.api.sight import Sight
from harken.daemon import Daemon
from harken.errors import HarkenError, NotFoundError
from harken.system import network

MOST_SOCKETS = 2000
PATIENCE_S = 60.0
"""How long a request's head may take, and how long its body may pause."""
CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)

_READY_S = 80


class Gate:
    """Middleware that enforces each route's access. It sets `state.access` and `state.token`."""

    def __init__(self, app: ASGIApp, daemon: Daemon, routes: Routes) -> None:
        self._app, self._daemon, self._routes = app, daemon, routes
        self._needs_tokens = daemon.settings.needs_tokens
        self._origins = daemon.settings.allow_origin
        self._hosts = {urlsplit(origin).hostname for origin in self._origins}
        self._sockets = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a request, or pass it on."""
        try:
            await self._serve(scope, receive, send)
        except asyncio.CancelledError:  # the server has hung up, in order to stop
            if self._daemon.ready.is_set():
                raise

    async def _serve(self, scope: Scope, receive: Receive, send: Send) -> None:
        connection = HTTPConnection(scope)
        access, named = self._routes.access_for(scope)
        connection.state.access = access
        try:
            token = await self._admit(connection, access, named) if access.scope else None
        except (HTTPException, HarkenError) as refusal:
            answer = await problems.answer(connection, refusal)
            await answer(scope, receive, send)
            return
        connection.state.token = token
        if token and token.only_wearer and access.scope != "send":
            own = urlencode({"wearer": token.only_wearer}).encode()
            scope["query_string"] = b"&".join(filter(None, [scope["query_string"], own]))
        if scope["type"] == "http":
            if access.scope and scope["method"] == "GET":
                send = self._checked_again(send, connection, access, named)
            receive = _bounded(receive, access, self._daemon)
            await self._app(scope, receive, _with_headers(send, access))
            return
        send = _with_subprotocol(send, scope)
        self._sockets += 1
        try:
            if access.scope == "send":
                receive = self._while_admitted(receive, send, connection, access, named)
                await self._app(scope, receive, send)
            else:
                with self._until_revoked(send, token, access, named) as checked:
                    await self._app(scope, receive, checked)
        finally:
            self._sockets -= 1

    async def _admit(
        self, connection: HTTPConnection, access: Access, named: dict[str, str]
    ) -> Token | None:
        self._check_host_and_origin(connection)
        if not self._daemon.start_is_over.is_set():
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._daemon.start_is_over.wait(), _READY_S)
        self._daemon.require_ready()
        try:
            token = self._check(connection, access, named)
        except NotFoundError:  # another node may just have made what the path names
            await self._daemon.backend.blobs.settled()
            token = self._check(connection, access, named)
        if int(connection.headers.get("content-length", 0)) > access.largest_bytes:
            raise _too_large(access)
        if connection.scope["type"] == "websocket" and self._sockets >= MOST_SOCKETS:
            raise HTTPException(429, f"{MOST_SOCKETS} WebSockets are open, which is the most")
        return token

    def _check(
        self, connection: HTTPConnection, access: Access, named: dict[str, str]
    ) -> Token | None:
        token = self._token_for(connection, access) if self._needs_tokens else None
        sight, asked = Sight(self._daemon, token), connection.query_params.getlist("wearer")
        sight.admit(access, named, asked)
        if access.scope == "read":
            sight.require_unerased(access, named, asked)
        return token

    def _check_host_and_origin(self, connection: HTTPConnection) -> None:
        host, origin = connection.headers.get("host", "").lower(), connection.headers.get("origin")
        # A page whose own name has been pointed at this machine would pass for the same origin.
        name = _without_port(host)
        if not (self._needs_tokens or network.is_loopback(name) or name in self._hosts):
            raise HTTPException(
                403,
                f"the host {name[:80]} is not this machine; name it with --allow-origin, or "
                "use --require-auth",
            )
        allowed = (f"http://{host}", f"https://{host}", *self._origins)
        if origin and origin.lower() not in allowed and "*" not in allowed:
            raise HTTPException(403, f"pages from {origin[:80]} are kept out; see --allow-origin")

    def _token_for(self, connection: HTTPConnection, access: Access) -> Token:
        offered = _secrets_in(connection, access)
        token = next(filter(None, map(self._daemon.tokens.find, offered)), None)
        if token is None:
            detail = (
                "that token is not valid, or has expired"
                if offered
                else "a token is needed; see `harken token`"
            )
            raise HTTPException(401, detail, {"www-authenticate": "Bearer"})
        connection.state.token_name = token.id
        if access.scope not in token.scopes:
            raise HTTPException(
                403,
                f"this needs a token with the scope {access.scope}, and this one has only "
                f"{' and '.join(token.scopes)}",
            )
        return token

    def _checked_again(
        self, send: Send, connection: HTTPConnection, access: Access, named: dict[str, str]
    ) -> Send:
        """While a request waits for its answer, its stream may pass to someone else."""
        is_refused = False

        async def checked(message: Message) -> None:
            nonlocal is_refused
            if message["type"] == "http.response.start":
                try:
                    self._check(connection, access, named)
                except (HTTPException, HarkenError) as refusal:
                    is_refused = True
                    answer = await problems.answer(connection, refusal)
                    await answer(connection.scope, empty_receive, send)
            if not is_refused:
                await send(message)

        return checked

    def _while_admitted(
        self,
        receive: Receive,
        send: Send,
        connection: HTTPConnection,
        access: Access,
        named: dict[str, str],
    ) -> Receive:
        """Check each frame that comes as a post would be, and close at the first that fails."""

        async def checked() -> Message:
            message = await receive()
            try:
                if message["type"] == "websocket.receive":
                    self._check(connection, access, named)
            except (HTTPException, HarkenError) as refusal:
                problem = await problems.frame(connection, refusal)
                code = status.WS_1008_POLICY_VIOLATION
                with contextlib.suppress(OSError, RuntimeError):  # it may have closed already
                    await send({"type": "websocket.send", "text": problem})
                    await send({"type": "websocket.close", "code": code})
                return {"type": "websocket.disconnect", "code": code}
            return message

        return checked

    @contextlib.contextmanager
    def _until_revoked(
        self, send: Send, token: Token | None, access: Access, named: dict[str, str]
    ) -> Iterator[Send]:
        """Close a WebSocket in place of its next frame, once its token has ceased to hold."""
        sight, has_lapsed = Sight(self._daemon, token), False

        def on_settings(_stream: str) -> None:
            # This is for good: a stream that came back would bring another wearer's samples.
            nonlocal has_lapsed
            try:
                sight.admit(access, named, ())
            except HTTPException:
                has_lapsed = True

        async def until_revoked(message: Message) -> None:
            is_revoked = has_lapsed or (token and not self._daemon.tokens.holds(token))
            if is_revoked and message["type"] != "websocket.accept":
                code = status.WS_1008_POLICY_VIOLATION
                await send(
                    {"type": "websocket.close", "code": code, "reason": "the token is revoked"}
                )
                raise WebSocketDisconnect(code)
            await send(message)

        listeners = self._daemon.stream_store.records.listeners
        listeners.append(on_settings)
        try:
            yield until_revoked
        finally:
            listeners.remove(on_settings)


def _without_port(host: str) -> str:
    if host.startswith("["):  # an IPv6 address, which has colons of its own
        return host[1:].partition("]")[0]
    return host.partition(":")[0]


def _secrets_in(connection: HTTPConnection, access: Access) -> list[str]:
    kind, _, given = connection.headers.get("authorization", "").partition(" ")
    if kind.lower() == "basic":
        with contextlib.suppress(ValueError):
            given = base64.b64decode(given).decode().partition(":")[2]
    found = [given.strip()]
    found += [name.removeprefix("bearer.") for name in connection.scope.get("subprotocols", ())]
    if access.scope == "send":  # for apps that can set nothing but a URL
        found.append(connection.query_params.get("token", ""))
    return [secret for secret in found if secret]


def _too_large(access: Access) -> HTTPException:
    return HTTPException(413, f"the body may have {access.largest_bytes // 2**20} MiB at most")


def _bounded(receive: Receive, access: Access, daemon: Daemon) -> Receive:
    size, is_read = 0, False

    async def bounded() -> Message:
        nonlocal size, is_read
        try:
            async with asyncio.timeout(None if is_read else PATIENCE_S):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, "the body stopped coming") from None
        if not is_read:
            daemon.require_ready()  # nothing would recognise samples that came after the stop
        is_read = not message.get("more_body")
        size += len(message.get("body", b""))
        if size > access.largest_bytes:
            raise _too_large(access)
        return message

    return bounded


def _with_subprotocol(send: Send, scope: Scope) -> Send:
    """A browser insists on one of the subprotocols that it offered.

    The shortest is taken, so that `bearer` is echoed and not the token beside it.
    """
    chosen = min(scope.get("subprotocols") or (), key=len, default=None)

    async def with_subprotocol(message: Message) -> None:
        if message["type"] == "websocket.accept":
            message["subprotocol"] = chosen
        await send(message)

    return with_subprotocol


def _with_headers(send: Send, access: Access) -> Send:
    async def with_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers.setdefault("content-security-policy", CONTENT_POLICY)
            headers["x-content-type-options"] = "nosniff"
            headers["referrer-policy"] = "same-origin"
            headers["cache-control"] = "no-store" if access.scope else "no-cache"
        await send(message)

    return with_headers
