"""A whole cluster on one machine: a NATS server and workers, as children of the front node."""

import asyncio
import contextlib
import logging
import os
import secrets
import sys
from collections.abc import AsyncIterator
from pathlib import Path

from harken.settings import Settings
from harken.storage.folder import DataFolder
from harken.system import loop, network, process
from harken.system.child import Child, Signs
from harken.system.logs import log_to_stderr
from harken.system.nats_server import nats_server

_log = logging.getLogger(__name__)

_LIMITS = (
    "history_days",
    "history_bytes",
    "recording_days",
    "recording_bytes",
    "cluster_log_bytes",
)
_READY = "The worker is ready"


@contextlib.asynccontextmanager
async def servers_and_workers(settings: Settings, count: int | None) -> AsyncIterator[Settings]:
    """Run them for the length of a `with` block, and give the settings of the front node."""
    count, port, password = count or os.cpu_count() or 1, network.free_port(), secrets.token_hex(20)
    config = {
        "listen": f"127.0.0.1:{port}",
        "authorization": {"user": "harken", "password": password},
        "jetstream": {"store_dir": (settings.data / "cluster").resolve().as_posix()},
    }
    joined = {"cluster": [f"nats://harken:{password}@127.0.0.1:{port}"]}
    shared = settings.model_dump(
        include={"streams", "partitions", *_LIMITS},
        exclude_unset=True,
    )
    worker = Settings.model_validate(
        shared | joined | {"role": "worker", "port": 0, "require_auth": True}
    )

    def command(folder: Path) -> list[str]:
        (file := folder / "settings.json").write_text(worker.model_dump_json(exclude_unset=True))
        return [sys.executable, "-P", "-m", __name__, str(file)]

    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(DataFolder(settings.data).claimed(settings.url()))
        await stack.enter_async_context(nats_server("NATS", lambda _: config).running())
        for number in range(1, count + 1):
            _log.info("Starting worker %d of %d", number, count)
            child = Child(f"worker {number}", command, Signs(ready=_READY))
            await stack.enter_async_context(child.running())
        yield settings.model_copy(update=joined | {"role": frozenset({"ingest", "api"})})


async def _work(settings: Settings) -> None:
    from harken.server import serving

    async with serving(settings):
        process.settle_in()
        _log.warning(_READY)
        await asyncio.Future()


if __name__ == "__main__":
    log_to_stderr()
    loop.run(_work(Settings.model_validate_json(Path(sys.argv[1]).read_bytes())), fast=True)
