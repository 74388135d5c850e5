"""The packets that a client of MQTT 3.1.1 sends, and what it knows the answers by."""

from collections.abc import Sequence
from typing import NamedTuple

KEEPALIVE_S = 10
PUBLISH, RETAINED = 0x30, 0x31
"""The first byte of a message at QoS 0, which is all that a subscription at QoS 0 is sent."""
PING, DISCONNECT = b"\xc0\x00", b"\xe0\x00"
CONNECTED, PINGED = -0x20, -0xD0
"""The keys of the answers that have no number."""
REFUSED = 0x80

_CONNECT, _SUBSCRIBE, _UNSUBSCRIBE, _QOS_1 = 0x10, 0x82, 0xA2, 0x02
_NUMBERED_ANSWERS = (0x40, 0x90, 0xB0)
_CLEAN_SESSION, _RETAINED_WILL_AT_QOS_1, _PASSWORD, _USER = 0x02, 0x2C, 0x40, 0x80


class Outgoing(NamedTuple):
    """A message to publish."""

    topic: str
    payload: str | bytes
    retain: bool = False


def packet_of(message: Outgoing, number: int = 0) -> bytes:
    """Return the packet that publishes a message: at QoS 1 if it has a number, or else at 0."""
    kind, head = RETAINED if message.retain else PUBLISH, _sized(message.topic)
    if number:
        kind, head = kind | _QOS_1, head + number.to_bytes(2)
    return _packet(kind, head + _encoded(message.payload))


def connect(user: str | None, password: str | None, will: Outgoing | None = None) -> bytes:
    """Return the first packet, which leaves the client's id to the broker. A will is retained."""
    flags, texts = _CLEAN_SESSION, _sized("")
    if will:
        flags |= _RETAINED_WILL_AT_QOS_1
        texts += _sized(will.topic) + _sized(will.payload)
    if user is not None:
        flags, texts = flags | _USER, texts + _sized(user)
        if password is not None:
            flags, texts = flags | _PASSWORD, texts + _sized(password)
    return _packet(_CONNECT, _sized("MQTT") + bytes([4, flags, 0, KEEPALIVE_S]) + texts)


def subscribe(number: int, filters: Sequence[str]) -> bytes:
    """Return the packet that subscribes at QoS 0."""
    return _packet(_SUBSCRIBE, number.to_bytes(2) + b"".join(_sized(f) + b"\0" for f in filters))


def unsubscribe(number: int, filters: Sequence[str]) -> bytes:
    """Return the packet that ends subscriptions."""
    return _packet(_UNSUBSCRIBE, number.to_bytes(2) + b"".join(map(_sized, filters)))


def key_of(kind: int, body: bytes) -> int:
    """Return the number of the request that a packet answers, or else its kind negated."""
    return int.from_bytes(body[:2]) if kind in _NUMBERED_ANSWERS else -kind


def _packet(kind: int, body: bytes) -> bytes:
    head, length = [kind], len(body)
    while length >= 0x80:
        length, digit = divmod(length, 0x80)
        head.append(digit | 0x80)
    return bytes([*head, length]) + body


def _sized(text: str | bytes) -> bytes:
    data = _encoded(text)
    return len(data).to_bytes(2) + data


def _encoded(text: str | bytes) -> bytes:
    return text.encode() if isinstance(text, str) else text
