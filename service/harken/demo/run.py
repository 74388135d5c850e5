"""Starts a daemon for the demo, the wearers who send to it, and the board that listens to it."""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

from websockets.asyncio.client import connect

from harken import network
from harken.demo.board import Board
from harken.demo.wearers import load_wearers, wear_watch
from harken.errors import ServiceError
from harken.loop import in_background
from harken.server import serving
from harken.settings import Settings

_HOST = "127.0.0.1"


async def run_demo(given: Settings) -> None:
    """Run until cancelled. Of the user's settings only the ports count, and nothing is kept."""
    sys.stderr.write("Starting harken. The first start compiles its kernels: half a minute.\n")
    wearers = load_wearers()
    with tempfile.TemporaryDirectory(prefix="harken-demo-") as data:
        settings = Settings(
            host=_HOST,
            port=_port(given, "port"),
            mqtt_port=_port(given, "mqtt_port"),
            data=Path(data),
            model=["shoulder"],
        )
        async with (
            serving(settings) as (daemon, address),
            connect(f"ws://{address}/v1/events", proxy=None) as events,
        ):
            broker = daemon.broker.url if daemon.broker else ""
            with Board(address, broker, [wearer.stream for wearer in wearers]) as board:
                async with in_background(*(wear_watch(w, broker, board.expect) for w in wearers)):
                    async for frame in events:
                        board.show(json.loads(frame))


def _port(given: Settings, name: str) -> int:
    """Return the port that was asked for; if none was, the usual one, or any if that is taken."""
    port: int = getattr(given, name)
    if name in given.model_fields_set:
        return port
    with contextlib.suppress(ServiceError), network.listen(_HOST, port, ""):
        return port
    return 0
