"""Turns MQTT's bytes into messages and back. It does no I/O."""

from collections import deque
from typing import NamedTuple

from harken_drivers.watch.messages import LARGEST_BYTES

BACKLOG_BYTES = 32 * 2**20
_OVERHEAD_BYTES = 200
_PUBLISH, _RETAINED = 0x30, 0x31
"""The first byte of a message at QoS 0, which is all that a subscription at QoS 0 is sent."""
_LARGEST_PACKET = LARGEST_BYTES + 2**16 + 2


class Message(NamedTuple):
    """A message as it came."""

    topic: bytes
    payload: bytes


class Outgoing(NamedTuple):
    """A message to publish."""

    topic: str
    payload: str | bytes
    retain: bool = False


def packet_of(message: Outgoing) -> bytes:
    """Return the packet that publishes a message at QoS 0."""
    topic, payload = message.topic.encode(), message.payload
    body = (
        len(topic).to_bytes(2) + topic + (payload.encode() if isinstance(payload, str) else payload)
    )
    head, length = [_RETAINED if message.retain else _PUBLISH], len(body)
    while length >= 0x80:
        length, digit = divmod(length, 0x80)
        head.append(digit | 0x80)
    return bytes([*head, length]) + body


class Backlog:
    """The messages that wait to be decoded. Past its size it sheds the oldest.

    Attributes:
        others: The packets that are no messages, for the MQTT client to deal with.
        shed: How many messages were lost to the bound, since it was last set to 0.
        oversized: The same for those that were too large, and were passed over unread.
    """

    def __init__(self) -> None:
        self._messages = deque[Message]()
        self._unfinished = bytearray()
        self._bytes = self._to_skip = 0
        self.others = bytearray()
        self.shed = self.oversized = 0

    def __len__(self) -> int:
        return len(self._messages)

    def feed(self, data: bytes) -> None:
        """Take the next bytes."""
        skipped = min(self._to_skip, len(data))
        self._to_skip -= skipped
        buffer, at = self._unfinished, 0
        buffer += data[skipped:]
        while span := _body_of(buffer, at):
            first, end = span
            if end - first > _LARGEST_PACKET:
                self.oversized += 1
                self._to_skip = max(end - len(buffer), 0)
            elif end > len(buffer):
                break
            elif buffer[at] == _PUBLISH and end - first >= 2:
                split = min(first + 2 + (buffer[first] << 8 | buffer[first + 1]), end)
                self._add(Message(bytes(buffer[first + 2 : split]), bytes(buffer[split:end])))
            elif buffer[at] != _RETAINED:  # which is old, and would come again on every connection
                self.others += buffer[at:end]
            at = end
        del buffer[:at]

    def pop(self) -> Message:
        """Take the oldest message."""
        message = self._messages.popleft()
        self._bytes -= len(message.topic) + len(message.payload) + _OVERHEAD_BYTES
        return message

    def _add(self, message: Message) -> None:
        self._bytes += len(message.topic) + len(message.payload) + _OVERHEAD_BYTES
        while self._bytes > BACKLOG_BYTES and self._messages:
            self.pop()
            self.shed += 1
        self._messages.append(message)


def _body_of(buffer: bytearray, at: int) -> tuple[int, int] | None:
    """Return where the body of the packet at a place begins and ends, once its length has come."""
    length = 0
    for digit, byte in enumerate(buffer[at + 1 : at + 5]):
        length |= (byte & 0x7F) << 7 * digit
        if byte < 0x80 or digit == 3:
            return at + digit + 2, at + digit + 2 + length
    return None
