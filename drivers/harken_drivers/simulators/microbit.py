"""A simulated micro:bit V2 whose program has started the accelerometer service."""

from typing import ClassVar

import numpy as np

from harken_drivers.ble import microbit
from harken_drivers.sensors import CHANNELS
from harken_drivers.simulators.peripheral import Peripheral

_PERIODS_MS = (5, 10, 20, 40, 100, 1000)
_RANGE_MG = 2040


class SimulatedMicrobit(Peripheral):
    """Clips at 2 g, and keeps its period from one link to the next."""

    name = "BBC micro:bit [zogev]"
    services: ClassVar = {
        microbit.SERVICE: {microbit.DATA: "read notify", microbit.PERIOD: "read write"}
    }
    initial: ClassVar = {microbit.PERIOD: bytes([20, 0])}

    def write(self, characteristic: str, data: bytes) -> None:
        """Take the first period of its own that is no shorter."""
        asked_ms = int.from_bytes(data[:2], "little")
        period_ms = next((ms for ms in _PERIODS_MS if ms >= asked_ms), _PERIODS_MS[-1])
        self.readable[characteristic] = period_ms.to_bytes(2, "little")

    def subscribed(self, characteristic: str) -> None:  # noqa: ARG002
        """Begin to send."""
        self.start(self._send(int.from_bytes(self.readable[microbit.PERIOD], "little")))

    async def _send(self, period_ms: int) -> None:
        async for _, sample in self.play(CHANNELS["acc"], 1000 / period_ms):
            counts = np.round(sample / microbit.UNIT).clip(-_RANGE_MG, _RANGE_MG)
            self.notify(microbit.DATA, counts.astype("<i2").tobytes())
