"""A simulated WitMotion WT901BLE, built from the maker's description and captured packets."""

import asyncio
import struct
from typing import ClassVar

import numpy as np

from harken_drivers.ble import witmotion
from harken_drivers.ble.timeline import IMU_CHANNELS
from harken_drivers.ble.witmotion import KEY, RATE, RATES_HZ, READ, UNLOCK, VOLTAGE, command
from harken_drivers.simulators.peripheral import Peripheral

_SETTLING_S = 0.25
"""It waits this long for another command, so that setting it up uses none of the recording."""


class SimulatedWitMotion(Peripheral):
    """Starts at 10 Hz, keeps its rate from link to link, and sends ten notifications a second."""

    name = "WT901BLE68"
    services: ClassVar = {witmotion.SERVICE: {witmotion.DATA: "notify", witmotion.COMMAND: "write"}}
    rate_code = 6
    _is_unlocked = False

    def subscribed(self, characteristic: str) -> None:  # noqa: ARG002
        """Begin to send."""
        self.start(self._send())

    def write(self, characteristic: str, data: bytes) -> None:  # noqa: ARG002
        """Carry out a command. A wrong one is ignored, as is a change with no unlocking."""
        for register, value in ((RATE, self.rate_code), (VOLTAGE, 389)):
            if data == command(READ, register):
                answer = witmotion.REGISTERS + struct.pack("<2H14x", register, value)
                self.notify(witmotion.DATA, answer)
        if self._is_unlocked:
            codes = {command(RATE, code): code for code in RATES_HZ}
            self.rate_code = codes.get(data, self.rate_code)
        self._is_unlocked = data == command(KEY, UNLOCK)
        if self.is_sending and data != command(READ, VOLTAGE):
            self.start(self._send())

    async def _send(self) -> None:
        await asyncio.sleep(_SETTLING_S)
        rate_hz, packets = RATES_HZ[self.rate_code], []
        async for _, sample in self.play(IMU_CHANNELS, rate_hz):
            counts = np.round(sample / witmotion.UNITS).clip(-32768, 32767).astype("<i2")
            packets.append(witmotion.MOTION + counts.tobytes() + bytes(6))
            if len(packets) == rate_hz // 10:
                self.notify(witmotion.DATA, b"".join(packets))
                packets = []
