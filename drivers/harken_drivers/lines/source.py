"""The `serial://` source."""

import asyncio
import time
from collections.abc import AsyncGenerator
from typing import Annotated

from msgspec import Meta

from harken_drivers.block import as_stream_id
from harken_drivers.lines.printout import LineOptions, Printout
from harken_drivers.notices import Connected, Item
from harken_drivers.ports import names_a_port, open_port, port_of
from harken_drivers.source import Source
from harken_drivers.urls import SourceUrl

_QUIET_S = 0.1
"""A port that is quiet for this long is between two lines."""

_READ_BYTES = 2**12
"""Few enough to be decoded without holding up the event loop."""


class SerialOptions(LineOptions, frozen=True, kw_only=True):
    """`baud` is the port's speed."""

    baud: Annotated[int, Meta(ge=300, le=12_000_000)] = 115_200


class SerialSource(Source):
    """Listens to a board, and never sends it anything."""

    silence_s = 15.0  # a board may join a network and calibrate first
    silence_advice = "is the board printing lines of numbers, and are baud= and columns= right?"

    def __init__(self, url: SourceUrl) -> None:
        super().__init__(url)
        self._options = options = url.options(SerialOptions)
        self._port = self.serial_port = port_of(url)
        self._stream = options.stream or as_stream_id(f"serial-{self._port.rpartition('/')[2]}")

    @classmethod
    def names_a_file(cls, url: SourceUrl) -> bool:
        """Whether it names anything but a serial port, or a link to one."""
        return not names_a_port(url)

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Open the port, and decode what comes."""
        async with open_port(self._port, self._options.baud) as port:
            data = await port.read(_QUIET_S, _READ_BYTES)
            printout = Printout(self._stream, self._options, self.units_of, mid_line=bool(data))
            yield Connected()
            while True:
                for item in printout.push(data, time.time()):
                    yield item
                await asyncio.sleep(0)  # reading does not wait while bytes are buffered
                data = await port.read(_QUIET_S, _READ_BYTES)
