"""Finds the LSL streams of one sensor, and pulls their samples. Calls block, but never for long."""

import time
from typing import Any, NamedTuple

import numpy as np

from harken_drivers.block import Floats, Times
from harken_drivers.errors import SourceError
from harken_drivers.lines.printout import LineOptions
from harken_drivers.lines.syntax import Columns
from harken_drivers.lsl.channels import Channel, described_columns, named_columns
from harken_drivers.lsl.library import load_pylsl, unix_offset_s
from harken_drivers.lsl.stamps import Stamps
from harken_drivers.units import NO_UNITS

_SEARCH_S = 1.0
_ANSWER_S = 2.0
_CHUNK_S = 0.02
_BUFFER_S = 30
_MOST_NAMED = 10


class LslOptions(LineOptions, frozen=True, kw_only=True):
    """`type` and `source_id` choose among streams of one name; `gyro` names a second stream."""

    type: str | None = None
    source_id: str | None = None
    gyro: str | None = None


class Chunk(NamedTuple):
    """Some samples of one LSL stream, with their stamps as Unix times."""

    columns: Columns
    times: Times
    numbers: Floats


class _Inlet(NamedTuple):
    link: Any
    columns: Columns
    stamps: Stamps


class Inlets:
    """One connection, used by one thread. pylsl raises `RuntimeError` when a sender is lost."""

    def __init__(self, name: str, options: LslOptions) -> None:
        self._name, self._options = name, options
        self._inlets: list[_Inlet] = []
        self.units = NO_UNITS
        """Those that the senders state."""

    def __len__(self) -> int:
        return len(self._inlets)

    @property
    def are_fitted(self) -> bool:
        """Whether some stamps are on no clock that is known."""
        return any(inlet.stamps.clock == "device" for inlet in self._inlets)

    def find(self) -> list[Any]:
        """Return the streams of numbers that have the name, or raise `SourceError`."""
        pylsl, options = load_pylsl(), self._options
        # Names are compared here, since LSL's own queries would take a quote in one for XPath.
        streams = [
            info
            for info in pylsl.resolve_streams(_SEARCH_S)
            if info.channel_format() != pylsl.cf_string
        ]
        found = [
            info
            for info in streams
            if info.name() == self._name
            and options.type in (None, info.type())
            and options.source_id in (None, info.source_id())
        ]
        gyros = [info for info in streams if info.name() == options.gyro != self._name]
        if not found or (options.gyro not in (None, self._name) and not gyros):
            missing = options.gyro if found else self._name
            raise SourceError(f"no LSL stream {missing!r} is found; there is {_listed(streams)}")
        return found + gyros

    def open(self, streams: list[Any]) -> None:
        """Subscribe to those of the streams that hold motion, or raise `SourceError`."""
        for info in streams:
            # With no recovery, a sender that starts again is described and timed afresh.
            link = load_pylsl().StreamInlet(info, max_buflen=_BUFFER_S, recover=False)
            if columns := self._columns_of(link.info(_ANSWER_S)):
                self._inlets.append(_Inlet(link, columns, Stamps()))
                self.units = self.units.before(columns.units)
        channels = [channel for inlet in self._inlets for channel in inlet.columns.channels]
        if not channels:
            raise SourceError(
                f"no motion is known in {_listed(streams)}; "
                "name every channel, as in columns=ax,ay,az,ignore"
            )
        if len(set(channels)) < len(channels):
            raise SourceError(f"choose with type= or source_id= among {_listed(streams)}")
        for inlet in self._inlets:
            inlet.link.open_stream(_ANSWER_S)

    def pull(self) -> list[Chunk]:
        """Wait a moment, and return what has come."""
        chunks = []
        for link, columns, stamps in self._inlets:
            # The first answer takes some probes; later ones are at hand.
            offset_s = link.time_correction(_ANSWER_S) + unix_offset_s()
            numbers, stamped = link.pull_chunk(_CHUNK_S / len(self), as_numpy=True)
            if (are_times := np.isfinite(stamped)).any():
                times = stamps.unix_times(stamped[are_times], offset_s, time.time())
                chunks.append(Chunk(columns, times, numbers[are_times].astype(np.float64)))
        return chunks

    def close(self) -> None:
        """Disconnect, which pylsl does when an inlet is dropped."""
        self._inlets.clear()

    def _columns_of(self, info: Any) -> Columns | None:
        channels, is_gyro = _channels_of(info), info.name() != self._name
        try:
            if is_gyro or not self._options.columns:
                return described_columns(channels, "gyro" if is_gyro else info.type())
            names = self._options.columns.split(",")
            return named_columns(names, channels) if len(names) == len(channels) else None
        except ValueError as error:
            raise SourceError(f"among its channels, {error}; name them with columns=") from None


def _channels_of(info: Any) -> list[Channel]:
    """Return each channel's description. One of the wrong length says nothing for sure."""
    channels, node = [], info.desc().child("channels").child("channel")
    while not node.empty():
        channels.append(Channel(*(node.child_value(part)[:100] for part in Channel._fields)))
        node = node.next_sibling("channel")
    count = info.channel_count()
    return channels if len(channels) == count else [Channel()] * count


def _listed(streams: list[Any]) -> str:
    described = sorted(
        f"{info.name()[:80]!r} (type {info.type()[:40]!r}, source_id {info.source_id()[:80]!r}, "
        f"{info.channel_count()} channels)"
        for info in streams
    )
    return ", ".join(described[:_MOST_NAMED]) or "none"
