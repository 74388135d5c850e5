"""Movella DOT, once Xsens DOT. Each packet is one sample, with the microseconds since power-on."""

import struct

import numpy as np

from harken_drivers.ble.make import Make, Read, Steps, Subscribe, Write
from harken_drivers.ble.timeline import IMU_CHANNELS, PacketClock, PacketError, Timeline, imu_values
from harken_drivers.errors import SourceError
from harken_drivers.notices import Item, Rejected


def uuid(short: str) -> str:
    """Return the whole UUID of a service or a characteristic."""
    return f"1517{short}-4947-11e9-8646-d663bd873d93"


SERVICE, MEASUREMENT, DATA = uuid("2000"), uuid("2001"), uuid("2003")
CONTROL, REPORTS, BATTERY = uuid("1002"), uuid("1004"), uuid("3001")

START, STOP = bytes([1, 1, 21]), bytes([1, 0, 21])
"""Mode 21 has acceleration with gravity and turning, both in the sensor's own frame."""

PACKET = struct.Struct("<I6f")
SETTINGS = struct.Struct("<B23xH6x")
"""A mask of the fields that a write sets, and the rate. Another of its bits covers power-off."""

SETS_RATE = 0x10
RATES_HZ = (1, 4, 10, 12, 15, 20, 30, 60)

_ENDINGS = {
    b"\x01": "the DOT was switched off",
    b"\x04": "the DOT has gone to sleep; move it to wake it",
}


class Dot(Make):
    """Gives `acc` and `gyro`."""

    key, title, service, named = "dot", "Movella DOT", SERVICE, "(Xsens|Movella) DOT"
    battery = BATTERY

    def start(self) -> Steps:
        """Set the rate while it is stopped, and subscribe before the start, or nothing comes."""
        wanted_hz = self.rate_among(RATES_HZ, 60)
        yield Write(MEASUREMENT, STOP)
        rate_hz = _rate_in((yield Read(CONTROL)))
        if rate_hz != wanted_hz:
            self.setup.changed.setdefault("rate", rate_hz)
            yield Write(CONTROL, SETTINGS.pack(SETS_RATE, wanted_hz))
            rate_hz = _rate_in((yield Read(CONTROL)))
        if rate_hz not in RATES_HZ:
            raise SourceError(f"the DOT stays at {rate_hz} Hz; end any recording in Movella's app")
        self.note_rate(rate_hz, wanted_hz)
        self._clock = PacketClock(rate_hz, tick_s=1e-6, bits=32)
        self._timeline = Timeline(self.setup.stream, IMU_CHANNELS, rate_hz)
        yield Subscribe(REPORTS)
        yield Subscribe(DATA)
        yield Write(MEASUREMENT, START)

    def stop(self) -> Steps:
        """Stop it, and put its rate back."""
        yield Write(MEASUREMENT, STOP)
        if "rate" in self.setup.changed:
            yield Write(CONTROL, SETTINGS.pack(SETS_RATE, self.setup.changed["rate"]))

    def push(self, characteristic: str, payload: bytes, arrival_s: float) -> list[Item]:
        """Take a sample, which is padded with zeros, or a report."""
        if characteristic == REPORTS:
            if ending := _ENDINGS.get(payload[:1]):
                raise SourceError(ending)
            return []
        if len(payload) < PACKET.size:
            advice = "if all are, use a Bluetooth adapter of version 4.2 or later"
            return [Rejected(f"that was cut to {len(payload)} bytes; {advice}")]
        microseconds, *row = PACKET.unpack_from(payload)
        try:
            values = imu_values(np.array([row]))
            ticks_s = self._clock.seconds(microseconds, 1, arrival_s)
        except PacketError as error:
            return [Rejected(str(error))]
        return self._timeline.timed(ticks_s, values, arrival_s)


def _rate_in(settings: bytes) -> int:
    if len(settings) < SETTINGS.size:
        raise SourceError("the DOT does not give its rate; update its firmware in Movella's app")
    return int(SETTINGS.unpack_from(settings)[1])
