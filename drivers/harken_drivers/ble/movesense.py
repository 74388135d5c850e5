"""Movesense, by its GATT SensorData Protocol.

A command bears a number of our choice, and so do its answer and the samples that it brings. The
maker's sample firmware sends samples too, but answers no command.
"""

import numpy as np

from harken_drivers.ble.make import Answer, Make, Setup, Steps, Subscribe, Write
from harken_drivers.ble.timeline import IMU_CHANNELS, PacketClock, PacketError, Timeline, imu_values
from harken_drivers.block import Values
from harken_drivers.errors import SourceError
from harken_drivers.notices import Details, Item, Rejected

SERVICE, COMMAND, DATA = (
    f"3480{part}-7185-4d5d-b431-630e7050e8f0" for part in ("2252", "0001", "0002")
)
SUBSCRIBE, UNSUBSCRIBE, GET = 1, 2, 4
ANSWER, SAMPLES, SECOND_PART = 1, 2, 3
CHARGE_PATH = b"/System/Energy/Level\0"
RATES_HZ = (13, 26, 52, 104, 208, 416)
"""It also has 833 and 1666, for which a clock of milliseconds is too coarse."""

LONGEST_PART = 150
"""A longer packet is cut here, inside a number. No whole packet has this length."""

_MOTION, _CHARGE = 99, 100  # our numbers for the two commands
_OK = (200).to_bytes(2, "little")
_REFUSALS = {
    404: "it has no gyroscope, or its firmware lacks /Meas/IMU6",
    429: "it is out of request slots until it restarts; take its battery out for a moment",
}


def decode_packet(packet: bytes, sensors: int = 2) -> tuple[int, Values]:
    """Return the first sample's milliseconds, and a row for each sample, in the sensor's units."""
    if len(packet) <= 4 or (len(packet) - 4) % (12 * sensors):
        raise PacketError("that was cut short; a Movesense needs an MTU of 155")
    by_sensor = np.frombuffer(packet, "<f4", offset=4).reshape(sensors, -1, 3)
    return int.from_bytes(packet[:4], "little"), np.hstack(list(by_sensor))


class Movesense(Make):
    """Gives `acc` and `gyro`."""

    key, title, service, named = "movesense", "Movesense", SERVICE, "Movesense"
    without_service = "give it firmware 2.3 or later, which has the GATT SensorData Protocol"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._rate_hz = self.rate_among(RATES_HZ, 52)
        self._clock = PacketClock(self._rate_hz, tick_s=1e-3, bits=32)
        self._timeline = Timeline(setup.stream, IMU_CHANNELS, self._rate_hz)
        self._answers = False
        self._first_part = b""
        self._usual_samples = 0

    def start(self) -> Steps:
        """Subscribe, and wait for the answer or else the first samples."""
        yield Subscribe(DATA)
        yield Write(COMMAND, bytes([SUBSCRIBE, _MOTION]) + b"/Meas/IMU6/%d\0" % self._rate_hz)
        first = yield Answer(DATA, lambda payload: len(payload) > 3 and payload[1] == _MOTION)
        self._answers = first[0] == ANSWER
        if self._answers and first[2:4] != _OK:
            status = int.from_bytes(first[2:4], "little")
            advice = _REFUSALS.get(status, "close other programs that use it, and restart it")
            raise SourceError(f"the Movesense refused to send motion (status {status}): {advice}")
        self.note_rate(self._rate_hz, self._rate_hz)

    def stop(self) -> Steps:
        """End the subscription."""
        yield Write(COMMAND, bytes([UNSUBSCRIBE, _MOTION]))

    def poll(self) -> Steps:
        """Ask for the battery's charge."""
        if self._answers:
            yield Write(COMMAND, bytes([GET, _CHARGE]) + CHARGE_PATH)

    def push(self, characteristic: str, payload: bytes, arrival_s: float) -> list[Item]:  # noqa: ARG002
        """Take an answer, a packet of samples, or a part of one."""
        header, body = tuple(payload[:2]), payload[2:]
        if header == (ANSWER, _CHARGE) and body.startswith(_OK) and len(body) > 2:
            return [Details({"battery_percent": body[2]})]
        if header[:1] == (ANSWER,):
            return []
        first_part, self._first_part = self._first_part, b""
        if header == (SECOND_PART, _MOTION) and first_part:
            return self._samples(first_part + body, arrival_s)
        if header != (SAMPLES, _MOTION):
            return [Rejected("that is no packet of samples, or whose first part was lost")]
        halves: list[Item] = [Rejected("whose second part was lost")] if first_part else []
        if len(body) == LONGEST_PART:
            self._first_part = body
            return halves
        return halves + self._samples(body, arrival_s)

    def _samples(self, packet: bytes, arrival_s: float) -> list[Item]:
        try:
            first_ms, rows = decode_packet(packet)
            if len(rows) < self._usual_samples:  # some acceleration would pass for turning
                raise PacketError("that was cut short")
            values = imu_values(rows)
            ticks_s = self._clock.seconds(first_ms, len(values), arrival_s)
        except PacketError as error:
            return [Rejected(str(error))]
        self._usual_samples = len(values)
        return self._timeline.timed(ticks_s, values, arrival_s)
