"""Finds the sensors in range. All the sources of a process share one scan on each adapter."""

import asyncio
import contextlib
import math
import time
import weakref
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from harken_drivers.backoff import LONGEST_RETRY_S
from harken_drivers.ble.faults import faults_in_words
from harken_drivers.ble.make import Make
from harken_drivers.ble.makes import MAKES, make_named, make_serving
from harken_drivers.errors import SourceError

CALL_S = 5.0
"""bleak waits for ever on a call that is never answered, so each gets this long."""

SCAN_S = 5.0
WAKE_IT = "switch it on or move it to wake it, and disconnect it from other machines and apps"
_GLANCE_S = 0.1
_NO_SIGNAL = -127

_T = TypeVar("_T")


class Sighting(NamedTuple):
    """A device in range. One that this machine is connected to may have no `signal_dbm`."""

    device: BLEDevice
    name: str
    make: type[Make] | None
    signal_dbm: int | None

    @property
    def address(self) -> str:
        """Its address, or on macOS its UUID, in upper case."""
        return self.device.address.upper()

    @property
    def nearness(self) -> int:
        """Greater for a device that seems nearer."""
        return self.signal_dbm or 0


_Listener = Callable[[Sighting], None]


class _Claim(NamedTuple):
    source: object
    task: asyncio.Task[Any] | None
    until_s: float

    def holds(self) -> bool:
        """A source whose task has ended was removed, and makes no next attempt."""
        return self.until_s > time.monotonic() and not (self.task and self.task.done())


@dataclass
class _Shared:
    """Who listens to each adapter, which adapters scan, and who has each sensor."""

    listeners: dict[_Listener, str | None] = field(default_factory=dict)
    scanning: set[str | None] = field(default_factory=set)
    claims: dict[str, _Claim] = field(default_factory=dict)


_SHARED: weakref.WeakKeyDictionary[asyncio.AbstractEventLoop, _Shared] = weakref.WeakKeyDictionary()


def _shared() -> _Shared:
    return _SHARED.setdefault(asyncio.get_running_loop(), _Shared())


async def in_time(call: Awaitable[_T], patience_s: float | None = None) -> _T:
    """Await one call to bleak, but not for ever."""
    async with asyncio.timeout(patience_s or CALL_S):
        return await call


@contextlib.contextmanager
def claim(address: str, source: object) -> Iterator[None]:
    """Keep a sensor from the sources that take any: for now, and until the next attempt."""
    claims, task = _shared().claims, asyncio.current_task()
    for lapsed in [each for each in claims if not claims[each].holds()]:
        del claims[lapsed]
    if is_claimed(address, source) and claims[address].until_s == math.inf:
        raise SourceError(f"another source has {address} already; remove one of the two")
    claims[address] = _Claim(source, task, math.inf)
    try:
        yield
    finally:
        claims[address] = _Claim(source, task, time.monotonic() + LONGEST_RETRY_S + 1)


def is_claimed(address: str, asker: object) -> bool:
    """Whether another source of this process has a sensor, or is looking for it."""
    found = _shared().claims.get(address)
    return found is not None and found.source is not asker and found.holds()


async def scan(
    adapter: str | None, enough: Callable[[Collection[Sighting]], bool] = lambda _: False
) -> list[Sighting]:
    """Return the devices in range, the nearest first, as soon as they are `enough`."""
    shared, found, news = _shared(), dict[str, Sighting](), asyncio.Event()

    def listener(sighting: Sighting) -> None:
        found[sighting.address] = sighting
        news.set()

    with faults_in_words(of_adapter=True):
        async with contextlib.AsyncExitStack() as stack:
            for sighting in await in_time(_connected(adapter)):
                listener(sighting)
            shared.listeners[listener] = adapter
            stack.callback(shared.listeners.pop, listener)
            end_s = time.monotonic() + SCAN_S
            while not enough(found.values()) and time.monotonic() < end_s:
                if adapter not in shared.scanning:  # as when the one who scanned has found theirs
                    await stack.enter_async_context(_scanning(adapter))
                with contextlib.suppress(TimeoutError):
                    await in_time(news.wait(), _GLANCE_S)
                news.clear()
    return sorted(found.values(), key=lambda sighting: -sighting.nearness)


async def _connected(adapter: str | None) -> list[Sighting]:
    """Return the sensors that are still connected from an earlier run, and so do not advertise."""
    system = await BleakAdapter.get(bluez={"adapter": adapter} if adapter else {})
    return [
        Sighting(device, device.name or "", make, None)
        for make in reversed(MAKES)  # so that of two that fit, the first has the last word
        for device in await system.get_connected_devices([make.service])
    ]


@contextlib.asynccontextmanager
async def _scanning(adapter: str | None) -> AsyncIterator[None]:
    shared = _shared()

    def seen(device: BLEDevice, advertised: AdvertisementData) -> None:
        name = advertised.local_name or device.name or ""
        make = make_named(name) or make_serving(advertised.service_uuids)
        if advertised.rssi != _NO_SIGNAL:  # or BlueZ only remembers it
            for listener, heeded in shared.listeners.items():
                if heeded == adapter:
                    listener(Sighting(device, name, make, advertised.rssi))

    # It asks for no service, since several makes advertise none.
    scanner = BleakScanner(seen, bluez={"adapter": adapter} if adapter else {})
    shared.scanning.add(adapter)
    # A start that was cut short could not be stopped, and BlueZ would refuse every later one.
    start = asyncio.create_task(in_time(scanner.start()))
    try:
        await asyncio.shield(start)
        yield
    finally:
        try:
            # A fault here must not take the place of a cancellation, or a removed source goes on.
            with contextlib.suppress(SourceError), faults_in_words():
                await start
                await in_time(scanner.stop())
        finally:
            shared.scanning.discard(adapter)
