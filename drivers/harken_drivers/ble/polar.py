"""Polar's H10 and Verity Sense, by the Polar Measurement Data service.

Each is asked what it can measure, and with which settings. A frame is sent only when it is full,
and bears the time of its last sample. The Verity Sense sends acceleration and turning in frames of
their own, which fill at different speeds.
"""

import math
import struct
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harken_drivers.ble.make import Answer, Make, Read, Request, Setup, Steps, Subscribe, Write
from harken_drivers.ble.timeline import PacketClock, PacketError, Timeline, in_range
from harken_drivers.block import Block, Floats
from harken_drivers.errors import SourceError
from harken_drivers.notices import Dropped, Item, Rejected
from harken_drivers.sensors import CHANNELS, DEGREE, G, Readings
from harken_drivers.timing.joiner import Joiner

SERVICE, CONTROL, DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))

ACC, GYRO = 2, 5
OFFER, START, STOP = 1, 2, 3
FEATURES, ANSWER, STOPPED = b"\x0f", b"\xf0", b"\x01"
RATE, RESOLUTION, RANGE, MILLI_RANGE, AXES, FACTOR = range(6)
HEADER = struct.Struct("<BQB")
DELTAS = 0x80

Settings = dict[int, list[float]]

_SENSORS = {ACC: "acc", GYRO: "gyro"}
_SETTING_FORMS = {RATE: "H", RESOLUTION: "H", RANGE: "H", MILLI_RANGE: "i", AXES: "B", FACTOR: "f"}
_WANTED_RANGE = {ACC: 8, GYRO: 2000}
_USUAL_HZ = 200
"""Faster than a model needs, as the H10 then fills a frame in 0.18 s and not 0.72 s."""

_JOINING_S = 4.0
"""At rest a frame of the Verity Sense takes over 2 s to fill."""

_FRAME_TYPES = {  # the bits of a value, and its unit
    (ACC, 0): (8, G / 1000),
    (ACC, 1): (16, G / 1000),
    (ACC, 2): (24, G / 1000),
    (ACC, DELTAS): (16, G),
    (ACC, DELTAS | 1): (16, G / 1000),
    (GYRO, DELTAS): (16, DEGREE),
    (GYRO, DELTAS | 1): (32, DEGREE),
}
_REFUSALS = {
    6: "another program is using it; close that",
    10: "its frames need an MTU of 232; use a Bluetooth adapter of version 4.2 or later",
    12: "it is busy; end any recording on it, and put a Verity Sense in sensor mode",
    13: "take it off the charger",
}


class Frame(NamedTuple):
    """Samples of one sensor. Their counts, times `unit`, lack only the factor of delta frames."""

    measurement: int
    last_ns: int
    frame_type: int
    counts: Floats
    unit: float


def decode_settings(data: bytes) -> Settings:
    """Return the values of each setting. The H10 ends one answer with a byte that is none."""
    settings = {}
    while len(data) >= 2 and data[0] in _SETTING_FORMS:
        form = struct.Struct(f"<2x{data[1]}{_SETTING_FORMS[data[0]]}")
        if not data[1] or len(data) < form.size:
            break
        settings[data[0]], data = list(form.unpack_from(data)), data[form.size :]
    return settings


def encode_settings(settings: Settings) -> bytes:
    """Return settings as they follow a command or an answer."""
    return b"".join(
        struct.pack(f"<BB{len(values)}{_SETTING_FORMS[setting]}", setting, len(values), *values)
        for setting, values in settings.items()
    )


