"""The client against a real broker, and a busy source's ticks."""

import asyncio
import contextlib
import json

import pytest

from harken.ingest.broker import Broker
from harken.settings import Settings
from harken.system.network import free_port
from harken_drivers import Block
from harken_drivers.errors import SourceError
from harken_drivers.mqtt import packets, source, ticks
from harken_drivers.mqtt.link import BrokerLink
from harken_drivers.mqtt.packets import Outgoing
from harken_drivers.urls import SourceUrl
from tests.support.programs import until


def client_of(url, **arguments):
    return BrokerLink(SourceUrl(url)).client(**arguments)


async def received(client, count):
    while len(client.backlog) < count:
        await client.wait(10)
    return client.backlog.take(client.backlog.urgent, 2**30)


async def test_messages_go_both_ways_over_a_websocket_and_only_a_crash_leaves_a_will():
    broker = Broker(Settings(mqtt_port=0, mqtt_ws_port=(port := free_port())))
    url, large = f"mqtt+ws://127.0.0.1:{port}", bytes(range(256)) * 2000
    async with broker.child.running(), client_of(url) as listener:
        assert await listener.subscribe(["a/#"])
        async with client_of(url, will=Outgoing("a/will", "left")) as sender:
            await sender.publish([Outgoing("a/1", large), Outgoing("a/2", "é")])
            await sender.deliver(Outgoing("b/kept", "1", retain=True))
        async with client_of(url, will=Outgoing("a/will", "crashed")) as sender:
            assert await sender.retained(["b/#"]) == ["b/kept"]
            sender._transport.abort()
        expected = [(b"a/1", large), (b"a/2", "é".encode()), (b"a/will", b"crashed")]
        assert await received(listener, 3) == expected
        with pytest.raises(SourceError, match="cannot reach a broker"):
            async with client_of(f"{url}?path=/other"):
                pass


@pytest.mark.parametrize(
    ("code", "fault"), [(0, "lost the broker"), (3, "unavailable"), (5, "user name or password")]
)
async def test_a_broker_that_refuses_or_falls_silent_is_a_fault(code, fault, monkeypatch):
    async def answer_once(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            await reader.read(1)
            writer.write(bytes([0x20, 2, 0, code]))
            await reader.read()

    monkeypatch.setattr(packets, "KEEPALIVE_S", 0)
    async with await asyncio.start_server(answer_once, "127.0.0.1", 0) as server:
        with pytest.raises(SourceError, match=fault):
            async with client_of(
                f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            ) as client:
                await client.until_lost()


async def test_on_a_busy_broker_only_the_patient_stream_waits_for_the_tick(monkeypatch):
    def sample(stream, number):
        payload = {"time": [1.8e9 + number / 50], "channels": {"a": [number]}}
        return Outgoing(f"harken/samples/{stream}", json.dumps(payload))

    async def collect():
        async for item in items:
            if isinstance(item, Block):
                heard[item.stream] += item.values[:, 0].tolist()

    monkeypatch.setattr(ticks.Ticks, "is_busy", lambda *_: True)
    monkeypatch.setattr(ticks, "TICK_S", 3600)
    monkeypatch.setattr(ticks, "_URGENT_FOR_S", 3600)
    monkeypatch.setattr(source, "_SORT_EVERY_S", 0)
    broker, heard = Broker(Settings(mqtt_port=0)), {"walker": [], "waver": []}
    async with broker.child.running(), client_of(broker.own_url) as sender:
        mqtt = source.MqttSource(SourceUrl(broker.own_url))
        mqtt.latency_of = {"walker": 0.1, "waver": 0}.get
        await anext(items := mqtt.connect())
        collecting = asyncio.create_task(collect())
        for number in range(4):  # the first makes the topic known, and the second begins a tick
            await sender.publish([sample("walker", number), sample("waver", number)])
            await until(lambda number=number: number in heard["waver"])
        assert heard == {"walker": [0, 1], "waver": [0, 1, 2, 3]}
        mqtt.latency_of = lambda _: 0
        await until(lambda: heard["walker"] == [0, 1, 2, 3])
        collecting.cancel()
        await asyncio.wait([collecting])
