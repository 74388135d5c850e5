import asyncio
import functools

import pytest

from harken.cluster import partition
from harken.streams import stream
from harken.teaching import teacher, trainer
from harken_models import save_model, train
from tests.support import daemon
from tests.support.movements import training_recordings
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


@pytest.fixture(params=["local", "cluster"])
def either_backend(request, monkeypatch):
    """Run a test with a single daemon, and again with that daemon as a whole cluster."""
    if request.param == "cluster":
        url = request.getfixturevalue("nats").url
        monkeypatch.setattr(daemon, "BACKEND", {"cluster": [url], "partitions": 2})
        monkeypatch.setattr(partition, "_STEADY_S", 0)


@pytest.fixture(scope="session")
def forest_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "moves.harken"
    save_model(train(training_recordings(), method="forest"), path)
    return path
