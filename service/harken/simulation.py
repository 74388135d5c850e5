"""Puts the simulated devices on their wires. Each gives the URL at which it is found."""

import asyncio
import contextlib
import sys
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager
from pathlib import Path

from harken.errors import ServiceError
from harken.ingest.broker import Broker
from harken.settings import Settings
from harken.system.tasks import in_background
from harken_drivers.mqtt.link import BrokerLink
from harken_drivers.payloads import sensor_logger
from harken_drivers.simulators import watch as simulated_watch
from harken_drivers.simulators.myo import SimulatedArmband
from harken_drivers.simulators.playback import Playback
from harken_drivers.simulators.xbus import SimulatedMaster, on_pty, on_tcp
from harken_drivers.urls import SourceUrl

_LINGER_S = 2
"""The wire stays up this long after the last sample, for that to be read."""


async def play_out(
    playback: Playback, device: AbstractAsyncContextManager[str], announce: Callable[[str], None]
) -> None:
    """Run a device until its recording is over."""
    async with device as url:
        announce(url)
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
async def myo(playback: Playback) -> AsyncIterator[str]:
    """Be a Myo behind a fake BlueZ, on a bus of its own."""
    if sys.platform != "linux":
        raise ServiceError("the Myo simulator runs on Linux only")
    from harken_drivers.simulators.bluez import FakeBluez, private_bus

    armband = SimulatedArmband(playback)
    async with private_bus() as socket, FakeBluez([armband]).on(socket):
        yield f"myo://{armband.address}?bus={socket}"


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
                await client.publish(topic, message)

        async with in_background(publish()):
            yield str(url) if url.path[1:] else f"{str(url).rstrip('/')}/{topic}"
