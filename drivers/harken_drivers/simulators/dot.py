"""A simulated Movella DOT, built from Movella's specification."""

from typing import ClassVar

from harken_drivers.ble import dot
from harken_drivers.ble.timeline import IMU_CHANNELS, IMU_UNITS
from harken_drivers.simulators.peripheral import Peripheral

_UPTIME_US = 2**32 - 3_000_000
"""Its clock wraps round soon after the start."""

_PADDED_BYTES = 40


class SimulatedDot(Peripheral):
    """Keeps its rate from one link to the next, and sends nothing if started too early."""

    name = "Movella DOT"
    services: ClassVar = {
        dot.uuid("1000"): {dot.CONTROL: "read write", dot.REPORTS: "notify"},
        dot.SERVICE: {dot.MEASUREMENT: "read write", dot.DATA: "notify"},
        dot.uuid("3000"): {dot.BATTERY: "read notify"},
    }
    initial: ClassVar = {dot.CONTROL: dot.SETTINGS.pack(0, 60), dot.BATTERY: bytes([80, 0])}
    _is_heard = False

    def write(self, characteristic: str, data: bytes) -> None:
        """Carry out a command. A wrong one is ignored."""
        if characteristic == dot.CONTROL and len(data) == dot.SETTINGS.size:
            mask, rate_hz = dot.SETTINGS.unpack(data)
            if mask == dot.SETS_RATE and rate_hz in (*dot.RATES_HZ, 120) and not self.is_sending:
                self.readable[dot.CONTROL] = dot.SETTINGS.pack(0, rate_hz)
        elif (characteristic, data) == (dot.MEASUREMENT, dot.START) and self._is_heard:
            self.start(self._send(dot.SETTINGS.unpack(self.readable[dot.CONTROL])[1]))
        elif (characteristic, data) == (dot.MEASUREMENT, dot.STOP):
            self.stop()

    def subscribed(self, characteristic: str) -> None:
        """Note whether samples would be heard."""
        self._is_heard |= characteristic == dot.DATA

    def disconnected(self) -> None:
        """Stop, and forget the subscription."""
        super().disconnected()
        self._is_heard = False

    async def _send(self, rate_hz: int) -> None:
        async for number, sample in self.play(IMU_CHANNELS, rate_hz):
            microseconds = (_UPTIME_US + round(number / rate_hz * 1e6)) % 2**32
            packet = dot.PACKET.pack(microseconds, *sample / IMU_UNITS)
            self.notify(dot.DATA, packet.ljust(_PADDED_BYTES, b"\0"))
