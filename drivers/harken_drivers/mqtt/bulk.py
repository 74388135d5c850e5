"""Reads and writes an MQTT client's messages in bulk.

aiomqtt and paho spend more on a message than recognition does: four system calls, a turn of the
event loop, and several objects with locks. They keep the connection; messages go round them. This
reaches into both, so their versions are held exactly.
"""

import asyncio
from collections.abc import Coroutine, Iterable
from typing import Any, TypeVar

import aiomqtt

from harken_drivers.mqtt.packets import Backlog, Outgoing, packet_of

_T = TypeVar("_T")
_CHUNK_BYTES = 2**16
_MOST_CHUNKS = 64


class BulkReader:
    """Takes over the reading for a client that has just connected."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._paho: Any = client._client
        self._loop, self._socket = asyncio.get_running_loop(), self._paho.socket()
        self._descriptor, self._receive = self._socket.fileno(), self._paho._sock_recv
        self._paho._sock_recv = self._give_client
        self._loop.remove_reader(self._descriptor)
        self.backlog = Backlog()

    async def during(self, request: Coroutine[Any, Any, _T]) -> _T:
        """Read while the client waits for the broker's answer to a request."""
        task = asyncio.create_task(request)
        try:
            while not task.done():
                await self.wait(0.005)
                self.read()
            return task.result()
        finally:
            task.cancel()

    async def wait(self, patience_s: float) -> None:
        """Wait at most so long for more to come."""
        if not self._is_open():
            await asyncio.sleep(0)
            return
        woken = self._loop.create_future()

        def wake() -> None:
            if not woken.done():
                woken.set_result(None)

        self._loop.add_reader(self._descriptor, wake)
        timer = self._loop.call_later(patience_s, wake)
        try:
            await woken
        finally:
            timer.cancel()
            if self._paho.socket() is self._socket:  # or the number may be another socket's by now
                self._loop.remove_reader(self._descriptor)

    def read(self) -> None:
        """Move what has come into the backlog, and let the client see the rest."""
        if not self._is_open():
            return
        try:
            for _ in range(_MOST_CHUNKS):
                if not (data := self._receive(_CHUNK_BYTES)):
                    raise ConnectionResetError
                self.backlog.feed(data)
        except BlockingIOError:
            pass
        except OSError:
            self._paho._sock_close()  # noticed at the next call, so the backlog is not lost
        while self.backlog.others and self._paho.socket():
            self._paho.loop_read()

    def _is_open(self) -> bool:
        """A connection that has closed is a fault, once its last messages have been taken."""
        is_open = self._paho.socket() is self._socket
        if not (is_open or self.backlog):
            raise aiomqtt.MqttError("the connection has closed")
        return is_open

    def _give_client(self, size: int) -> bytes:
        others = self.backlog.others
        if not others:
            raise BlockingIOError
        data = bytes(others[:size])
        del others[:size]
        return data


class BulkWriter:
    """Publishes at QoS 0 for a client that has just connected."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._paho: Any = client._client
        self._send, self._paho._sock_send = self._paho._sock_send, self._send_some

    async def publish(self, messages: Iterable[Outgoing]) -> None:
        """Send messages in one write. It waits only if the last lot has not gone yet."""
        paho = self._paho
        while paho.want_write() and paho.socket():  # noqa: ASYNC110
            await asyncio.sleep(0.002)
        if not paho.socket():
            raise aiomqtt.MqttError("the connection has closed")
        if data := b"".join(map(packet_of, messages)):
            lot = {"command": 0, "mid": 0, "qos": 0, "pos": 0, "info": None}
            paho._out_packet.append(lot | {"packet": data, "to_process": len(data)})
            paho.loop_write()

    def _send_some(self, data: bytes) -> int:
        """Over a WebSocket 0 means a part was sent, but paho would take it to drop the packet."""
        if sent := int(self._send(data)):
            return sent
        raise BlockingIOError
