"""Turns messages into blocks, however they were carried. It does no I/O and reads no clock."""

from harken_drivers.block import MOST_STREAMS, Block
from harken_drivers.notices import Item
from harken_drivers.timing.clock import SampleClock
from harken_drivers.watch.messages import parse_json, read_samples


class Receiver:
    """Keeps what must be remembered from one message of a stream to the next."""

    def __init__(self) -> None:
        self._clocks: dict[str, SampleClock] = {}

    def receive(self, payload: bytes, stream: str, arrival_s: float) -> list[Item]:
        """Return what a message holds, or raise `InputError` and stay as it was."""
        channels, values, timing = read_samples(parse_json(payload))
        if not len(values):
            return []
        if isinstance(timing, float):
            clock = self._clocks.pop(stream, None)
            if clock is None or clock.rate_hz != timing:
                clock = SampleClock(timing)
            self._clocks[stream] = clock
            if len(self._clocks) > MOST_STREAMS:
                del self._clocks[next(iter(self._clocks))]
            timing = clock.stamp(len(values), arrival_s)
        return [Block(stream, timing, values, channels)]
