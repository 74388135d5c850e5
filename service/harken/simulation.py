"""Puts the simulated devices on their wires. Each gives the URL at which it is found."""

import asyncio
import contextlib
import pkgutil
import sys
import tempfile
import zlib
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path

from harken.errors import ServiceError
from harken.ingest.broker import Broker
from harken.settings import Settings
from harken.system.tasks import in_background
from harken_drivers.mqtt.link import BrokerLink
from harken_drivers.mqtt.packets import Outgoing
from harken_drivers.payloads import sensor_logger
from harken_drivers.simulators import PERIPHERALS
from harken_drivers.simulators import watch as simulated_watch
from harken_drivers.simulators.peripheral import Peripheral
from harken_drivers.simulators.playback import Playback
from harken_drivers.simulators.xbus import SimulatedMaster, on_pty, on_tcp
from harken_drivers.urls import SourceUrl

_LINGER_S = 2
"""The wire stays up this long after the last sample, for that to be read."""


async def play_out(
    playbacks: Sequence[Playback],
    device: AbstractAsyncContextManager[str],
    announce: Callable[[str], None],
) -> None:
    """Run a device until its recordings are over."""
    async with device as url:
        announce(url)
        for playback in playbacks:
            await playback.finished.wait()
        await asyncio.sleep(_LINGER_S)


@contextlib.asynccontextmanager
async def xbus(playback: Playback, tcp_port: int | None = None) -> AsyncIterator[str]:
    """Be an Xbus Master: on a pty where the system has them and no port is given."""
    master, use_tcp = SimulatedMaster(playback), tcp_port is not None or sys.platform == "win32"
    with tempfile.TemporaryDirectory(prefix="harken-xbus-") as folder:
        link = Path(folder, playback.recording.name)
        async with on_tcp(master, tcp_port or 0) if use_tcp else on_pty(master, link) as url:
            yield url


@contextlib.asynccontextmanager
async def bluetooth(
    makes: Sequence[str], playbacks: Sequence[Playback], name: str | None = None
) -> AsyncIterator[str]:
    """Be some Bluetooth sensors, each with a line of URL. Of a rig, each plays the next unit."""
    if sys.platform != "linux":
        raise ServiceError("Bluetooth sensors are simulated on Linux only")
    from harken_drivers.simulators import bluez, bus

    sensors: list[Peripheral] = []
    for number, (make, playback) in enumerate(zip(makes, playbacks, strict=True)):
        # The same each time, so that a daemon finds the sensor again after a restart.
        address = (b"\x02" + zlib.crc32(f"{make} {name}".encode()).to_bytes(4) + b"\x01").hex(":")
        kind = pkgutil.resolve_name(f"harken_drivers.simulators.{PERIPHERALS[make]}")
        sensors.append(kind(playback, address.upper()))
        sensors[-1].unit = playback.units[number % len(playback.units)]
    async with bus.users_bus() as socket, bluez.FakeBluez(sensors).on(socket):
        yield "\n".join(
            f"{'myo' if make == 'myo' else 'ble'}://{sensor.address}?bus={socket}"
            for make, sensor in zip(makes, sensors, strict=True)
        )


@contextlib.asynccontextmanager
async def watch(playback: Playback, broker_url: str | None = None) -> AsyncIterator[str]:
    """Be Sensor Logger with an Apple Watch. On a broker of its own, it waits for a subscriber."""
    async with contextlib.AsyncExitStack() as stack:
        own = None
        if broker_url is None:
            own = Broker(Settings(mqtt_port=0), monitored=True)
            await stack.enter_async_context(own.child.running())
        url = SourceUrl(own.url if own else broker_url or "")
        topic = url.path[1:] or sensor_logger.TOPIC
        client = await stack.enter_async_context(BrokerLink(url).client())

        async def publish() -> None:
            if own:
                await own.subscriber(topic)
            async for message in simulated_watch.messages(playback):
                await client.publish([Outgoing(topic, message)])

        async with in_background(publish()):
            yield str(url) if url.path[1:] else f"{str(url).rstrip('/')}/{topic}"
