"""A simulated Movesense, built from the description of its protocol."""

import re
import struct
from typing import ClassVar

import numpy as np

from harken_drivers.ble import movesense
from harken_drivers.ble.timeline import IMU_CHANNELS, IMU_UNITS
from harken_drivers.sensors import Numbers
from harken_drivers.simulators.peripheral import Peripheral

_UPTIME_MS = 2**32 - 3000
"""Its clock wraps round soon after the start."""


class SimulatedMovesense(Peripheral):
    """Sends up to eight samples a packet, and from 104 Hz on cuts each packet in two."""

    name = "Movesense 250000000001"
    services: ClassVar = {movesense.SERVICE: {movesense.COMMAND: "write", movesense.DATA: "notify"}}

    def write(self, characteristic: str, data: bytes) -> None:  # noqa: ARG002
        """Answer a command."""
        operation, reference = data[:2].ljust(2, b"\0")
        path = re.fullmatch(rb"/Meas/IMU6/(\d+)\0", data[2:])
        status, value = 200, b""
        if not reference:
            status = 400
        elif operation == movesense.SUBSCRIBE and path and int(path[1]) in movesense.RATES_HZ:
            self.start(self._send(reference, int(path[1])))
        elif operation == movesense.UNSUBSCRIBE:
            self.stop()
        elif operation == movesense.GET and data[2:] == movesense.CHARGE_PATH:
            value = bytes([80])
        else:
            status = 404
        header = struct.pack("<BBH", movesense.ANSWER, reference, status)
        self.notify(movesense.DATA, header + value)

    async def _send(self, reference: int, rate_hz: int) -> None:
        size = min(rate_hz // 13, 8)
        held: dict[int, Numbers] = {}
        async for number, sample in self.play(IMU_CHANNELS, rate_hz):
            if number - 1 not in held:
                held = {}
            held[number] = sample / IMU_UNITS
            if len(held) < size:
                continue
            first_ms = (_UPTIME_MS + round(min(held) / rate_hz * 1000)) % 2**32
            by_sensor = np.array(list(held.values()), "<f4").reshape(size, 2, 3).swapaxes(0, 1)
            packet, held = struct.pack("<I", first_ms) + by_sensor.tobytes(), {}
            cut = movesense.LONGEST_PART
            self.notify(movesense.DATA, bytes([movesense.SAMPLES, reference]) + packet[:cut])
            if rest := packet[cut:]:
                self.notify(movesense.DATA, bytes([movesense.SECOND_PART, reference]) + rest)
