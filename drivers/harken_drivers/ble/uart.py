"""Lines of text over Nordic's UART service, read as those of a serial port are."""

from harken_drivers.ble.make import Make, Setup, Steps, Subscribe
from harken_drivers.errors import SourceError
from harken_drivers.lines.printout import Printout
from harken_drivers.notices import Item

SERVICE, TO_BOARD, FROM_BOARD = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in (1, 2, 3))


class Uart(Make):
    """Listens to a board, and never sends it anything."""

    key, title, service = "uart", "Nordic UART board", SERVICE
    is_a_sensor = False
    takes = ("rate", "columns", "sign", "acc_unit", "gyro_unit", "time_unit")
    silence_s = 15.0  # a board may calibrate first
    silence_advice = "is the board printing lines of numbers, and is columns= right?"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        # What it printed before the subscription is lost: its header, and the start of a line.
        self._printout = Printout(setup.stream, setup.options, setup.units_of, mid_line=True)

    def start(self) -> Steps:
        """Subscribe to whichever of the two can send, since a micro:bit swaps them."""
        for uuid in (FROM_BOARD, TO_BOARD):
            if {"notify", "indicate"}.intersection(self.setup.characteristics.get(uuid, ())):
                yield Subscribe(uuid)
                return
        raise SourceError("the board's UART service has no characteristic that notifies")

    def push(self, characteristic: str, payload: bytes, arrival_s: float) -> list[Item]:  # noqa: ARG002
        """Take the next bytes, which may begin and end anywhere in a line."""
        return self._printout.push(payload, arrival_s)
