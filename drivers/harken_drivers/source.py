"""What every source is, and the one place where connections are watched and made again."""

import asyncio
import contextlib
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Callable

from harken_drivers.backoff import Backoff
from harken_drivers.block import Block
from harken_drivers.errors import InputError, SourceError
from harken_drivers.notices import Connected, Fault, Item
from harken_drivers.units import UnitsOf, none_set
from harken_drivers.urls import SourceUrl

_log = logging.getLogger(__name__)


class Source(ABC):
    """A connection that yields blocks and notices. Making one checks its URL and does no I/O."""

    silence_s: float | None = None
    """How long a sound connection can go without samples; None if for any time."""

    first_samples_s: float | None = None
    """How long the first samples may take, if that is longer."""

    silence_advice = ""

    sends_emg = False
    """Whether it has a second stream, of EMG."""

    serial_port: str | None = None
    """The port that it opens, and that no other source can then open."""

    def __init__(self, url: SourceUrl) -> None:
        self.url = url
        self.units_of: UnitsOf = none_set
        """Gives the units that are set for a stream. A device that fixes its own does not ask."""
        self.latency_of: Callable[[str], float] = lambda _: 0.0
        """Gives how long a stream's samples may wait, for a source that gains by gathering."""

    @classmethod
    def names_a_file(cls, url: SourceUrl) -> bool:  # noqa: ARG003
        """Whether a URL of this kind would open something on this machine that is no device."""
        return True

    @abstractmethod
    def connect(self) -> AsyncGenerator[Item, None]:
        """Connect once, yield `Connected`, and then whatever comes.

        It returns if the source has no more to give. However it ends, it releases all it holds.

        Raises:
            SourceError: If the connection cannot be made, or is lost.
        """

    async def vibrate(self, length: str) -> None:  # noqa: ARG002
        """Make the device buzz: `short`, `medium` or `long`."""
        raise InputError(f"{self.url} has no device that can vibrate")


async def stay_connected(source: Source) -> AsyncGenerator[Item, None]:
    """Yield a source's items, and after each fault connect again, for ever, with back-off."""
    backoff = Backoff()
    last_fault = None
    while True:
        connected_s = None
        try:
            async with contextlib.aclosing(
                _watched(source) if source.silence_s else source.connect()
            ) as items:
                async for item in items:
                    if isinstance(item, Connected):
                        connected_s = time.monotonic()
                    elif isinstance(item, Block):
                        backoff.reset()
                    yield item
            return
        except (SourceError, InputError) as error:
            fault = Fault(str(error))
        except Exception as error:  # noqa: BLE001 - one driver must not take the others down
            fault = Fault(f"the driver failed: {error!r}")
            if fault != last_fault:
                _log.exception("%s failed", source.url)
        last_fault = fault
        yield fault
        if connected_s is not None and time.monotonic() - connected_s > backoff.longest_s:
            backoff.reset()
        await backoff.wait()


async def _watched(source: Source) -> AsyncGenerator[Item, None]:
    """Yield the items of one connection, and end it if it is up but gives no samples."""
    loop = asyncio.get_running_loop()
    left_s: float | None = None
    allowed_s = left_s
    async with contextlib.aclosing(source.connect()) as items:
        while True:
            # Only waiting counts as silence, not the time that the consumer takes.
            asked_s = loop.time()
            try:
                async with asyncio.timeout(left_s) as watchdog:
                    item = await anext(items, None)
            except TimeoutError:
                if not watchdog.expired():
                    raise
                raise SourceError(
                    f"connected, but no samples for {allowed_s:g} s; {source.silence_advice}"
                ) from None
            if item is None:
                return
            if isinstance(item, Connected):
                left_s = allowed_s = max(source.first_samples_s or 0, source.silence_s or 0)
            elif isinstance(item, Block):
                left_s = allowed_s = source.silence_s
            elif left_s is not None:
                left_s -= loop.time() - asked_s
            yield item
