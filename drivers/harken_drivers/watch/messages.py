"""Reads a message's JSON, and reads and writes harken's own message of samples."""

import json
import math
from typing import Annotated, Any

import msgspec
import numpy as np

from harken_drivers.block import FASTEST_HZ, LATEST_S, MOST_CHANNELS, Block
from harken_drivers.errors import InputError
from harken_drivers.sensors import Readings
from harken_drivers.units import UnitOptions
from harken_drivers.watch.batch import ROWS, Batch

LARGEST_BYTES = 8 * 2**20
SAMPLES_TOPIC = "harken/samples"

_ChannelName = Annotated[str, msgspec.Meta(pattern=r"^[^\x00-\x1f]{1,64}\Z")]


class SamplesMessage(msgspec.Struct):
    """Some samples of one stream, with either `time` or `rate_hz`. A null value is a dropout."""

    channels: Annotated[
        dict[_ChannelName, list[float | None]], msgspec.Meta(min_length=1, max_length=MOST_CHANNELS)
    ]
    time: list[float] | None = None
    rate_hz: Annotated[float, msgspec.Meta(ge=0.1, le=FASTEST_HZ)] | None = None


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
    return isinstance(message, dict) and "channels" in message


def decode(parsed: Any, _: UnitOptions) -> list[Batch]:
    """Check a message of harken's own, and return its samples."""
    try:
        message = msgspec.convert(parsed, SamplesMessage)
    except (msgspec.ValidationError, OverflowError, UnicodeError) as error:
        raise InputError(f"the message is not valid: {str(error).replace('$.', '')}") from None
    lengths = {name: len(column) for name, column in message.channels.items()}
    if message.time is not None:
        lengths = {"`time`": len(message.time)} | lengths
    first, count = next(iter(lengths.items()))
    if odd := next((name for name in lengths if lengths[name] != count), None):
        raise InputError(f"{first} has {count} values, but {odd} has {lengths[odd]}")

    if message.time is None and message.rate_hz is None:
        raise InputError("the message needs `time`, with one for each sample, or else `rate_hz`")
    times = np.array(message.time or (), np.float64)
    if not np.all(np.abs(times) < LATEST_S):
        raise InputError("`time` must be Unix time in seconds, such as 1797850000.02")
    rows = {ROWS: Readings(times, np.array(list(message.channels.values()), np.float64).T)}
    channels = tuple(message.channels)
    if message.time is None:
        return [Batch(rows, "none", channels, message.rate_hz)] if count else []
    return [Batch(rows, "unix", channels)] if count else []


def write_samples(block: Block) -> bytes:
    """Return a block as a message of harken's own."""
    channels = {
        name: [None if math.isnan(value) else value for value in column]
        for name, column in zip(block.channels, block.values.T.tolist(), strict=True)
    }
    return msgspec.json.encode({"time": block.times.tolist(), "channels": channels})
