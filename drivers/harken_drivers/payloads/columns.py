"""Decodes the JSON messages of many streams at once, into one array that is checked once.

It takes only what is plainly sound: harken's own form, with rising times in seconds and no dropout.
For such a message it gives just what `messages.decode` does. It leaves any other to that.
"""

import struct
from collections import defaultdict
from collections.abc import Sequence

import msgspec
import numpy as np

from harken_drivers.block import FASTEST_HZ, LATEST_S, MOST_CHANNELS, as_values
from harken_drivers.errors import InputError
from harken_drivers.payloads import messages
from harken_drivers.payloads.delivery import ROWS, Delivery
from harken_drivers.sensors import Readings
from harken_drivers.units import NO_UNITS, Units, factors_of

_FEWEST = 4
_LONGEST_BYTES = 2**13
"""Fewer messages, or longer ones, gain nothing by sharing an array."""
_SHORTEST_STEP_S = 0.75 / FASTEST_HZ


class _Plain(messages.SamplesMessage):
    channels: dict[str, list[float]]  # type: ignore[assignment]


_parse = msgspec.json.Decoder(_Plain).decode


class _Table:
    """The samples of the messages that have the same channels and units, end to end."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.columns: list[list[list[float]]] = []
        self.places: list[int] = []
        self.starts: list[int] = []


def decode_all(payloads: Sequence[tuple[bytes, Units]]) -> dict[int, Delivery]:
    """Return the deliveries of those that it can take, by their places. Each has its units."""
    if len(payloads) < _FEWEST:
        return {}
    tables = defaultdict[tuple[tuple[str, ...], Units], _Table](_Table)
    for place, (payload, units) in enumerate(payloads):
        if len(payload) > _LONGEST_BYTES or not payload.startswith(b"{") or units.time_unit:
            continue
        try:
            message = _parse(payload)
        except (ValueError, RecursionError):
            continue
        columns = list(message.channels.values())
        if message.time and set(map(len, columns)) == {len(message.time)}:
            table = tables[tuple(message.channels), units]
            table.places.append(place)
            table.starts.append(len(table.times))
            table.times += message.time
            table.columns.append(columns)
    deliveries: dict[int, Delivery] = {}
    for (channels, units), table in tables.items():
        if len(table.places) >= _FEWEST and len(channels) <= MOST_CHANNELS:
            deliveries |= _deliveries(table, channels, units)
    return deliveries


def _deliveries(table: _Table, channels: tuple[str, ...], units: Units) -> dict[int, Delivery]:
    count = len(table.times)
    values = np.empty((count, len(channels)), np.float32)
    try:
        messages.check_names(channels)
        for at, parts in enumerate(zip(*table.columns, strict=True)):
            column: list[float] = []
            for part in parts:
                column += part
            values[:, at] = np.frombuffer(struct.Struct(f"<{count}f").pack(*column), "<f4")
    except (InputError, OverflowError):
        return {}
    if units != NO_UNITS:
        values = as_values(values * factors_of(channels, units))
    times = np.frombuffer(bytearray(struct.Struct(f"{count}d").pack(*table.times)))

    is_sound = np.empty(count, bool)
    np.greater(times[1:], times[:-1] + _SHORTEST_STEP_S, out=is_sound[1:])
    is_sound[table.starts] = True
    is_sound &= np.abs(times) < LATEST_S
    are_sound = np.logical_and.reduceat(is_sound, table.starts).tolist()

    assumed = units if messages.has_motion(channels) else None
    spans = zip(table.places, table.starts, [*table.starts[1:], count], are_sound, strict=True)
    return {
        place: Delivery(
            {ROWS: Readings(times[start:end], values[start:end])},
            channels=channels,
            units=assumed,
            is_clean=True,
        )
        for place, start, end, is_kept in spans
        if is_kept
    }
