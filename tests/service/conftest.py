import asyncio
import functools

import psutil
import pytest

from harken.cluster import partition
from harken.streams import stream
from harken.teaching import teacher, trainer
from tests.support import daemon, forks
from tools.harness.processes import Nats


@pytest.fixture(autouse=True)
def _train_in_threads(request, monkeypatch):
    """Spare each training the seconds that a new process takes to start."""

    async def train_here(given, progress):
        report = functools.partial(asyncio.get_running_loop().call_soon_threadsafe, progress)
        return await asyncio.to_thread(trainer.file_from, given, report)

    if not request.node.get_closest_marker("real_trainer"):
        monkeypatch.setattr(teacher, "train_apart", train_here)


@pytest.fixture
def quick_silence(monkeypatch):
    """Return a function that makes the streams fall silent now, and not in five seconds."""
    monkeypatch.setattr(stream, "SILENT_S", 1000)

    def fall_silent(client):
        with monkeypatch.context() as patch:
            patch.setattr(stream, "SILENT_S", -1)
            client.daemon.streams.notice_silence()

    return fall_silent


@pytest.fixture
def nats(tmp_path):
    with Nats(tmp_path / "nats") as server:
        yield server


@pytest.fixture
def forked_nodes(monkeypatch):
    """Spare each `Node` of the harness its imports."""

    def start(command, real=psutil.Popen, **options):
        if command[1:3] == ["-m", "harken"]:
            return forks.Forked(command[3:], **options)
        return real(command, **options)

    if forks.forked is forks.Forked:
        monkeypatch.setattr(psutil, "Popen", start)


@pytest.fixture(params=["local", "cluster"])
def either_backend(request, monkeypatch):
    """Run a test with a single daemon, and again with that daemon as a whole cluster."""
    if request.param == "cluster":
        url = request.getfixturevalue("nats").url
        monkeypatch.setattr(daemon, "BACKEND", {"cluster": [url], "partitions": 2})
        monkeypatch.setattr(partition, "_STEADY_S", 0)
