"""Samples in by each way, and the events of `harken label` out on the WebSocket."""

import asyncio
import json
import logging

import pytest

from harken.demo.wearers import RECORDINGS_FOLDER
from harken_drivers import read_recordings
from tests.support.daemon import (
    finals,
    is_silence,
    messages_of,
    publish,
    read_until,
    recognised,
    running,
)
from tests.support.movements import save, session
from tests.support.programs import Mosquitto, free_port, harken

REAL_FILE = RECORDINGS_FOLDER / "s10_abduction-right.csv.gz"


def labelled(file, model):
    lines = harken("label", file, "--model", model).stdout.splitlines()
    return recognised(map(json.loads, lines))


@pytest.fixture(scope="module")
def real_events():
    events = labelled(REAL_FILE, "shoulder")
    assert len(events) > 40
    return events


async def over_mqtt(client, port):
    async with client.follow() as socket:
        await publish(port, messages_of(read_recordings(REAL_FILE)[0]))
        return recognised(await read_until(socket, is_silence))


async def test_through_the_built_in_broker(real_events):
    async with running("shoulder", mqtt_port=0) as client:
        assert await over_mqtt(client, client.daemon.broker.port) == real_events


async def test_through_mosquitto(real_events, mosquitto):
    async with running("shoulder", source=mosquitto.url) as client:
        await client.source(lambda source: source["state"] == "connected")
        assert await over_mqtt(client, mosquitto.port) == real_events


async def test_messages_far_longer_than_the_ring_lose_nothing(model_file, tmp_path, quick_silence):
    parts = [("wave", 200), ("curl", 200)]
    recordings = [session(*parts, name=f"w{n}", start_s=1.7e9) for n in range(4)]
    expected = labelled(save(recordings[0], tmp_path / "w0.csv"), model_file)
    async with running(model_file) as client:
        await asyncio.gather(*(client.post(recording, 1000) for recording in recordings))
        quick_silence(client)
        assert recognised(await client.events(stream="w0")) == expected
        streams = (await client.get("streams"))["streams"]
        assert {(stream["samples"], stream["dropped"]) for stream in streams} == {(20_000, 0)}


async def test_a_file_source(model_file, tmp_path):
    file = save(session(("wave", 50), ("curl", 50), start_s=1.7e9), tmp_path / "walk.csv")
    async with running(model_file, source=f"file:{file}?speed=0") as client:
        await client.source(lambda source: source["state"] == "finished")
        assert recognised(await client.events()) == labelled(file, model_file)


async def test_starts_without_the_broker_and_resubscribes_after_an_outage(
    model_file, mosquitto, quick_silence
):
    mosquitto.stop()
    async with running(model_file, source=mosquitto.url) as client:
        for turn, label in enumerate(["wave", "curl"], start=1):
            down = await client.source(lambda source: source["state"] == "retrying")
            assert f"127.0.0.1:{mosquitto.port}" in down["error"]
            mosquitto.start()
            await client.source(lambda source: source["state"] == "connected")
            await publish(mosquitto.port, messages_of(session((label, 10), start_s=100 * turn)))
            await client.stream("anna", lambda stream, n=turn: stream["samples"] == 500 * n)
            mosquitto.stop()
        quick_silence(client)
        assert finals(await client.events()) == ["wave", "curl"]


async def test_a_wrong_password_is_named_and_not_shown(tmp_path, caplog):
    with Mosquitto(tmp_path, "allow_anonymous false") as broker:
        async with running(source=f"mqtt://anna:s3cret@127.0.0.1:{broker.port}") as client:
            source = await client.source(lambda source: source["error"])
    assert "refused the user name or password" in source["error"]
    assert "s3cret" not in json.dumps(source) + caplog.text


async def test_malformed_messages_are_counted_logged_once_and_harm_nobody(model_file, caplog):
    port, good = free_port(), messages_of(session(("wave", 10)))
    bad = [("harken/samples/bo", b"{"), ("harken/samples/anna", b'{"time": [1]}')] * 10
    async with running(model_file, mqtt_port=port) as client:
        await publish(port, [message for pair in zip(bad, good, strict=True) for message in pair])
        stream = await client.stream("anna", lambda stream: stream["samples"] == 500)
        source = await client.source(lambda source: source["rejected"] == 20)
    assert (stream["dropped"], source["connections"]) == (0, 1)
    assert sum(record.levelno >= logging.WARNING for record in caplog.records) == 1
