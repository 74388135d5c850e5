"""The `ble://` and `myo://` sources."""

import asyncio
import contextlib
import math
import os
import re
import time
from collections.abc import AsyncGenerator, Collection, Sequence

from harken_drivers.ble import radio
from harken_drivers.ble.link import Link
from harken_drivers.ble.make import BleOptions, Make, Read, Setup, Steps, Subscribe
from harken_drivers.ble.makes import MAKES, make_serving
from harken_drivers.ble.radio import Sighting
from harken_drivers.block import Block, as_stream_id
from harken_drivers.errors import InputError, SourceError
from harken_drivers.notices import Connected, Details, Item, Rejected
from harken_drivers.source import Source
from harken_drivers.urls import SourceUrl

CHOOSING_S = 1.0
"""With no address, it listens for this long after the first sensor, in case one is nearer."""

POLL_S = 60.0
_NEAR_DBM = -75
"""A sensor whose signal is weaker than this may well be a neighbour's."""

_FAREWELL_S = 3
_OF_ALL_MAKES = ("stream", "adapter", "bus")
_ADDRESS = re.compile(r"([0-9A-F]{2}[:-]?){5}[0-9A-F]{2}")
_UUID = re.compile(r"[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}")


class BleSource(Source):
    """One sensor: that at the URL's address, or else the nearest of a known make that is free."""

    silence_s = Make.silence_s

    def __init__(self, url: SourceUrl) -> None:
        super().__init__(url)
        self._options = url.options(BleOptions)
        self._address = _address_in(url)
        self._makes = _makes_for(url, self._options)
        self.sends_emg = self._options.emg
        self._tried_s: dict[str, float] = {}
        self._changed: dict[str, int] = {}
        self._sensor: tuple[Link, Make] | None = None

    @classmethod
    def names_a_file(cls, url: SourceUrl) -> bool:
        """Whether it names a bus, which is a socket in the file system."""
        return bool(url.options(BleOptions).bus)

    async def connect(self) -> AsyncGenerator[Item, None]:
        """Find the sensor and its make, start it, and decode its notifications."""
        if self._options.bus:
            # bleak has no other way to choose a bus, so this holds for the whole process.
            os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={self._options.bus}"
        found = await (self._find(self._address) if self._address else self._choose())
        link = Link(found.device, self._options.adapter)
        async with contextlib.AsyncExitStack() as stack:
            stack.enter_context(radio.claim(found.address, self))
            await stack.enter_async_context(link.connected())
            make = self._make_of(found, link)
            if make.is_a_sensor:
                # From now on it is this sensor, so that its stream never becomes another wearer's.
                self._address = found.address
            stack.push_async_callback(self._part, link, make)
            await link.follow(_battery(link, make))
            await link.follow(make.start())
            self._sensor = link, make
            self.first_samples_s, self.silence_s = make.first_samples_s, make.silence_s
            self.silence_advice = make.silence_advice
            yield Details({"make": make.title, "address": found.address, **make.facts})
            yield Connected()
            for remark in make.remarks:
                yield remark
            polled_s = -math.inf
            try:
                while True:
                    if time.monotonic() - polled_s > POLL_S:
                        polled_s = time.monotonic()
                        await link.follow(_poll(link, make))
                    for item in await _next_items(link, make):
                        if isinstance(item, Block):
                            self._address = found.address
                        yield item
            except SourceError:
                for item in make.finish():
                    yield item
                raise

    async def vibrate(self, length: str) -> None:
        """Make the sensor buzz, if its make can."""
        if self._sensor is None:
            raise SourceError("the sensor is not connected")
        link, make = self._sensor
        if length not in make.vibrations:
            raise InputError(f"a {make.title} cannot vibrate")
        await link.ask(make.vibrations[length])

    async def _find(self, address: str) -> Sighting:
        def sought(sightings: Collection[Sighting]) -> list[Sighting]:
            return [each for each in sightings if each.address == address]

        with radio.claim(address, self):
            if found := sought(await radio.scan(self._options.adapter, lambda s: bool(sought(s)))):
                return found[0]
        raise SourceError(f"{address} was not found; {radio.WAKE_IT}")

    async def _choose(self) -> Sighting:
        first_s = math.inf

        def enough(sightings: Collection[Sighting]) -> bool:
            nonlocal first_s
            if any(map(self._may_take, sightings)):
                first_s = min(first_s, time.monotonic())
            return time.monotonic() - first_s >= CHOOSING_S

        sightings = await radio.scan(self._options.adapter, enough)
        if not (free := list(filter(self._may_take, sightings))):
            if far := next(filter(self._is_free, sightings), None):
                advice = f"if it is yours, bring it nearer or give ble://{far.address}"
                raise SourceError(f"the only sensor found is far off; {advice}")
            raise SourceError(f"no sensor found; {radio.WAKE_IT}")
        # One that has been tried in vain must not stand in the way of the others.
        found = min(free, key=lambda each: (self._tried_s.get(each.address, 0), _is_in_doubt(each)))
        self._tried_s[found.address] = time.monotonic()
        return found

    def _may_take(self, found: Sighting) -> bool:
        return self._is_free(found) and (found.nearness >= _NEAR_DBM or self.url.scheme == "myo")

    def _is_free(self, found: Sighting) -> bool:
        return found.make in self._makes and not radio.is_claimed(found.address, self)

    def _make_of(self, found: Sighting, link: Link) -> Make:
        kind = make_serving(link.services)
        if kind is None and found.make:
            lack = f"the {found.make.title} at {found.address} offers no motion"
            raise SourceError(f"{lack}; {found.make.without_service}")
        if kind is None:
            raise SourceError(f"{found.address} is no sensor of a make that harken knows")
        if kind not in self._makes:
            takes = ", ".join([*_OF_ALL_MAKES[:2], *kind.takes])
            raise InputError(f"its make is {kind.title}, which needs ble:// and takes only {takes}")
        end = found.address.replace(":", "")[-4:].lower()
        stream = self._options.stream or as_stream_id(f"{kind.key}-{end}")
        setup = Setup(stream, self._options, link.characteristics, self.units_of, self._changed)
        return kind(setup)

    async def _part(self, link: Link, make: Make) -> None:
        self._sensor = None
        with contextlib.suppress(SourceError, TimeoutError):
            async with asyncio.timeout(_FAREWELL_S):
                await link.follow(make.stop())


