"""WitMotion's WT901BLE, WT9011DCL and their kin, which send as soon as they are subscribed to.

Packets have no checksum, number or time. A notification may hold several, or a part of one.
"""

import re
import struct
from collections.abc import Generator

import numpy as np

from harken_drivers.ble.make import Answer, Make, Pause, Request, Setup, Steps, Subscribe, Write
from harken_drivers.ble.timeline import IMU_CHANNELS, Timeline
from harken_drivers.errors import SourceError
from harken_drivers.notices import Details, Item, Rejected
from harken_drivers.sensors import DEGREE, G

# These end in 9a34fb, where Bluetooth's own base has 9b34fb.
SERVICE, DATA, COMMAND = (f"0000ffe{n}-0000-1000-8000-00805f9a34fb" for n in (5, 4, 9))

MOTION, REGISTERS = b"\x55\x61", b"\x55\x71"
RATE, READ, VOLTAGE, KEY = 0x03, 0x27, 0x64, 0x69
UNLOCK = 0xB588
UNITS = np.repeat([16 * G, 2000 * DEGREE], 3) / 32768
RATES_HZ = {6: 10, 7: 20, 8: 50, 9: 100}
"""By their codes. The maker's sources disagree on the code of 200 Hz."""

_DATE = rb"(?:.[\x00-\x0c].{6})?"
"""The WT901SDCL adds its date and time, whose second byte is the month."""

_PACKET = re.compile(rb"(\x55[\x61\x71].{18})%b(?=\x55[\x61\x71]|\x55?\Z)" % _DATE, re.DOTALL)
"""A header can occur among the values, so a packet must also end where another begins."""

_MOST_UNFINISHED = 8 + 28
_BETWEEN_COMMANDS = Pause(0.1)
_CHARGE_BY_CENTIVOLTS = ((340, 379, 396), (0, 50, 100))


def command(register: int, value: int) -> bytes:
    """Return the command that sets a register."""
    return struct.pack("<2sBH", b"\xff\xaa", register, value)


class Splitter:
    """Finds the packets in a stream of notifications."""

    def __init__(self) -> None:
        self._unfinished = b""

    def push(self, payload: bytes) -> tuple[list[bytes], int]:
        """Return the next packets, of 20 bytes each, and how many bytes were of no use."""
        skipped = []
        if payload.startswith((MOTION, REGISTERS)):
            skipped, self._unfinished = [self._unfinished], b""
        *pieces, rest = _PACKET.split(self._unfinished + payload)
        self._unfinished = rest[-_MOST_UNFINISHED:]
        skipped += [*pieces[::2], rest[:-_MOST_UNFINISHED]]
        useless = sum(len(piece) for piece in skipped if not re.fullmatch(_DATE, piece, re.DOTALL))
        return pieces[1::2], useless


class WitMotion(Make):
    """Gives `acc` and `gyro`. No setting is ever saved in the sensor."""

    key, title, service, named = "witmotion", "WitMotion", SERVICE, "WT(9|SDCL)"
    without_service = "only WitMotion's sensors for Bluetooth 5.0 are read, and not the BWT901CL"
    battery = None

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._splitter = Splitter()
        self._rates_due = 0
        """How many answers about the rate `push` has yet to see. Samples before them are stale."""

    def start(self) -> Steps:
        """Set the rate, which is 10 Hz in a new sensor, and read it back."""
        wanted_hz = self.rate_among(RATES_HZ.values(), 50)
        wanted = next(code for code in RATES_HZ if RATES_HZ[code] == wanted_hz)
        yield Subscribe(DATA)
        code = yield from self._read_rate()
        if code != wanted:
            self.setup.changed.setdefault("rate", code)
            yield from _set_rate(wanted)
            code = yield from self._read_rate()
        if code not in RATES_HZ:
            raise SourceError(f"the WitMotion keeps its rate; set {wanted_hz} Hz in its own app")
        self.note_rate(RATES_HZ[code], wanted_hz)
        self._timeline = Timeline(self.setup.stream, IMU_CHANNELS, RATES_HZ[code])

    def stop(self) -> Steps:
        """Put its rate back."""
        if "rate" in self.setup.changed:
            yield from _set_rate(self.setup.changed["rate"])

    def poll(self) -> Steps:
        """Ask for the battery's voltage."""
        yield _BETWEEN_COMMANDS
        yield Write(COMMAND, command(READ, VOLTAGE))

    def _read_rate(self) -> Generator[Request, bytes, int]:
        header = REGISTERS + bytes([RATE, 0])
        yield Write(COMMAND, command(READ, RATE))
        answer = yield Answer(DATA, lambda payload: header in payload[:-1])
        self._rates_due += 1
        return answer.partition(header)[2][0]

    def push(self, characteristic: str, payload: bytes, arrival_s: float) -> list[Item]:  # noqa: ARG002
        """Take the next bytes, in which samples and answers are mixed."""
        packets, useless = self._splitter.push(payload)
        items: list[Item] = [Rejected(f"with {useless} bytes of no packet")] if useless else []
        rows = []
        for packet in packets:
            words = struct.unpack_from("<9h", packet, 2)
            if packet.startswith(MOTION):
                if not self._rates_due:
                    rows.append(words[:6])
            elif words[0] == RATE:
                self._rates_due = max(self._rates_due - 1, 0)
            elif words[0] == VOLTAGE:
                percent = round(np.interp(words[1], *_CHARGE_BY_CENTIVOLTS))
                items.append(Details({"battery_percent": percent}))
        return items + (self._timeline.counted(np.array(rows) * UNITS, arrival_s) if rows else [])


def _set_rate(code: int) -> Steps:
    for register, value in ((KEY, UNLOCK), (RATE, code)):
        yield _BETWEEN_COMMANDS
        yield Write(COMMAND, command(register, value))
    yield _BETWEEN_COMMANDS
