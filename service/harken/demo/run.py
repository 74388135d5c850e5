"""Starts a daemon for the demo, the wearers who send to it, and the board that listens to it."""

import asyncio
import contextlib
import sys
import tempfile
from pathlib import Path

from harken import simulation
from harken.client.events import connect
from harken.demo import MODELS
from harken.demo.board import Board
from harken.demo.wearers import Wearer, follow, in_one_recording, load_wearers, wear_watch
from harken.errors import ServiceError
from harken.server import serving
from harken.settings import Settings
from harken.storage.model_store import ModelStore, Slot
from harken.system import network
from harken.system.tasks import in_background
from harken_drivers.simulators.playback import Playback
from harken_models.interface import interpreted, is_compiling_discovery, ready_file

_HOST = "127.0.0.1"


async def run_demo(given: Settings) -> None:
    """Run until cancelled. Of the user's settings only the ports count, and nothing is kept."""
    sys.stderr.write("Starting harken.\n")
    *watches, walker = wearers = load_wearers()
    playback = Playback(in_one_recording(walker), loop=True)
    with tempfile.TemporaryDirectory(prefix="harken-demo-") as data:
        async with (
            _Start() as start,
            simulation.xbus(playback, tcp_port=0) as xbus,
            serving(_settings(given, Path(data))) as served,
        ):
            broker = served.daemon.broker.url if served.daemon.broker else ""
            with Board(served.url, broker, [wearer.stream for wearer in wearers]) as board:
                briskest = min(watches, key=lambda wearer: wearer.sets[0].duration_s)

                async def wear(wearer: Wearer) -> None:
                    if wearer is not briskest:
                        await start.is_compiled.wait()
                    await wear_watch(wearer, broker, board.expect)

                async def walk() -> None:
                    await start.has_all_models.wait()  # the first cannot tell a walk
                    await served.daemon.sources.add(f"{xbus}&stream={walker.stream}")
                    await follow(playback, walker.stream, board.expect)

                jobs = [*map(wear, watches), walk(), start.finish(served.daemon.models)]
                async with in_background(*jobs):
                    async for event in connect(served.url, type="bout,discovery"):
                        board.show(event)
                        start.has_label.set()


class _Start(contextlib.AsyncExitStack):
    """Until the first model is compiled it is interpreted, which can carry only a wearer or two."""

    def __init__(self) -> None:
        super().__init__()
        self.has_label, self.is_compiled = asyncio.Event(), asyncio.Event()
        self.has_all_models = asyncio.Event()
        self.enter_context(interpreted())

    async def finish(self, models: ModelStore) -> None:
        """Compile the first model, and then add the others."""
        await self.has_label.wait()  # until then, the daemon needs the core more
        await models.prepared(ready_file(MODELS[0]), MODELS[0])
        self.is_compiled.set()
        for name in MODELS[1:]:
            await models.put(Slot(name), ready_file(name))
        self.has_all_models.set()
        # Otherwise a strange movement would have the event loop compile discovery.
        while is_compiling_discovery():  # noqa: ASYNC110
            await asyncio.sleep(0.5)
        await self.aclose()


def _settings(given: Settings, data: Path) -> Settings:
    return Settings(
        host=_HOST,
        port=_port(given, "port"),
        mqtt_port=_port(given, "mqtt_port"),
        data=data,
        model=[MODELS[0]],
    )


def _port(given: Settings, name: str) -> int:
    """Return the port that was asked for; if none was, the usual one, or any if that is taken."""
    port: int = getattr(given, name)
    if name in given.model_fields_set:
        return port
    with contextlib.suppress(ServiceError), network.listen(_HOST, port, ""):
        return port
    return 0
