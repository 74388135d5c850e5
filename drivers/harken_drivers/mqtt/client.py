"""A client of MQTT 3.1.1, which reads and writes messages in bulk.

A general client spends more on a message than recognition does: several system calls, a turn of
the event loop, and objects with locks. This one does only what harken needs: it has a clean
session, subscribes at QoS 0, and publishes at QoS 0 or 1.
"""

import asyncio
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, cast

from harken_drivers.errors import SourceError
from harken_drivers.mqtt import packets
from harken_drivers.mqtt.backlog import Backlog
from harken_drivers.mqtt.packets import Outgoing, packet_of

TIMEOUT_S = 5
_CLOSING_S = 1
_SHORTEST_WAIT_S = 0.001
"""With uvloop a shorter wait is none at all, and the caller would spin."""
_FULL_BYTES = 2**15
"""After a read of so many bytes, more may be waiting for room in the socket."""


class Client(asyncio.Protocol):
    """One connection. Once it is lost, whatever needs the broker raises `SourceError`."""

    def __init__(self, place: str, greeting: bytes) -> None:
        self._place, self._greeting = place, greeting
        self._loop = asyncio.get_running_loop()
        self.backlog = Backlog()
        self.verdict: asyncio.Future[bytes] = self._loop.create_future()
        """The body of the broker's answer to the greeting."""
        self.lost: asyncio.Future[str] = self._loop.create_future()
        """Why the connection has ended."""
        self._answers = {packets.CONNECTED: self.verdict}
        self._numbers = itertools.cycle(range(1, 2**16))
        self._retained: list[bytes] | None = None
        self._news, self._has_room = asyncio.Event(), asyncio.Event()
        self._has_room.set()
        self._was_full = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Begin to log in."""
        self._transport = cast("asyncio.Transport", transport)
        self._greet()

    def data_received(self, data: bytes) -> None:
        """Put messages in the backlog, and give answers to whoever asked."""
        self._was_full, is_first = len(data) >= _FULL_BYTES, not self.backlog.patient
        for kind, body in self.backlog.feed(data):
            if kind == packets.RETAINED and self._retained is not None:
                self._retained.append(body[2 : 2 + int.from_bytes(body[:2])])
            elif answer := self._answers.pop(packets.key_of(kind, body), None):
                answer.set_result(body)
        if is_first or self.backlog.urgent:
            self._news.set()

    def connection_lost(self, exc: Exception | None) -> None:
        """Wake whoever waits."""
        if not self.lost.done():
            self.lost.set_result(str(exc or "it closed the connection"))
        self._news.set()
        self._has_room.set()

    def pause_writing(self) -> None:
        """Make `publish` wait."""
        self._has_room.clear()

    def resume_writing(self) -> None:
        """Let `publish` go on."""
        self._has_room.set()

    async def subscribe(self, filters: Sequence[str]) -> bool:
        """Subscribe, and return whether the broker allows any of the filters."""
        number = next(self._numbers)
        answer = await self._ask(packets.subscribe(number, filters), number)
        return any(code != packets.REFUSED for code in answer[2:])

    async def unsubscribe(self, filters: Sequence[str]) -> None:
        """Unsubscribe. The answer shows that the broker has all that was sent before."""
        number = next(self._numbers)
        await self._ask(packets.unsubscribe(number, filters), number)

    async def retained(self, filters: Sequence[str]) -> list[str]:
        """Return the topics on which the broker retains a message."""
        found = self._retained = list[bytes]()
        for each in filters:
            await self.subscribe([each])
        await self.unsubscribe(filters)  # it sends what it retains before it answers this
        self._retained = None
        return [topic.decode(errors="replace") for topic in found]

    async def publish(self, messages: Iterable[Outgoing]) -> None:
        """Send messages at QoS 0, in one write. It waits only while many have not gone yet."""
        await self._has_room.wait()
        self._require_open()
        if data := b"".join(map(packet_of, messages)):
            self._write(data)

    async def deliver(self, message: Outgoing) -> None:
        """Send a message at QoS 1, and wait until the broker has it."""
        number = next(self._numbers)
        await self._ask(packet_of(message, number), number)

    async def wait(self, patience_s: float) -> None:
        """Wait at most so long for an urgent message, or for the first patient one.

        A loss of the connection is raised only once the backlog has been taken.
        """
        if not self.backlog:
            self._require_open()
        self._news.clear()
        timer = self._loop.call_later(max(patience_s, _SHORTEST_WAIT_S), self._news.set)
        try:
            await self._news.wait()
        finally:
            timer.cancel()

    async def rest(self, seconds: float) -> None:
        """Leave what comes in the socket for a while, since each read wakes the process."""
        if not (self._was_full or self._transport.is_closing()):
            self._transport.pause_reading()
            try:
                await asyncio.sleep(seconds)
            finally:
                if not self._transport.is_closing():
                    self._transport.resume_reading()
        self._was_full = False
        await self.wait(0)  # for the first read

    async def gets(self, answer: asyncio.Future[bytes], patience_s: float) -> bool:
        """Wait for an answer, and return whether it came in time and before any loss."""
        either: list[asyncio.Future[Any]] = [answer, self.lost]
        await asyncio.wait(either, timeout=patience_s, return_when=asyncio.FIRST_COMPLETED)
        return answer.done()

    async def until_lost(self) -> None:
        """Do nothing but fail when the connection does."""
        await asyncio.wait([self.lost])
        self._require_open()

    async def keep_alive(self) -> None:
        """Show the broker that this end is there, and drop the connection if the other is not."""
        try:
            while True:
                await asyncio.sleep(packets.KEEPALIVE_S / 2)
                await self._ask(packets.PING, packets.PINGED, packets.KEEPALIVE_S)
        except SourceError:
            self._transport.abort()

    async def close(self) -> None:
        """Take leave, so that the broker does not publish the will."""
        try:
            if self.verdict.done() and not self._transport.is_closing():
                self._write(packets.DISCONNECT)
                self._transport.close()
                await asyncio.wait([self.lost], timeout=_CLOSING_S)
        finally:
            self._transport.abort()

    def _greet(self) -> None:
        self._write(self._greeting)

    def _write(self, data: bytes) -> None:
        self._transport.write(data)

    async def _ask(self, packet: bytes, key: int, patience_s: float = TIMEOUT_S) -> bytes:
        self._require_open()
        answer: asyncio.Future[bytes] = self._loop.create_future()
        self._answers[key] = answer
        self._write(packet)
        if not await self.gets(answer, patience_s):
            raise self._loss()
        return answer.result()

    def _require_open(self) -> None:
        if self._transport.is_closing() or self.lost.done():
            raise self._loss()

    def _loss(self) -> SourceError:
        return SourceError(f"lost the broker at {self._place}")
