"""The daemon as a process: how it starts, how it stops, and what it leaves behind."""

import asyncio
import json
import shutil
import signal
import socket
import sys
from dataclasses import replace
from subprocess import PIPE

import psutil
import pytest

from harken.demo import MODELS
from harken.demo.simulated import STEPS
from harken.demo.wearers import in_one_recording, load_wearers
from harken.errors import ServiceError
from harken.system import loop
from harken_models import load_model
from tests.support.daemon import (
    client_of,
    finals,
    messages_of,
    publish,
    running,
    served,
    started,
    subscribed,
)
from tests.support.forks import fresh
from tests.support.movements import session
from tests.support.programs import free_port, harken, listens, until, wait_until


@pytest.mark.posix
async def test_a_clean_stop_ends_the_activities(model_file):
    mqtt_port = free_port()
    with served("--model", model_file, "--mqtt-port", mqtt_port, start=fresh) as (process, port):
        async with client_of(f"127.0.0.1:{port}") as client, client.follow() as events:
            await client.post(session(("curl", 15)))
            process.send_signal(signal.SIGTERM)
            process.send_signal(signal.SIGINT)
            assert finals([json.loads(frame) async for frame in events]) == ["curl"]
        assert process.wait() == 0
    assert not listens(mqtt_port)


async def test_kill_leaves_no_broker_and_the_will_says_offline(mosquitto):
    async with subscribed(mosquitto.port, "harken/status") as heard:
        with served("--mqtt-port", 0, "--output", mosquitto.url) as (process, _):
            children = psutil.Process(process.pid).children(recursive=True)
            assert "nats-server" in [child.name() for child in children]
            await until(lambda: heard)
            process.kill()
        await until(lambda: [message.payload for message in heard] == [b"online", b"offline"])
    wait_until(lambda: not any(map(_runs, children)))


def _runs(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


async def test_the_broker_is_on_loopback_and_is_started_again_if_it_dies():
    async with running(mqtt_port=0) as client:
        children = psutil.Process().children(recursive=True)
        (nats,) = (child for child in children if child.name() == "nats-server")
        assert {connection.laddr.ip for connection in nats.net_connections()} == {"127.0.0.1"}
        nats.kill()
        await client.source(lambda source: source["connections"] == 2)
        await publish(client.daemon.broker.port, messages_of(session(("curl", 1))))
        await client.stream("anna")
        assert "was started again" in (await client.get("status"))["warnings"][0]


async def test_without_nats_server_it_says_how_to_use_another_broker(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    with pytest.raises(ServiceError, match="--no-broker --source mqtt://"):
        async with running(mqtt_port=0):
            pass


@pytest.mark.parametrize(("taken", "other"), [("--port", "--mqtt-port"), ("--mqtt-port", "--port")])
def test_a_port_in_use_is_named(taken, other):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        error = harken("serve", taken, port, other, 0, status=1).stderr
    assert f"port {port} is in use; choose another with {taken}" in error


async def test_a_data_folder_has_one_daemon():
    async with running():
        with pytest.raises(ServiceError, match="another harken is using"):
            async with running():
                pass


@pytest.mark.posix
async def test_status_and_tail(model_file):
    async with running(model_file) as client:
        port = client.port
        await client.post(session(("curl", 15)))
        await until(lambda: client.events(type="activity"))
        status = await asyncio.to_thread(harken, "status", "--port", port)
        assert "anna" in status.stdout
        with started(
            "tail", "--port", port, "--type", "gesture", "--after", 0, stdout=PIPE
        ) as tail:
            assert json.loads(await asyncio.to_thread(tail.stdout.readline))["label"] == "curl"
            tail.send_signal(signal.SIGINT)
            assert await asyncio.to_thread(tail.wait) == 0


@pytest.mark.parametrize("command", ["status", "tail"])
def test_with_no_daemon_the_way_out_is_named(command):
    assert "harken serve" in harken(command, "--port", free_port(), status=1).stderr


def test_saying_that_no_daemon_runs_does_not_wait_for_the_models_imports(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    with started("status", "--port", free_port(), stderr=PIPE, start=fresh) as status:
        printed = status.stderr.read()
    assert "httpx" in printed
    assert "harken serve" in printed
    assert "numba" not in printed


@pytest.mark.posix
def test_the_demo_shows_a_right_label_and_keeps_nothing(tmp_path):
    with started("demo", "--port", 0, "--mqtt-port", 0, stdout=PIPE, start=fresh) as demo:
        line = next(line for line in demo.stdout if "count" in line)
        demo.send_signal(signal.SIGINT)
        assert demo.wait() == 0
    label = line.split()[1].strip(",")
    assert line.endswith(f"(true: {label})\n")
    assert list(tmp_path.iterdir()) == []


async def test_the_demos_walker_has_a_walk_a_set_and_a_discovery():
    walker = load_wearers()[-1]
    assert "simulated" in walker.stream
    recording = replace(in_one_recording(walker), name=walker.stream)
    async with running(*MODELS) as client:
        await client.play(recording)
        await client.do("POST", f"streams/{walker.stream}/end")
        bouts = (await client.get("summary", date="1970-01-01", timezone="UTC"))["bouts"]
        (found,) = await until(lambda: client.events(type="discovery"))
    walk, exercise, _ = (each for each in bouts if each["end"] - each["start"] > 15)
    assert (walk["label"], walk["steps"]) == ("walking", pytest.approx(STEPS, abs=2))
    assert (exercise["label"], exercise["count"]) == ("pendulum", 20)
    assert recording.labels[-1].start_s - 2 < found["start"] < found["end"] < 110


def test_the_demos_two_people_are_not_among_the_eight_of_its_model():
    assert [wearer.stream for wearer in load_wearers()[:2]] == ["watch-s09", "watch-s10"]
    assert load_model("shoulder").provenance.subjects == 8


def test_windows_gets_a_loop_that_can_watch_sockets(monkeypatch):
    class Selector(asyncio.SelectorEventLoop):
        pass

    async def kind_of_loop():
        return type(asyncio.get_running_loop())

    monkeypatch.setattr(asyncio, "SelectorEventLoop", Selector)
    monkeypatch.setattr(sys, "platform", "win32")
    assert loop.run(kind_of_loop()) is Selector
