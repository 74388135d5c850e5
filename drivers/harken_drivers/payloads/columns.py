"""Decodes the messages of many streams at once, into one array that is checked once.

It takes only what is plainly sound: packed messages, and harken's own JSON with rising times in
seconds and no dropout. For those it gives just what they give alone. Any other it leaves out.
"""

import contextlib
import functools
import itertools
import struct
from collections import defaultdict
from collections.abc import Callable, Sequence

import msgspec
import numpy as np

from harken_drivers.block import FASTEST_HZ, LATEST_S, MOST_CHANNELS, as_values
from harken_drivers.errors import InputError
from harken_drivers.payloads import messages, packed
from harken_drivers.payloads.delivery import ROWS, Delivery
from harken_drivers.sensors import Readings
from harken_drivers.units import NO_UNITS, Units, factors_of

_FEWEST = 4
_LONGEST_BYTES = 2**13
"""Fewer messages, or longer ones, gain nothing by sharing an array."""
_SHORTEST_STEP_S = 0.75 / FASTEST_HZ


class _Plain(messages.SamplesMessage):
    """Its numbers are in tuples, which can be packed as they are."""

    channels: dict[str, tuple[float, ...]]  # type: ignore[assignment]
    time: tuple[float, ...] = ()  # type: ignore[assignment]


_parse = msgspec.json.Decoder(_Plain).decode


def decode_all(payloads: Sequence[tuple[bytes, Units]]) -> dict[int, Delivery]:
    """Return the deliveries of those that it can take, by their places. Each has its units."""
    if len(payloads) < _FEWEST:
        return {}
    alike = defaultdict[tuple[object, Units], dict[int, bytes]](dict)
    tables = defaultdict[tuple[tuple[str, ...], Units], dict[int, list[bytes]]](dict)
    for place, (payload, units) in enumerate(payloads):
        if not 0 < len(payload) <= _LONGEST_BYTES:
            continue
        if payload.startswith(packed.MAGIC):
            alike[packed.shape_of(payload), units][place] = payload
        elif not units.time_unit and (parsed := _parsed(payload)):
            tables[parsed[0], units][place] = parsed[1]
    deliveries: dict[int, Delivery] = {}
    for (_, units), some in alike.items():
        with contextlib.suppress(InputError):
            deliveries.update(zip(some, packed.decode([*some.values()], units), strict=False))
    for (channels, units), table in tables.items():
        if len(table) >= _FEWEST and len(channels) <= MOST_CHANNELS:
            with contextlib.suppress(InputError):
                deliveries |= _deliveries(table, channels, units)
    return deliveries


def _parsed(payload: bytes) -> tuple[tuple[str, ...], list[bytes]] | None:
    """Return a message's channels, and the bytes of its times and of each column."""
    try:
        message = _parse(payload)
        if not (message.time and message.channels):
            return None
        pack_times, pack_values = _packers(len(message.time))
        columns = itertools.starmap(pack_values, message.channels.values())
        return tuple(message.channels), [pack_times(*message.time), *columns]
    except (ValueError, RecursionError, OverflowError, struct.error):
        return None


@functools.lru_cache(maxsize=256)
def _packers(count: int) -> tuple[Callable[..., bytes], Callable[..., bytes]]:
    """They are quicker than numpy with lists, and refuse a wrong count or too large a number."""
    return struct.Struct(f"{count}d").pack, struct.Struct(f"={count}f").pack


def _deliveries(
    table: dict[int, list[bytes]], channels: tuple[str, ...], units: Units
) -> dict[int, Delivery]:
    messages.check_names(channels)
    of_times, *columns = zip(*table.values(), strict=True)
    times = np.frombuffer(bytearray().join(of_times))
    values = np.frombuffer(b"".join(itertools.chain(*columns)), np.float32)
    values = values.reshape(len(channels), -1).T.copy()
    if units != NO_UNITS:
        values = as_values(values * factors_of(channels, units))
    ends = list(itertools.accumulate(len(each) // times.itemsize for each in of_times))
    starts = [0, *ends[:-1]]

    is_sound = np.empty(len(times), bool)
    np.greater(times[1:], times[:-1] + _SHORTEST_STEP_S, out=is_sound[1:])
    is_sound[starts] = True
    is_sound &= np.abs(times) < LATEST_S
    are_sound = np.logical_and.reduceat(is_sound, starts).tolist()

    assumed = units if messages.has_motion(channels) else None
    return {
        place: Delivery(
            {ROWS: Readings(times[start:end], values[start:end])},
            channels=channels,
            units=assumed,
            is_clean=True,
        )
        for place, start, end, is_kept in zip(table, starts, ends, are_sound, strict=True)
        if is_kept
    }
