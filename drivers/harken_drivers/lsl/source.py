"""The `lsl://` source."""

import asyncio
import time
from collections.abc import AsyncGenerator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from harken_drivers.block import as_stream_id
from harken_drivers.errors import SourceError
from harken_drivers.lsl.inlets import Chunk, Inlets, LslOptions
from harken_drivers.lsl.library import name_in
from harken_drivers.notices import Connected, Item, Remark
from harken_drivers.payloads.delivery import ROWS, Delivery
from harken_drivers.payloads.fields import clock_and_times
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.sensors import CHANNELS, Readings
from harken_drivers.source import Source
from harken_drivers.units import factors_of
from harken_drivers.urls import SourceUrl

_FITTED = "its stamps are neither LSL's time nor Unix time, so they are fitted to their arrival"


class LslSource(Source):
    """Reads the motion in the LSL streams of one name, as one stream."""

    silence_s = 10.0
    silence_advice = "is the sender's sensor switched on?"

    def __init__(self, url: SourceUrl) -> None:
        super().__init__(url)
        self._options = options = url.options(LslOptions)
        self._name = name_in(url)
        if not self._name:
            raise url.error("expected the name of an LSL stream, as in lsl://NAME")
        self._stream = options.stream or as_stream_id(self._name)

    @classmethod
    def names_a_file(cls, url: SourceUrl) -> bool:  # noqa: ARG003
        """It never does."""
        return False

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Find the streams, and pull from them in a thread."""
        inlets, receiver = Inlets(self._name, self._options), Receiver(self.units_of, in_order=True)
        thread = ThreadPoolExecutor(1, "lsl")
        in_thread = partial(asyncio.get_running_loop().run_in_executor, thread)
        try:
            # A sender that starts during the first search may have shown only one of its streams.
            await in_thread(inlets.find)
            await in_thread(inlets.open, await in_thread(inlets.find))
            yield Connected()
            were_fitted = None
            while True:
                chunks, now_s = await in_thread(inlets.pull), time.time()
                deliveries = [self._delivery(chunk, inlets) for chunk in chunks]
                items = receiver.take(deliveries, now_s, self._options, self._stream)
                if were_fitted != inlets.are_fitted:
                    were_fitted = inlets.are_fitted
                    yield Remark(None, "stamps", _FITTED if were_fitted else None)
                for item in items + receiver.release(now_s):
                    yield item
        except RuntimeError as error:
            raise SourceError(f"the sender is gone, or does not answer: {error}") from None
        finally:
            thread.submit(inlets.close)  # after the call that may be under way
            thread.shutdown(wait=False)

    def _delivery(self, chunk: Chunk, inlets: Inlets) -> Delivery:
        (columns, times, numbers), options = chunk, self._options
        units = self.units_of(self._stream).before(options.units).before(inlets.units)
        channels = tuple(columns.channels)
        factors = factors_of(channels, units, options.sign)
        rows = Readings(times, numbers[:, list(columns.channels.values())] * factors)
        if len(inlets) > 1:
            return Delivery(_by_sensor(channels, rows), units=units)
        if columns.time is not None:
            clock, times = clock_and_times(numbers[:, columns.time], units.time_unit, "the time")
            return Delivery({ROWS: Readings(times, rows.values)}, clock, channels, units=units)
        clock = "none" if options.rate else "unix"
        return Delivery({ROWS: rows}, clock, channels, options.rate, units=units)


def _by_sensor(channels: tuple[str, ...], rows: Readings) -> dict[str, Readings]:
    return {
        sensor: Readings(rows.times, rows.values[:, [channels.index(axis) for axis in axes]])
        for sensor, axes in CHANNELS.items()
        if set(axes) <= set(channels)
    }