async def _next_items(link: Link, make: Make) -> list[Item]:
    heard = await link.next()
    if heard.characteristic != make.battery:
        items = make.push(*heard)
    else:
        items = [Details({"battery_percent": percent}) for percent in heard.payload[:1]]
    dropped, link.dropped = link.dropped, 0
    if dropped:
        return [Rejected("as they came faster than they could be read", dropped), *items]
    return items


def _battery(link: Link, make: Make) -> Steps:
    """Read the battery, and follow it if it notifies. Some systems keep it to themselves."""
    if make.battery in link.characteristics and make.battery:
        with contextlib.suppress(SourceError):
            link.put(make.battery, None, (yield Read(make.battery)))
            if "notify" in link.characteristics[make.battery]:
                yield Subscribe(make.battery)


def _poll(link: Link, make: Make) -> Steps:
    if "notify" not in link.characteristics.get(make.battery or "", ()):
        yield from _battery(link, make)
    with contextlib.suppress(SourceError):
        yield from make.poll()


def _is_in_doubt(found: Sighting) -> bool:
    return not (found.make and found.make.is_a_sensor)


def _address_in(url: SourceUrl) -> str | None:
    """Return a URL's address as bleak writes it."""
    text = (url.place + url.path).strip("/").upper()
    if _ADDRESS.fullmatch(text):
        return ":".join(re.findall(r"\w\w", text))
    if _UUID.fullmatch(text):
        return text
    # Release 2 started with any myo:// URL, and ignored its path.
    if text and url.scheme != "myo":
        raise url.error("expected an address such as D4:6A:21:0B:7C:E5; harken scan lists them")
    return url.place.upper() or None


def _makes_for(url: SourceUrl, options: BleOptions) -> Sequence[type[Make]]:
    """Return the makes that a URL can mean, by its scheme and its options."""
    given = {name for name in options.__struct_fields__ if getattr(options, name)}
    given.difference_update(_OF_ALL_MAKES)
    makes = [m for m in MAKES if url.scheme in ("ble", m.key) and given.issubset(m.takes)]
    if not makes:
        raise url.error(f"no such sensor takes {' and '.join(sorted(given))}")
    return makes
