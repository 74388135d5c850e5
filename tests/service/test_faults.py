"""Each fault leaves the rest running, and shows in the status."""

import asyncio
import errno
import json
import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import PIPE

import pytest

from harken.streams import stream
from harken_drivers.mqtt import backlog
from harken_models import Recogniser
from tests.support.daemon import messages_of, publish, running, served
from tests.support.movements import session
from tests.support.programs import harken, until
from tools.harness.crashes import crash


async def warning_of(client, words):
    async def look():
        return [text for text in (await client.get("status"))["warnings"] if words in text]

    return await until(look)


@pytest.mark.usefixtures("forked_nodes")
async def test_kill_under_load_loses_no_event_and_leaves_no_activity_open(tmp_path):
    outcome = await crash(2, tmp_path)
    assert outcome.seen >= 100
    assert outcome[1:] == (0, 0, "ok")


async def test_a_full_disk(model_file, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    async with running(model_file) as client, client.follow("type=gesture") as events:
        monkeypatch.setattr(os, "fsync", full)
        client.daemon.history._database.write(lambda db: db.execute("PRAGMA max_page_count = 1"))
        assert (
            await client.http.put("/v1/models/x", content=model_file.read_bytes())
        ).status_code == 503
        await client.post(session(("shake", 60)), block_s=20)
        assert json.loads(await events.recv())["label"] == "shake"
        await warning_of(client, "No space left")
        await warning_of(client, "disk is full")
    assert not list(Path("data").rglob(".part*"))


@pytest.mark.parametrize("half", ["cut", "conclude"])
async def test_a_crash_in_one_model(model_file, monkeypatch, half):
    def crash(self, *samples, sound=getattr(Recogniser, half)):  # noqa: B008
        return 1 / 0 if self.model.name == "shoulder" else sound(self, *samples)

    async with running(model_file, "shoulder") as client:
        monkeypatch.setattr(Recogniser, half, crash)
        await client.play(session(("curl", 15)))
        found = await client.stream("anna", lambda stream: stream["activities"])
    assert found["activities"]["moves"]["label"] == "curl"
    assert "shoulder failed" in found["warnings"][0]


async def test_a_step_of_the_clock_expires_no_history(model_file, monkeypatch):
    async with running(model_file) as client:
        await client.play(session(("curl", 15)))
        before, real = await until(lambda: client.events(type="gesture")), time.time
        monkeypatch.setattr(time, "time", lambda: real() + 1e8)
        await warning_of(client, "clock jumped by +100000000 s")
        client.daemon.history.forget_before(client.daemon.backend._clock.earliest_now_s() - 3600)
        await client.play(session(("curl", 15), start_s=15))
        assert (await client.events(type="gesture"))[: len(before)] == before


async def test_past_its_capacity_it_sheds_says_so_and_recovers(model_file, monkeypatch):
    monkeypatch.setattr(backlog, "BACKLOG_BYTES", 20_000)
    async with running(model_file, mqtt_port=0) as client:
        port, flood = client.daemon.broker.port, messages_of(session(("shake", 200)))
        # From another thread while the event loop is held, so that they must pile up.
        with ThreadPoolExecutor() as pool:
            pool.submit(asyncio.run, publish(port, flood)).result()
        await warning_of(client, "sheds the oldest")
        for message in messages_of(session(("curl", 15), name="bo"), block_s=2):
            before = client.daemon.streams.tally().samples
            await publish(port, [message])
            await until(lambda before=before: client.daemon.streams.tally().samples > before)
        await client.stream("bo", lambda stream: stream["activities"])
        assert (await client.get("status"))["sources"][0]["rejected"] > 0


async def test_an_idle_stream_is_let_go(model_file, monkeypatch):
    async with running(model_file) as client:
        await client.play(session(("curl", 15)))
        for name in ("SILENT_S", "GONE_S", "FORGOTTEN_S"):
            monkeypatch.setattr(stream, name, 0)
        await until(lambda: not list(client.daemon.streams))
        assert [e["state"] for e in await client.events(type="stream")] == [
            "live",
            "silent",
            "gone",
        ]


async def test_a_backup_of_a_running_daemon_runs(model_file):
    async with running() as client:
        await client.http.put("/v1/models/mine", content=model_file.read_bytes())
        await client.play(session(("curl", 15)))
        take, events = await client.upload(session(("wave", 15))), await client.events()
        await asyncio.to_thread(harken, "backup", "copy", "--data", "data")
    async with running(data=Path("copy")) as client:
        assert (await client.events())[: len(events)] == events != []
        assert (await client.get("models/mine"))["labels"]
        assert (await client.get(f"takes/{take['id']}/signal"))["time"]


@pytest.mark.posix
def test_systemd_is_told_and_the_log_can_be_json(monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    monkeypatch.setenv("WATCHDOG_USEC", "30000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        with served("--no-broker", "--log-json", stderr=PIPE) as (process, _):
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", *[b"WATCHDOG=1"] * 2]
            process.terminate()
            assert any(json.loads(line)["message"].startswith("Ready") for line in process.stderr)
