"""Follows a device's counter through its wrap-round, its losses and its restarts."""


class Counter:
    """A counter of `bits` that, while all is well, moves on by `longest_leap` at most."""

    def __init__(self, bits: int, longest_leap: float) -> None:
        self._wrap, self._longest_leap = 1 << bits, min(longest_leap, 1 << bits - 1)
        self._last: int | None = None
        self.total = 0
        """How far it has come since it last started."""

    def advance(self, reading: int) -> int | None:
        """Take the next reading and return the step to it, or None if counting starts afresh."""
        step = None if self._last is None else (reading - self._last) % self._wrap
        self._last = reading
        if step is None or step > self._longest_leap:
            self.total = 0
            return None
        self.total += step
        return step
