"""The BBC micro:bit's accelerometer service. A packet is one sample, with no time or number."""

import numpy as np

from harken_drivers.ble.make import Make, Read, Steps, Subscribe, Write
from harken_drivers.ble.timeline import PacketError, Timeline, in_range
from harken_drivers.errors import SourceError
from harken_drivers.notices import Item, Rejected
from harken_drivers.sensors import CHANNELS, G

SERVICE, DATA, PERIOD = (
    f"e95d{part}-251d-470a-a062-fa1922dfa9a8" for part in ("0753", "ca4b", "fb24")
)
UNIT = -G / 1000
"""Face up, z is -1000. All three axes are negated, as they are in the board's files."""

_RATES_HZ = (1, 10, 25, 50, 100)
"""The chip has faster ones, which a link with an interval of 10 to 20 ms would not carry."""


class Microbit(Make):
    """Gives `acc`."""

    key, title, service, named = "microbit", "micro:bit", SERVICE, "BBC micro:bit"
    without_service = "its MakeCode program must start the `bluetooth accelerometer service`"
    battery = None

    def start(self) -> Steps:
        """Ask for a period, and read back the one that the board has picked."""
        wanted_hz = self.rate_among(_RATES_HZ, 50)
        period_ms = int.from_bytes((yield Read(PERIOD)), "little")
        if period_ms != 1000 // wanted_hz:
            self.setup.changed.setdefault("period", period_ms)
            yield _set_period(1000 // wanted_hz)
            period_ms = int.from_bytes((yield Read(PERIOD)), "little")
        if not period_ms:
            raise SourceError("the micro:bit does not give its rate; press its reset button")
        self.note_rate(1000 / period_ms, wanted_hz)
        self._timeline = Timeline(self.setup.stream, CHANNELS["acc"], 1000 / period_ms)
        yield Subscribe(DATA)

    def stop(self) -> Steps:
        """Put the period back, as the board's own program shares it."""
        if "period" in self.setup.changed:
            yield _set_period(self.setup.changed["period"])

    def push(self, characteristic: str, payload: bytes, arrival_s: float) -> list[Item]:  # noqa: ARG002
        """Take a sample."""
        if len(payload) != 6:
            return [Rejected(f"of {len(payload)} bytes, where a sample has 6")]
        try:
            values = in_range(np.frombuffer(payload, "<i2")[np.newaxis] * UNIT, "acc")
        except PacketError as error:
            return [Rejected(str(error))]
        return self._timeline.counted(values, arrival_s)


def _set_period(period_ms: int) -> Write:
    return Write(PERIOD, period_ms.to_bytes(2, "little"))