def decode_frame(payload: bytes) -> Frame:
    """Return a frame's samples, or raise `PacketError`."""
    if len(payload) <= HEADER.size:
        raise PacketError(f"with only {len(payload)} bytes")
    measurement, last_ns, frame_type = HEADER.unpack_from(payload)
    measurement, data = measurement & 0x3F, payload[HEADER.size :]
    if (measurement, frame_type) not in _FRAME_TYPES:
        raise PacketError(f"of the unknown measurement {measurement}, type {frame_type:#04x}")
    bits, unit = _FRAME_TYPES[measurement, frame_type]
    if frame_type & DELTAS:
        counts = _sum_deltas(data, bits)
    else:
        counts, _ = _take(data, bits, samples=-(-len(data) * 8 // (3 * bits)))
    # In the widest frames, the deltas are those of a float's bit pattern.
    numbers = counts.astype(np.int32).view(np.float32) if bits == 32 else counts
    with np.errstate(invalid="ignore"):
        return Frame(measurement, last_ns, frame_type, numbers.astype(np.float64), unit)


def _sum_deltas(data: bytes, bits: int) -> NDArray[np.int64]:
    """One whole sample is followed by blocks of deltas, each after its width and its count."""
    first, data = _take(data, bits, samples=1)
    blocks = [first]
    while data:
        if len(data) < 2 or data[0] > 32:
            raise PacketError("with a damaged block of deltas")
        block, data = _take(data[2:], data[0], samples=data[1])
        blocks.append(block)
    return np.concatenate(blocks).cumsum(axis=0)


def _take(data: bytes, bits: int, *, samples: int) -> tuple[NDArray[np.int64], bytes]:
    """Return samples of three signed fields, lowest bit first, and the bytes that follow them."""
    size = -(-samples * 3 * bits // 8)
    if len(data) < size:
        raise PacketError("that was cut short")
    digits = np.unpackbits(np.frombuffer(data[:size], np.uint8), bitorder="little")
    weights = 1 << np.arange(bits, dtype=np.int64)
    weights[-1:] *= -1
    return digits[: samples * 3 * bits].reshape(samples, 3, bits) @ weights, data[size:]


class Polar(Make):
    """Gives `acc`, and `gyro` too if the sensor has it."""

    key, title, service, named = "polar", "Polar", SERVICE, "Polar "
    without_service = "update its firmware with Polar Flow; the H7 and H9 cannot send motion"
    first_samples_s = 45.0  # an H10 has been seen to take 32 s
    silence_s = 10.0
    silence_advice = "is it in range? An H10 must be on its strap, and worn"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._started: list[int] = []
        self._clocks: dict[int, PacketClock] = {}
        self._factors: dict[int, float] = {}
        self._joiner = Joiner(setup.stream, expected=("acc", "gyro"), wait_s=_JOINING_S)
        self._waiting_s = np.empty(0)
        """The fitted time of each sample that is in the joiner, which goes by the device's."""

    def start(self) -> Steps:
        """Start the gyroscope first, so that every acceleration has its turning."""
        yield Subscribe(CONTROL)
        yield Subscribe(DATA)
        features = yield Read(CONTROL)
        mask = int.from_bytes(features[1:2]) if features.startswith(FEATURES) else 0
        if not mask >> ACC & 1:
            raise SourceError("this Polar does not offer acceleration; update its firmware")
        for measurement in (GYRO, ACC):
            if mask >> measurement & 1:
                rate_hz = yield from self._start(measurement)
        self._timeline = Timeline(self.setup.stream, CHANNELS["acc"], rate_hz)
        self.note_rate(rate_hz, rate_hz)

    def stop(self) -> Steps:
        """An H10 that is not stopped goes on until its battery is empty."""
        for measurement in self._started:
            yield from _command(STOP, measurement)

    def _start(self, measurement: int) -> Generator[Request, bytes, int]:
        yield from _command(STOP, measurement)
        offered = yield from _command(OFFER, measurement)
        if RATE not in offered:
            raise SourceError("the Polar offers no rate; switch it off and on")
        rate_hz = self.rate_among([int(rate) for rate in offered[RATE]], _USUAL_HZ)
        # It refuses a start that lacks a setting which it offered, or has any other.
        wanted = {RATE: rate_hz, RANGE: _WANTED_RANGE[measurement], AXES: 3}
        chosen = {
            setting: [wanted[setting] if wanted.get(setting) in values else max(values)]
            for setting, values in offered.items()
            if setting != FACTOR
        }
        self._started.append(measurement)
        answer = yield from _command(START, measurement, encode_settings(chosen))
        self._factors[measurement] = answer.get(FACTOR, [1.0])[0]
        self._clocks[measurement] = PacketClock(rate_hz, tick_s=1e-9, bits=64, stamps_last=True)
        return rate_hz

    def push(self, characteristic: str, payload: bytes, arrival_s: float) -> list[Item]:
        """Take a frame, or the word that the sensor has stopped."""
        if characteristic == CONTROL:
            if payload.startswith(STOPPED) and any(n & 0x3F in self._clocks for n in payload[1:]):
                raise SourceError("the Polar stopped measuring; is it on the charger, or empty?")
            return []
        try:
            return self._samples(decode_frame(payload), arrival_s)
        except PacketError as error:
            return [Rejected(str(error))]

    def finish(self) -> list[Item]:
        """Give the accelerations whose turning will never come."""
        joined = self._joiner.release(math.inf)
        return [item for block in joined for item in self._on_fitted_clock(block)]

    def _samples(self, frame: Frame, arrival_s: float) -> list[Item]:
        if frame.measurement not in self._clocks:
            raise PacketError("of a sensor that was not started")
        sensor = _SENSORS[frame.measurement]
        factor = self._factors[frame.measurement] if frame.frame_type & DELTAS else 1.0
        values = in_range(frame.counts * (frame.unit * factor), sensor)
        ticks_s = self._clocks[frame.measurement].seconds(frame.last_ns, len(values), arrival_s)
        items = self._timeline.timed(ticks_s, values, arrival_s) if sensor == "acc" else []
        if GYRO not in self._clocks:
            return items
        fitted = [item.times for item in items if isinstance(item, Block)]
        self._waiting_s = np.concatenate([self._waiting_s, *fitted])
        joined = self._joiner.push(sensor, Readings(ticks_s, values), arrival_s)
        joined += self._joiner.release(arrival_s)
        notices = [item for item in items if not isinstance(item, Block)]
        return [*(item for block in joined for item in self._on_fitted_clock(block)), *notices]

    def _on_fitted_clock(self, joined: Block) -> list[Item]:
        times, self._waiting_s = np.split(self._waiting_s, [len(joined)])
        block = Block(joined.stream, times, joined.values, joined.channels)
        without_gyro = int(np.isnan(block.values[:, -1]).sum())
        return [block, Dropped(block.stream, without_gyro)] if without_gyro else [block]


def _command(
    operation: int, measurement: int, settings: bytes = b""
) -> Generator[Request, bytes, Settings]:
    """Send a command, and return the settings of its answer, which may come in several parts."""
    command = bytes([operation, measurement])
    yield Write(CONTROL, command + settings)
    parts, more = b"", True
    while more:
        answer = yield Answer(CONTROL, lambda a: len(a) > 3 and a.startswith(ANSWER + command))
        status = answer[3]
        if status and operation != STOP:  # a stop is refused if nothing was running
            advice = _REFUSALS.get(status, "switch it off and on, and update its firmware")
            sensor = _SENSORS[measurement]
            raise SourceError(f"the Polar refused to send {sensor} (status {status}): {advice}")
        parts, more = parts + answer[5:], not status and any(answer[4:5])
    return decode_settings(parts)
