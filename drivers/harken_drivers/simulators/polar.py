"""A simulated Polar H10 and Verity Sense, built from Polar's description and captured frames."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from harken_drivers.ble import polar
from harken_drivers.ble.make import BATTERY, BATTERY_SERVICE
from harken_drivers.ble.polar import ACC, AXES, FACTOR, GYRO, RANGE, RATE, RESOLUTION, Settings
from harken_drivers.ble.timeline import IMU_CHANNELS
from harken_drivers.sensors import DEGREE, G
from harken_drivers.simulators.peripheral import Peripheral

Counts = NDArray[np.int64]

_EPOCH_NS = 599_616_000 * 10**9
"""The start of 2019, where the clock of an H10 begins."""

_LONGEST_FRAME = 229
_BLOCK_SAMPLES = 10
_GYRO_FACTOR = 0.07
_UNSUPPORTED, _BAD_PARAMETER, _ALREADY, _ON_CHARGER = 3, 5, 6, 13
_BAD_VALUE = {RESOLUTION: 7, RATE: 8, RANGE: 9, AXES: 11}


class SimulatedH10(Peripheral):
    """Sends acceleration in frames of 36 plain samples."""

    name = "Polar H10 0A1B2C3D"
    services: ClassVar = {
        polar.SERVICE: {polar.CONTROL: "read write indicate", polar.DATA: "notify"},
        BATTERY_SERVICE: {BATTERY: "read notify"},
    }
    initial: ClassVar = {polar.CONTROL: b"\x0f\x05" + bytes(15), BATTERY: bytes([80])}
    offered: ClassVar[dict[int, Settings]] = {
        ACC: {RATE: [25, 50, 100, 200], RESOLUTION: [16], RANGE: [2, 4, 8]}
    }
    after_start: ClassVar = {ACC: b"\x01"}
    is_charging = False
    _running: frozenset[int] = frozenset()

    def write(self, characteristic: str, data: bytes) -> None:
        """Answer a command."""
        operation, measurement = data[:2].ljust(2, b"\0")
        status, settings = 0, b""
        if measurement not in self.offered:
            status = _UNSUPPORTED
        elif operation == polar.OFFER:
            settings = polar.encode_settings(self.offered[measurement])
        elif operation == polar.START:
            status = self._start(measurement, polar.decode_settings(data[2:]))
            settings = b"" if status else self.after_start.get(measurement, b"")
        elif operation == polar.STOP:
            status = 0 if measurement in self._running else _ALREADY
            self._running -= {measurement}
            if ACC not in self._running:
                self.stop()
        else:
            status = _UNSUPPORTED
        header = polar.ANSWER + bytes([operation, measurement, status, 0])
        self.notify(characteristic, header + settings)

    def _start(self, measurement: int, chosen: Settings) -> int:
        """What is started stays so when the link ends, as in a real H10."""
        offered = self.offered[measurement]
        if self.is_charging:
            return _ON_CHARGER
        if measurement in self._running:
            return _ALREADY
        if chosen.keys() != offered.keys():
            return _BAD_PARAMETER
        if wrong := [setting for setting in chosen if chosen[setting][0] not in offered[setting]]:
            return _BAD_VALUE[wrong[0]]
        self._running |= {measurement}
        if measurement == ACC:
            self.start(self._send(chosen[RATE][0], chosen[RANGE][0]))
        return 0

    async def _send(self, rate_hz: float, range_g: float) -> None:
        units = np.repeat([G / 1000, _GYRO_FACTOR * DEGREE], 3)
        limits = np.repeat([1000 * range_g, 32767], 3)
        held: dict[int, list[Counts]] = {ACC: [], GYRO: []}
        last = -1

        def send(measurement: int) -> None:
            if samples := held[measurement]:
                last_ns = _EPOCH_NS + round(last / rate_hz * 1e9)
                self.notify(polar.DATA, self._frame(measurement, last_ns, np.array(samples)))
                samples.clear()

        async for number, sample in self.play(IMU_CHANNELS, rate_hz):
            counts = np.round(sample / units).clip(-limits, limits).astype(np.int64)
            for measurement, own in ((ACC, counts[:3]), (GYRO, counts[3:])):
                if number != last + 1 or self._is_full(held[measurement]):
                    send(measurement)
                if measurement in self._running:
                    held[measurement].append(own)
            last = number
        for measurement in held:
            send(measurement)

    def _is_full(self, samples: list[Counts]) -> bool:
        return len(samples) == 36

    def _frame(self, measurement: int, last_ns: int, samples: Counts) -> bytes:
        return polar.HEADER.pack(measurement, last_ns, 1) + samples.astype("<i2").tobytes()


class SimulatedVeritySense(SimulatedH10):
    """Sends acceleration and turning apart, as deltas, so that rest fills a frame more slowly."""

    name = "Polar Sense 0A1B2C3D"
    initial: ClassVar = {polar.CONTROL: b"\x0f\x6e" + bytes(15), BATTERY: bytes([80])}
    offered: ClassVar[dict[int, Settings]] = {
        ACC: {RATE: [52], RESOLUTION: [16], RANGE: [8], AXES: [3]},
        GYRO: {RATE: [52], RESOLUTION: [16], RANGE: [2000], AXES: [3]},
    }
    after_start: ClassVar = {GYRO: polar.encode_settings({FACTOR: [_GYRO_FACTOR]})}

    def _is_full(self, samples: list[Counts]) -> bool:
        """Whether one more block might not fit."""
        if len(samples) % _BLOCK_SAMPLES != 1:
            return False
        widest_block = 2 + 17 * 3 * _BLOCK_SAMPLES // 8 + 1
        return len(self._frame(ACC, 0, np.array(samples))) + widest_block > _LONGEST_FRAME

    def _frame(self, measurement: int, last_ns: int, samples: Counts) -> bytes:
        header = polar.HEADER.pack(measurement, last_ns, polar.DELTAS | (measurement == ACC))
        return b"".join([header, samples[0].astype("<i2").tobytes(), *_delta_blocks(samples)])


def _delta_blocks(samples: Counts) -> Iterator[bytes]:
    deltas = np.diff(samples, axis=0)
    for first in range(0, len(deltas), _BLOCK_SAMPLES):
        block = deltas[first : first + _BLOCK_SAMPLES]
        bits = max(int(np.abs(block).max()).bit_length() + 1, 4)
        digits = block[..., np.newaxis] >> np.arange(bits) & 1
        yield bytes([bits, len(block)]) + np.packbits(digits, bitorder="little").tobytes()
