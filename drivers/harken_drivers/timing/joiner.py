"""Joins, live, the sensors of one device that are sent apart."""

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from harken_drivers.block import Block
from harken_drivers.sensors import CHANNELS, Readings, join, sensors_to_use
from harken_drivers.timing.order import LONGEST_WAIT_S

_MOST_HELD = 20_000
_GIVE_UP_S = 4.5
"""If the sensor that gives the times is quiet for this long, another takes over."""

_FIRST_WAIT_S = 0.3
"""A sensor that comes alone at first is given this long for the others to show themselves."""


class Joiner:
    """A sample waits until every other sensor has passed its time, and for `wait_s` at most.

    Sensors that are `expected` are waited for from the start, and always keep their channels.
    """

    def __init__(
        self, stream: str, *, expected: Collection[str] = (), wait_s: float = LONGEST_WAIT_S
    ) -> None:
        self._stream, self._expected, self._wait_s = stream, expected, wait_s
        self._buffers = {
            sensor: Readings(np.empty(0), np.empty((0, len(CHANNELS[sensor]))))
            for sensor in expected
        }
        self._heard_s: dict[str, float] = {}
        self._began_s: float | None = None
        self._done_s = -math.inf
        self._waiting: deque[tuple[float, float]] = deque(maxlen=_MOST_HELD)  # since, up to

    @property
    def holds(self) -> bool:
        """Whether a sample is waiting."""
        return bool(self._waiting)

    def push(self, sensor: str, batch: Readings, now_s: float) -> list[Block]:
        """Take a sensor's next batch. Samples come back from here only when time starts again."""
        before = []
        old = self._buffers.get(sensor)
        if old and len(old.times) and batch.times[0] < old.times[-1]:
            before = self.release(math.inf)
            for each, (times, values) in self._buffers.items():
                self._buffers[each] = Readings(times[:0], values[:0])
            self._done_s, old = -math.inf, None
        self._buffers[sensor] = Readings.joined([old, batch]) if old else batch
        if not self._heard_s:
            self._heard_s = dict.fromkeys(self._expected, now_s)
        self._heard_s[sensor] = now_s
        self._began_s = self._began_s or now_s
        lead = sensors_to_use(self._buffers)[0]
        if now_s - self._heard_s[lead] > _GIVE_UP_S and lead not in self._expected:
            del self._buffers[lead]
        if sensor == sensors_to_use(self._buffers)[0]:
            self._waiting.append((now_s, float(batch.times[-1])))
        else:
            kept = max(_MOST_HELD, len(batch.times))
            self._keep_from(sensor, len(self._buffers[sensor].times) - kept)
        return before

    def release(self, now_s: float) -> list[Block]:
        """Return the samples that are complete, or that have waited long enough."""
        if not self._waiting:
            return []
        lead, *others = sensors_to_use(self._buffers)
        times = self._buffers[lead].times
        if len(times) > _MOST_HELD:
            now_s = math.inf
        if len(self._buffers) == 1 and 0 <= now_s - (self._began_s or 0) < _FIRST_WAIT_S:
            return []
        until_s = min((self._reach_s(sensor, now_s) for sensor in others), default=math.inf)
        while self._waiting:
            since_s, up_to_s = self._waiting[0]
            if up_to_s > until_s and 0 <= now_s - since_s < self._wait_s:
                break
            until_s = max(until_s, self._waiting.popleft()[1])

        times = times[(times > self._done_s) & (times <= until_s)]
        if not len(times):
            return []
        block = Block(self._stream, times, *join(self._buffers, times))
        self._done_s = float(times[-1])
        for sensor, buffer in self._buffers.items():
            self._keep_from(sensor, int(buffer.times.searchsorted(self._done_s, "right")) - 1)
        return [block]

    def _reach_s(self, sensor: str, now_s: float) -> float:
        """Return how far a sensor has come. One that has fallen quiet holds nothing up."""
        times = self._buffers[sensor].times
        if now_s - self._heard_s[sensor] > self._wait_s:
            return math.inf
        return float(times[-1]) if len(times) else -math.inf

    def _keep_from(self, sensor: str, first: int) -> None:
        if first > 0:
            times, values = self._buffers[sensor]
            self._buffers[sensor] = Readings(times[first:], values[first:])
