"""The ring buffer between a stream's source and its worker."""

import numpy as np

from harken_drivers.block import Times, Values


class Ring:
    """The latest samples of a stream, in arrays made once, with one writer and one reader.

    The writer never waits: it overwrites the oldest samples, whether they were read or not.
    """

    def __init__(self, capacity: int, channels: int) -> None:
        self._times = np.empty(capacity)
        self._values = np.empty((capacity, channels), np.float32)
        self._written = 0
        self.capacity = capacity
        self.unread = 0
        """How many samples wait for the reader."""

    def write(self, times: Times, values: Values) -> int:
        """Add samples, and return how many were lost unread."""
        start, count, capacity = self._written % self.capacity, len(times), self.capacity
        self._written += count
        self.unread += count
        if start + count <= capacity and self.unread <= capacity:
            self._times[start : start + count] = times
            self._values[start : start + count] = values
            return 0
        times, values = times[-capacity:], values[-capacity:]
        tail, head = self._places(self._written - len(times), len(times))
        split = len(times) - head.stop
        self._times[tail], self._values[tail] = times[:split], values[:split]
        if head.stop:
            self._times[head], self._values[head] = times[split:], values[split:]
        overrun = max(self.unread - capacity, 0)
        self.unread -= overrun
        return overrun

    def read(self, most: int) -> tuple[Times, Values]:
        """Take the oldest unread samples. They are valid until the next write."""
        start, count = (self._written - self.unread) % self.capacity, min(most, self.unread)
        self.unread -= count
        if start + count > self.capacity:
            return self._copy(start, count)
        return self._times[start : start + count], self._values[start : start + count]

    def latest(self, most: int) -> tuple[Times, Values]:
        """Return a copy of the newest samples, read or not."""
        count = min(most, self._written, self.capacity)
        return self._copy(self._written - count, count)

    def enlarged(self, capacity: int) -> "Ring":
        """Return a larger ring with the same samples, read and unread."""
        ring = Ring(capacity, self._values.shape[1])
        ring.write(*self.latest(self.capacity))
        ring.unread = self.unread
        return ring

    def _places(self, first: int, count: int) -> tuple[slice, slice]:
        start = first % self.capacity
        return slice(start, start + count), slice(0, max(start + count - self.capacity, 0))

    def _copy(self, first: int, count: int) -> tuple[Times, Values]:
        tail, head = self._places(first, count)
        if not head.stop:
            return self._times[tail].copy(), self._values[tail].copy()
        return (
            np.concatenate((self._times[tail], self._times[head])),
            np.concatenate((self._values[tail], self._values[head])),
        )
