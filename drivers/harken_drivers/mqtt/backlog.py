"""Cuts a broker's bytes into messages, and holds those until they are decoded. It does no I/O."""

from collections import deque

from harken_drivers.mqtt.packets import PUBLISH
from harken_drivers.payloads.messages import LARGEST_BYTES

BACKLOG_BYTES = 32 * 2**20
_OVERHEAD_BYTES = 200
_LARGEST_PACKET = LARGEST_BYTES + 2**16 + 2

Message = tuple[bytes, bytes]
"""A topic and a payload, as they came."""


class Backlog:
    """Two queues, and each topic's messages are in one of them. Past its size it sheds the oldest.

    Attributes:
        patient: The messages that may wait for a tick.
        urgent: All others.
        shed: How many messages were lost to the bound, since it was last set to 0.
        oversized: How many were too large and were passed over unread, likewise.
    """

    def __init__(self) -> None:
        self.urgent, self.patient = deque[Message](), deque[Message]()
        self._patient_topics: set[bytes] = set()
        self._unfinished = bytearray()
        self._bytes = self._to_skip = self._awaited = 0
        self.shed = self.oversized = 0

    def __len__(self) -> int:
        return len(self.urgent) + len(self.patient)

    def let_wait(self, topics: set[bytes]) -> None:
        """Make these the patient topics, also for the messages that have come already."""
        if topics != self._patient_topics:
            self._patient_topics, waiting = topics, [*self.patient, *self.urgent]
            self.patient = deque(message for message in waiting if message[0] in topics)
            self.urgent = deque(message for message in waiting if message[0] not in topics)

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """Take the next bytes, and return the first byte and the body of each other packet."""
        skipped = min(self._to_skip, len(data))
        self._to_skip -= skipped
        self._unfinished += data[skipped:]
        others: list[tuple[int, bytes]] = []
        if len(self._unfinished) >= self._awaited:
            del self._unfinished[: self._split(bytes(self._unfinished), others)]
        while self._bytes > BACKLOG_BYTES:
            self.shed += len(self.take(max(self.patient, self.urgent, key=len), 1))
        return others

    def take(self, queue: deque[Message], enough_bytes: int) -> list[Message]:
        """Take the oldest messages of one of the queues."""
        taken, size = [], 0
        while queue and size < enough_bytes:
            topic, payload = message = queue.popleft()
            size += len(topic) + len(payload) + _OVERHEAD_BYTES
            taken.append(message)
        self._bytes -= size
        return taken

    def _split(self, data: bytes, others: list[tuple[int, bytes]]) -> int:
        """Take the whole packets at the start of some bytes, and return where they end."""
        at = self._awaited = 0
        while span := _body_of(data, at):
            first, end = span
            if end - first > _LARGEST_PACKET:
                self.oversized += 1
                self._to_skip = max(end - len(data), 0)
            elif end > len(data):
                self._awaited = end - at
                break
            elif data[at] == PUBLISH and end - first >= 2:
                split = first + 2 + (data[first] << 8 | data[first + 1])
                topic = data[first + 2 : min(end, split)]
                queue = self.patient if topic in self._patient_topics else self.urgent
                queue.append((topic, data[split:end]))
                self._bytes += end - first - 2 + _OVERHEAD_BYTES
            else:
                others.append((data[at], data[first:end]))
            at = end
        return at


def _body_of(data: bytes, at: int) -> tuple[int, int] | None:
    """Return where the body of the packet at a place begins and ends, once its length has come."""
    length = shift = 0
    for byte in data[at + 1 : at + 5]:
        length |= (byte & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if byte < 0x80 or shift == 28:
            return at + 1, at + 1 + length
    return None
