"""MQTT over a WebSocket."""

from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.typing import Subprotocol
from websockets.uri import WebSocketURI

from harken_drivers.mqtt.client import Client

_LARGEST_FRAME = 2**27
"""A broker may put all that it has for a client into one frame."""


class WebSocketClient(Client):
    """It greets the broker once the WebSocket is open."""

    def __init__(self, place: str, greeting: bytes, uri: WebSocketURI) -> None:
        super().__init__(place, greeting)
        mqtt = [Subprotocol("mqtt")]
        self._socket = ClientProtocol(uri, subprotocols=mqtt, max_size=_LARGEST_FRAME)

    def data_received(self, data: bytes) -> None:
        """Take MQTT's bytes out of their frames."""
        self._socket.receive_data(data)
        for event in self._socket.events_received():
            if not isinstance(event, Frame):
                self._write(self._greeting)
            elif event.opcode in (Opcode.BINARY, Opcode.CONT):
                super().data_received(bytes(event.data))
        self._flush()
        if self._socket.handshake_exc or self._socket.close_expected():
            self.connection_lost(self._socket.handshake_exc)
            self._transport.close()

    def _greet(self) -> None:
        self._socket.send_request(self._socket.connect())
        self._flush()

    def _write(self, data: bytes) -> None:
        if self._socket.state is State.OPEN:
            self._socket.send_binary(data)
            self._flush()

    def _flush(self) -> None:
        if data := b"".join(self._socket.data_to_send()):
            self._transport.write(data)
