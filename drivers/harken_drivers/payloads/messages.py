"""Reads a message's JSON, and reads and writes harken's own message of samples."""

import functools
import itertools
import json
import math
import operator
import re
import struct
from collections.abc import Collection, Sequence
from typing import Annotated, Any

import msgspec
import numpy as np

from harken_drivers.block import (
    FASTEST_HZ,
    LATEST_S,
    MOST_CHANNELS,
    Block,
    Times,
    Values,
    as_values,
)
from harken_drivers.errors import InputError
from harken_drivers.payloads.delivery import ROWS, Clock, Delivery, UnitsOfDevice
from harken_drivers.payloads.fields import clock_and_times
from harken_drivers.sensors import Readings
from harken_drivers.timing.spreading import SAME_S
from harken_drivers.units import NO_UNITS, UnitOptions, factors_of

LARGEST_BYTES = 8 * 2**20
SAMPLES_TOPIC = "harken/samples"

_CHANNEL_NAME = re.compile(r"[^\x00-\x1f\ud800-\udfff]{1,64}")
_FEWEST_FOR_A_RATE = 100


class SamplesMessage(msgspec.Struct):
    """Some samples of one stream, with either `time` or `rate_hz`. A null value is a dropout."""

    channels: Annotated[
        dict[str, list[float | None]], msgspec.Meta(min_length=1, max_length=MOST_CHANNELS)
    ]
    time: list[float] | None = None
    rate_hz: Annotated[float, msgspec.Meta(ge=0.1, le=FASTEST_HZ)] | None = None


_decode_own = msgspec.json.Decoder(SamplesMessage).decode


def parse_message(payload: bytes) -> Any:
    """Return a payload's JSON value or, in one pass, the sound message of harken's that it is."""
    try:
        return _decode_own(payload)
    except (ValueError, RecursionError):
        return parse_json(payload)


def parse_json(payload: bytes, what: str = "the message") -> Any:
    """Return the JSON value in a payload."""
    try:
        return msgspec.json.decode(payload)
    except (ValueError, RecursionError):
        pass
    try:
        # Slower, but it takes the NaN that Python writes, and a byte-order mark.
        return json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{what} is not JSON: {error}") from None


def recognises(message: Any) -> bool:
    """Whether a message is one of harken's own."""
    return isinstance(message, SamplesMessage) or (
        isinstance(message, dict) and "channels" in message
    )


def decode(parsed: Any, _: UnitOptions, units_of: UnitsOfDevice) -> list[Delivery]:
    """Check a message of harken's own, and return its samples.

    A source's units are for the boards on it, so only those of the stream itself apply.
    """
    message = parsed if isinstance(parsed, SamplesMessage) else _converted(parsed)
    channels, count = tuple(message.channels), _count_of(message)
    check_names(channels)
    if not count:
        return []
    # Only the lenient parser lets an infinity through.
    values = _values(message.channels.values(), count, are_finite=message is parsed)
    units = units_of(None)
    if units != NO_UNITS:
        values = as_values(values * factors_of(channels, units))
    assumed = units if has_motion(channels) else None
    if message.time is None:
        rows = {ROWS: Readings(np.empty(0), values)}
        return [Delivery(rows, "none", channels, message.rate_hz, units=assumed)]
    clock, times, do_rise = _times(message.time, units.time_unit)
    rows = {ROWS: Readings(times, values)}
    return [Delivery(rows, clock, channels, units=assumed, is_clean=do_rise)]


def joined(several: Sequence[SamplesMessage]) -> SamplesMessage:
    """Return one message with the samples of several, or raise `InputError` if they differ."""
    first = several[0]
    for message in several:
        _count_of(message)
        is_timed_alike = (message.time is None) == (first.time is None)
        has_same_channels = message.channels.keys() == first.channels.keys()
        if not (is_timed_alike and has_same_channels and message.rate_hz == first.rate_hz):
            raise InputError("the messages differ in form")
    channels = {
        name: [value for message in several for value in message.channels[name]]
        for name in first.channels
    }
    times = [time for message in several for time in message.time or ()]
    return SamplesMessage(channels, None if first.time is None else times, first.rate_hz)


def _converted(parsed: Any) -> SamplesMessage:
    try:
        return msgspec.convert(parsed, SamplesMessage)
    except (msgspec.ValidationError, OverflowError, UnicodeError) as error:
        raise InputError(f"the message is not valid: {str(error).replace('$.', '')}") from None


def _count_of(message: SamplesMessage) -> int:
    """Return how many samples a message has, unless its lists disagree."""
    if message.time is not None:
        first, count = "`time`", len(message.time)
    elif message.rate_hz is not None:
        first = next(iter(message.channels))
        count = len(message.channels[first])
    else:
        raise InputError("the message needs `time`, with one for each sample, or else `rate_hz`")
    for name, column in message.channels.items():
        if len(column) != count:
            raise InputError(f"{first} has {count} values, but {name} has {len(column)}")
    return count


@functools.lru_cache(maxsize=256)
def check_names(channels: tuple[str, ...]) -> None:
    """Refuse channels with a name that is not fit to be shown."""
    if not all(map(_CHANNEL_NAME.fullmatch, channels)):
        raise InputError("in `channels`, a name is 1 to 64 characters, none of them a control")


@functools.lru_cache(maxsize=256)
def has_motion(channels: tuple[str, ...]) -> bool:
    """Whether units mean anything for some channels."""
    return any(channel.endswith(("acc_x", "gyro_x")) for channel in channels)


def _values(columns: Collection[list[float | None]], count: int, *, are_finite: bool) -> Values:
    """Return samples by channels. `struct` is several times quicker than numpy with lists."""
    if are_finite:
        values = np.empty((len(columns), count), np.float32)
        try:
            struct.pack_into(f"={values.size}f", values.data, 0, *itertools.chain(*columns))
            return values.T.copy()
        except (struct.error, OverflowError):
            pass  # there is a dropout among them
    return as_values(np.array(list(columns), np.float64).T)


def _times(listed: list[float], unit: str | None) -> tuple[Clock, Times, bool]:
    """Return the kind of clock, the seconds, and whether each is later than the last."""
    clock: Clock = "unix"
    times = np.array(listed, np.float64)
    if unit:
        clock, times = clock_and_times(times, unit, "`time`")
        listed = times.tolist()
    do_rise = min(map(operator.sub, listed[1:], listed), default=math.inf) > SAME_S
    earliest_s, latest_s = (listed[0], listed[-1]) if do_rise else (min(listed), max(listed))
    if not (earliest_s > -LATEST_S and latest_s < LATEST_S and math.isfinite(sum(listed))):
        raise InputError("`time` must be Unix time in seconds, such as 1797850000.02")
    span_s = latest_s - earliest_s
    is_dense = len(listed) >= _FEWEST_FOR_A_RATE and len(listed) > 2 * FASTEST_HZ * span_s
    if is_dense and len(set(listed)) > max(2 * FASTEST_HZ * span_s, _FEWEST_FOR_A_RATE / 2):
        raise InputError(f"by `time` the rate is over {FASTEST_HZ} Hz, which is the most")
    return clock, times, do_rise


def write_samples(block: Block) -> bytes:
    """Return a block as a message of harken's own."""
    channels = {
        name: [None if math.isnan(value) else value for value in column]
        for name, column in zip(block.channels, block.values.T.tolist(), strict=True)
    }
    return msgspec.json.encode({"time": block.times.tolist(), "channels": channels})
