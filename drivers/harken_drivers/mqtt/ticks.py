"""When a broker's messages are taken in. Together they cost far less each. It reads no clock."""

import math

from harken_drivers.mqtt.backlog import Backlog, Message
from harken_drivers.mqtt.decoder import SHORT_BYTES

TICK_S = 0.1
_BUSY_HZ = 150
"""With fewer messages a second than this, nothing waits."""
_RECENT_S = 0.5
_BRIEF_S, _LONGEST_URGENT_S = 0.005, 0.05
_SHORT_PER_S = 40_000
"""Urgent samples that come one to a message wait a millisecond for each 40 of them a second."""
_URGENT_FOR_S = 10.0
"""For so long after an urgent message, the socket is watched for another."""
_LOT_BYTES = 2**20


class _Rate:
    def __init__(self) -> None:
        self._hz = self._since_s = 0.0

    def hz(self, now_s: float) -> float:
        return self._hz * math.exp((self._since_s - now_s) / _RECENT_S)

    def count(self, messages: int, now_s: float) -> None:
        self._hz, self._since_s = self.hz(now_s) + messages / _RECENT_S, now_s


class Ticks:
    """Says when the patient messages are next due, and when the urgent ones are."""

    def __init__(self) -> None:
        self._all, self._urgent, self._short = _Rate(), _Rate(), _Rate()
        self.patient_due_s = self.urgent_due_s = 0.0
        self._urgent_until_s = 0.0

    def is_busy(self, now_s: float) -> bool:
        """Whether so many messages come that waiting is worth it."""
        return self._all.hz(now_s) > _BUSY_HZ

    def take_patient(self, backlog: Backlog, now_s: float) -> list[Message]:
        """Take a lot of the patient messages. The tick is over once none is left."""
        lot = backlog.take(backlog.patient, _LOT_BYTES)
        self._all.count(len(lot), now_s)
        is_over = not backlog.patient and self.is_busy(now_s)
        self.patient_due_s = now_s + (TICK_S if is_over else 0)
        return lot

    def take_urgent(self, backlog: Backlog, now_s: float) -> list[Message]:
        """Take a lot of the urgent messages. They gather only if they are many themselves."""
        lot = backlog.take(backlog.urgent, _LOT_BYTES)
        self._all.count(len(lot), now_s)
        self._urgent.count(len(lot), now_s)
        self._urgent_until_s, self.urgent_due_s = now_s + _URGENT_FOR_S, now_s
        if not backlog.urgent and self._urgent.hz(now_s) > _BUSY_HZ:
            self._short.count(sum(len(payload) <= SHORT_BYTES for _, payload in lot), now_s)
            wait_s = self._short.hz(now_s) / _SHORT_PER_S
            self.urgent_due_s += min(max(wait_s, _BRIEF_S), _LONGEST_URGENT_S)
        return lot

    def due_s(self, backlog: Backlog) -> float:
        """Return the time at which the first of the waiting messages is due."""
        urgent_s = self.urgent_due_s if backlog.urgent else math.inf
        return min(urgent_s, self.patient_due_s) if backlog.patient else urgent_s

    def next_read_s(self, now_s: float) -> float:
        """Return the time until which nothing that comes would be taken, if none is waiting."""
        if now_s > self._urgent_until_s:
            return self.patient_due_s
        has_patient = now_s < self.patient_due_s + TICK_S
        return min(self.urgent_due_s, self.patient_due_s) if has_patient else self.urgent_due_s
