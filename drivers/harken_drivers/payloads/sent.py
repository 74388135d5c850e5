"""What each stream has sent lately, so that a retry is known however and whenever it comes."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
import numpy as np

from harken_drivers.block import MOST_STREAMS
from harken_drivers.payloads.delivery import ROWS, Delivery
from harken_drivers.sensors import Readings
from harken_drivers.timing.repeats import Once, Repeats, Stamp
from harken_drivers.units import UnitOptions

_RETRIES_S = 600.0
"""A delivery is known for a repeat until its stream has been quiet for this long."""

_PRESENT_S = 3600.0
"""Samples this near to the daemon's clock are live, and no recording that is played again."""


class Arrival(NamedTuple):
    """A delivery, as it came."""

    delivery: Delivery
    arrival_s: float
    options: UnitOptions


@dataclass(slots=True)
class Sent:
    """What is kept of a stream's deliveries, also after it has started afresh."""

    once: Once[Arrival] = field(default_factory=Once)
    heard_s: float = -math.inf
    last: dict[str, tuple[float, bytes]] = field(default_factory=dict)  # sample, by sensor

    def take(self, arrival: Arrival, *, is_afresh: bool) -> list[Arrival]:
        """Take a delivery, and return those that go on now."""
        delivery, self.heard_s = arrival.delivery, arrival.arrival_s
        stamp = Stamp.of(delivery.sensors.values())
        # Under one coarse timestamp a reading may truly come twice; the assembler decides.
        if not is_afresh and self.once.repeats.newest_s - 1 <= stamp.start_s == stamp.end_s:
            self.once.repeats.note(stamp)
            return [arrival]
        is_live = delivery.clock == "unix" and abs(self.heard_s - stamp.end_s) < _PRESENT_S
        return self.once.take(stamp, arrival, may_be_replay=not is_live)

    def trim(self, delivery: Delivery, *, is_afresh: bool) -> None:
        """An app may send again what it is unsure of, with what it has gathered since."""
        if is_afresh:
            delivery.sensors = {s: self._after_last(s, own) for s, own in delivery.sensors.items()}
        for sensor, (times, values) in delivery.sensors.items():
            self.last[sensor] = times.item(-1), values[-1].tobytes()

    def note_ahead(self, rows: Readings, end_s: float, arrival_s: float) -> None:
        """Note rows that cannot have come before."""
        self.once.repeats.note_ahead(rows, end_s)
        self.heard_s = arrival_s
        self.last[ROWS] = end_s, rows.values[-1].tobytes()

    def _after_last(self, sensor: str, readings: Readings) -> Readings:
        time_s, row = self.last.get(sensor, (math.nan, b""))
        for at in np.flatnonzero(readings.times[:-1] == time_s)[-1:]:
            if readings.values[at].tobytes() == row:
                return Readings(readings.times[at + 1 :], readings.values[at + 1 :])
        return readings


_Saved = dict[str, tuple[Repeats, float, dict[str, tuple[float, bytes]]]]


class SentByStream(dict[str, Sent]):
    """Receivers can share one, so that a retry may come another way than the first try."""

    def of(self, stream: str) -> Sent:
        """Return a stream's, which is made if it is new. The one heard longest ago makes room."""
        self[stream] = sent = self.pop(stream, None) or Sent()
        if len(self) > MOST_STREAMS:
            del self[next(iter(self))]
        return sent

    def forget_idle(self, now_s: float) -> None:
        """Let go of the streams from which no retry is expected any more."""
        for stream in [
            name for name, own in self.items() if abs(now_s - own.heard_s) >= _RETRIES_S
        ]:
            del self[stream]

    def saved(self) -> bytes:
        """Return what `restore` takes."""
        saved: _Saved = {name: (s.once.repeats, s.heard_s, s.last) for name, s in self.items()}
        return msgspec.msgpack.encode(saved)

    def restore(self, saved: bytes) -> None:
        """Know again what was sent before a restart, or raise `ValueError`."""
        for name, (repeats, heard_s, last) in msgspec.msgpack.decode(saved, type=_Saved).items():
            self[name] = Sent(Once(repeats), heard_s, last)
