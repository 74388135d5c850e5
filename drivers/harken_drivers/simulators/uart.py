"""A simulated board that prints its samples over Nordic's UART service."""

from typing import ClassVar

from harken_drivers.ble import uart
from harken_drivers.sensors import CHANNELS
from harken_drivers.simulators.peripheral import Peripheral

_RATE_HZ = 50
_PIECE = 20


class SimulatedBoard(Peripheral):
    """Prints milliseconds, m/s^2 and rad/s. A host comes too late for its header."""

    name, advertised = "Board", (uart.SERVICE,)
    services: ClassVar = {
        uart.SERVICE: {uart.TO_BOARD: "write write-without-response", uart.FROM_BOARD: "notify"}
    }

    def subscribed(self, characteristic: str) -> None:
        """Begin to print."""
        self.start(self._print(characteristic))

    async def _print(self, characteristic: str) -> None:
        self.notify(characteristic, b"0.000\r\n")  # the end of a line that began earlier
        async for number, sample in self.play((*CHANNELS["acc"], *CHANNELS["gyro"]), _RATE_HZ):
            cells = [str(number * 1000 // _RATE_HZ), *(f"{value:.3f}" for value in sample)]
            line = f"{','.join(cells)}\r\n".encode()
            for first in range(0, len(line), _PIECE):
                self.notify(characteristic, line[first : first + _PIECE])
