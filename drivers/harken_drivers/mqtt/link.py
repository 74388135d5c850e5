"""A connection to an MQTT broker, with its faults put into words."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator

from websockets.uri import WebSocketURI

from harken_drivers.errors import SourceError
from harken_drivers.mqtt import packets
from harken_drivers.mqtt.client import TIMEOUT_S, Client
from harken_drivers.mqtt.websocket import WebSocketClient
from harken_drivers.urls import Options, SourceUrl

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "mqtt+ws": 8000, "mqtts+ws": 8884}
_REFUSALS = {1: "it refuses MQTT 3.1.1", 2: "it wants a client id", 3: "it is unavailable"}
_WRONG_LOGIN = (4, 5)


class LinkOptions(Options, frozen=True, kw_only=True):
    """`path` is that of a broker's WebSocket, and `ca` a file of certificates to trust."""

    path: str = "/mqtt"
    ca: str | None = None
    verify: bool = True


class BrokerLink:
    """How to reach the broker that a URL names."""

    def __init__(self, url: SourceUrl, options: LinkOptions | None = None) -> None:
        options = options or url.options(LinkOptions)
        if url.scheme not in _DEFAULT_PORTS:
            raise url.error(f"a broker's URL starts with one of {', '.join(_DEFAULT_PORTS)}")
        self._host, self._port = url.host_and_port(_DEFAULT_PORTS[url.scheme])
        self._place = f"{self._host}:{self._port}"
        self._user, self._password = url.user, url.password
        self._path = options.path if url.scheme.endswith("+ws") else None
        self._tls: ssl.SSLContext | None = None
        if url.scheme.startswith("mqtts"):
            try:
                self._tls = ssl.create_default_context(cafile=options.ca)
            except OSError as error:
                raise url.error(f"cannot read certificates from {options.ca}: {error}") from None
            if not options.verify:
                self._tls.check_hostname, self._tls.verify_mode = False, ssl.CERT_NONE

    @contextlib.asynccontextmanager
    async def client(self, will: packets.Outgoing | None = None) -> AsyncIterator[Client]:
        """Connect for the length of a `with` block, in which any fault is a `SourceError`."""
        client = self._new_client(packets.connect(self._user, self._password, will))
        try:
            async with asyncio.timeout(TIMEOUT_S):
                await asyncio.get_running_loop().create_connection(
                    lambda: client, self._host, self._port, ssl=self._tls
                )
        except ssl.SSLCertVerificationError:
            raise SourceError(
                f"the certificate of {self._place} is not trusted; name its authority with ?ca=FILE"
            ) from None
        except (OSError, UnicodeError) as error:
            raise self._unreached(str(error) or "timed out") from None
        pinging = asyncio.create_task(client.keep_alive())
        try:
            await self._require_welcome(client)
            yield client
        finally:
            pinging.cancel()
            await client.close()

    def _new_client(self, greeting: bytes) -> Client:
        if self._path is None:
            return Client(self._place, greeting)
        uri = WebSocketURI(bool(self._tls), self._host, self._port, self._path, "")
        return WebSocketClient(self._place, greeting, uri)

    async def _require_welcome(self, client: Client) -> None:
        if not await client.gets(client.verdict, TIMEOUT_S):
            raise self._unreached(client.lost.result() if client.lost.done() else "timed out")
        code = int.from_bytes(client.verdict.result()[1:2])
        if code in _WRONG_LOGIN:
            raise SourceError(
                f"{self._place} refused the user name or password; "
                "give them as //USER:PASSWORD@HOST"
            )
        if code:
            raise self._unreached(_REFUSALS.get(code, "it does not speak MQTT"))

    def _unreached(self, why: str) -> SourceError:
        return SourceError(
            f"cannot reach a broker at {self._place} ({why}); is it running, on that port?"
        )
