"""harken's packed message: a head of 20 bytes and then rows of numbers, all little-endian."""

import functools
import math
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from harken_drivers.block import FASTEST_HZ, LATEST_S, UNIX_TIMES_S, Floats, as_values
from harken_drivers.errors import InputError
from harken_drivers.payloads.delivery import ROWS, Clock, Delivery
from harken_drivers.sensors import CHANNELS, Readings
from harken_drivers.units import NO_UNITS, Units, factors_of

MAGIC = b"HK"
HEAD = struct.Struct("<2scBIqf")
"""The magic, the kind of number, the sensors' bits, the count of rows, the first one's time in
microseconds, and the rate in hertz."""

_KINDS: dict[bytes, np.dtype[Any]] = {b"f": np.dtype("<f4"), b"h": np.dtype("<i2")}
_SENSORS = ("acc", "gyro", "mag", "quat")
_NO_TIME = -1
_USUAL_ROWS = 1000


def shape_of(payload: bytes) -> tuple[bytes, bytes, int]:
    """Return all that a message's head says but its time, and its length."""
    return payload[:8], payload[16 : HEAD.size], len(payload)


def decode(payloads: Sequence[bytes], units: Units) -> list[Delivery]:
    """Check messages of one shape, and return each one's samples, if they have any."""
    payload = payloads[0]
    if len(payload) < HEAD.size:
        raise InputError(f"a packed message starts with a head of {HEAD.size} bytes")
    _, kind, sensors, rows, _, rate_hz = HEAD.unpack_from(payload)
    if kind not in _KINDS or not 0 < sensors < 2 ** len(_SENSORS):
        raise InputError("a packed message's third byte is f or h, and its fourth is from 1 to 15")
    if not 0.1 <= rate_hz <= FASTEST_HZ:
        raise InputError(f"a packed message's rate is a float32, from 0.1 to {FASTEST_HZ} Hz")
    firsts_us = [HEAD.unpack_from(each)[4] for each in payloads]
    if min(firsts_us) < _NO_TIME or max(firsts_us) >= 1e6 * LATEST_S:
        raise InputError(f"a packed message's time is in microseconds, or {_NO_TIME} for none")
    channels = _channels(sensors)
    if len(payload) != (size := HEAD.size + rows * len(channels) * _KINDS[kind].itemsize):
        raise InputError(f"by its head the message has {size} bytes, but it has {len(payload)}")
    if not rows:
        return []
    numbers = np.frombuffer(b"".join([each[HEAD.size :] for each in payloads]), _KINDS[kind])
    values = numbers.reshape(len(payloads), rows, -1).astype(np.float32)
    # Any infinity or dropout shows in the sum of squares, which is quicker than a search.
    if kind == b"f" and not math.isfinite(np.vdot(values, values)):
        values = as_values(values)
    if units != NO_UNITS:
        values = as_values(values * factors_of(channels, units))
    offsets_us = (_remembered_offsets_us if rows <= _USUAL_ROWS else _offsets_us)(rows, rate_hz)
    times = np.add.outer(np.array(firsts_us, np.float64), offsets_us) / 1e6
    return [
        _delivery(first_us, Readings(times[at], values[at]), channels, rate_hz, units)
        for at, first_us in enumerate(firsts_us)
    ]


def _delivery(
    first_us: int, rows: Readings, channels: tuple[str, ...], rate_hz: float, units: Units
) -> Delivery:
    if first_us == _NO_TIME:
        untimed = {ROWS: Readings(np.empty(0), rows.values)}
        return Delivery(untimed, "none", channels, rate_hz, units=units)
    clock: Clock = "unix" if first_us >= 1e6 * UNIX_TIMES_S[0] else "device"
    return Delivery({ROWS: rows}, clock, channels, units=units, is_clean=True)


def _offsets_us(rows: int, rate_hz: float) -> Floats:
    return np.arange(rows, dtype=np.float64) * np.float64(1e6 / rate_hz)


_remembered_offsets_us = functools.lru_cache(maxsize=64)(_offsets_us)


@functools.cache
def _channels(sensors: int) -> tuple[str, ...]:
    present = (sensor for bit, sensor in enumerate(_SENSORS) if sensors >> bit & 1)
    return tuple(channel for sensor in present for channel in CHANNELS[sensor])
