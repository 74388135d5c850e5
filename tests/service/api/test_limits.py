"""Each stated limit, just under and just over."""

import asyncio
import contextlib
import gc
import gzip
import io
import json
import os
import socket
import zipfile
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest

from harken.access import tokens
from harken.api import gate, uploads
from harken.cluster import streams as cluster_streams
from harken.events import Filter, NewEvent, Numbered
from harken.hub import Subscription
from harken.ingest import sources
from harken.status import Tally
from harken.streams import registry, stream
from harken.streams import store as stream_store
from harken.streams.settings import StreamSettings
from harken.system.network import free_port
from harken.teaching import jobs
from harken_drivers import Block
from harken_drivers.mqtt.backlog import Backlog
from harken_drivers.mqtt.packets import Outgoing, packet_of
from harken_drivers.payloads.receiver import Receiver
from harken_drivers.units import UnitOptions
from tests.support.daemon import publish, running, served
from tests.support.forks import fresh
from tests.support.movements import save, session
from tests.support.programs import PATIENCE_S, until
from tools.harness.stalls import StallWatch

MIB = 2**20
JSON = {"content-type": "application/json"}
SAMPLE = {"time": [0], "channels": {"x": [0]}}


@contextlib.contextmanager
def capped(spare_bytes):
    """Give a client of a daemon that can take only so much more memory than it starts with."""
    if not hasattr(psutil, "RLIMIT_DATA"):
        pytest.skip("This system cannot cap another process's memory.")
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with served("--no-broker", env=os.environ | threads, start=fresh) as (process, port):
        daemon = psutil.Process(process.pid)
        daemon.rlimit(psutil.RLIMIT_DATA, (daemon.memory_info().data + spare_bytes,) * 2)
        url = f"http://127.0.0.1:{port}/v1/"
        with httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False) as http:
            yield http
            assert http.get("status").is_success


def first_answer(http, request, **headers):
    """Send a request's head alone, and return the status of the answer."""
    lines = [f"{request} HTTP/1.1", "host: localhost", *(f"{k}: {v}" for k, v in headers.items())]
    with socket.create_connection(("127.0.0.1", http.base_url.port), PATIENCE_S) as line:
        line.sendall("\r\n".join([*lines, "", ""]).encode())
        with line.makefile("rb") as answer:
            return int(answer.readline().split()[1])


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def pieces(start, size):
    """Yield a padded body, which is then sent without its length."""
    yield start
    for sent in range(len(start), size, MIB):
        yield b" " * min(MIB, size - sent)


def test_sizes_under_a_cap_on_memory():
    def posted(message):
        body = message if isinstance(message, bytes) else json.dumps(message).encode()
        return http.post("streams/anna/samples", content=body).status_code

    with capped(300 * MIB) as http:
        assert posted(json.dumps(SAMPLE).encode().ljust(8 * MIB)) == 202
        for channels, status in ((256, 202), (257, 400)):
            named = {f"c{n}": [0] * 2000 for n in range(channels)}
            assert posted({"rate_hz": 2000, "channels": named}) == status
        assert posted({"rate_hz": 2001, "channels": {"x": [0]}}) == 400
        for rate_hz, status in ((3950, 202), (4050, 400)):
            times = (np.arange(1000) / rate_hz).tolist()
            assert posted({"time": times, "channels": {"x": [0] * 1000}}) == status

        # A body is asked for, or refused, before any of it has been sent.
        for request, most in (
            ("POST /v1/streams/anna/samples", 8 * MIB),
            ("POST /v1/takes/upload?name=a.csv&wearer=anna", 64 * MIB),
            ("PUT /v1/models/big", 512 * MIB),
            ("POST /v1/jobs", MIB),
        ):
            for size, status in ((most, 100), (most + 1, 413)):
                head = {"expect": "100-continue", "content-length": size}
                assert first_answer(http, request, **head) == status, request
        assert first_answer(http, "GET /healthz", padding="x" * 65_000) == 200

        # One that does not state its length is cut off at the limit.
        message = json.dumps({"rate_hz": 50, "channels": {"acc_x": [0] * 100}}).encode()
        for path, start, most, taken in (
            ("streams/bo/samples", message, 8 * MIB, 202),
            ("takes/upload?name=a.json&wearer=bo&label=a&kind=activity", message, 64 * MIB, 201),
            ("tokens", b"{}", MIB, 201),
        ):
            for size, status in ((most, taken), (most + 1, 413)):
                answer = http.post(path, content=pieces(start, size), headers=JSON)
                assert answer.status_code == status, answer.text

        # It is packed less than 200 to one, and would unpack to 600 MiB.
        noise = np.random.default_rng(0).bytes(8000).hex().encode()
        packed = gzip.compress(b'[{"a": "') + gzip.compress(noise.ljust(MIB)) * 600
        answer = http.post(
            "takes/upload?name=a.zip&wearer=anna", content=zipped({"a.json.gz": packed})
        )
        assert answer.status_code == 400
        assert "unpacks to over 512 MiB" in answer.text


async def test_an_upload_unpacked(monkeypatch):
    text = save(session(("wave", 5)), Path("take.csv")).read_bytes()
    query = {"name": "take.csv.gz", "wearer": "anna", "kind": "activity"}
    async with running() as client:
        for most, status in ((len(text), 201), (len(text) - 1, 400)):
            monkeypatch.setattr(uploads, "UNPACKED_BYTES", most)
            packed = gzip.compress(text)
            answer = await client.http.post("/v1/takes/upload", params=query, content=packed)
            assert answer.status_code == status, answer.text


async def test_a_message_over_mqtt(mosquitto):
    def sent(rate_hz, channels, size=0):
        named = {f"c{number}": [0] for number in range(channels)}
        return json.dumps({"rate_hz": rate_hz, "channels": named}).encode().ljust(size)

    over = [sent(2001, 1), sent(50, 257), sent(50, 1, 8 * MIB + 1), sent(50, 1, 9 * MIB)]
    async with running(source=mosquitto.url) as client:
        await client.source(lambda source: source["state"] == "connected")
        await publish(mosquitto.port, [("harken/samples/bo", payload) for payload in over])
        await publish(mosquitto.port, [("harken/samples/anna", sent(2000, 256, 8 * MIB))])
        await client.stream("anna")
        await client.source(lambda source: source["rejected"] == len(over))
        assert len((await client.get("streams"))["streams"]) == 1


async def test_the_built_in_broker_takes_a_message_that_fits_with_its_topic():
    topic = "harken/samples/anna"
    payload = json.dumps(SAMPLE).encode().ljust(8 * MIB - 100)
    async with running(mqtt_port=0) as client:
        await publish(client.daemon.broker.port, [(topic, payload)])
        await client.stream("anna")


@contextlib.asynccontextmanager
async def line_to(client):
    """Give a function that sends some bytes, and one that reads the next answer's status."""

    async def send(data):
        writer.write(data)
        # The daemon shares this loop, so it has read them by the time that it answers another.
        await client.http.get("/healthz", headers={"connection": "close"})

    async def status():
        with contextlib.suppress(ConnectionError, asyncio.IncompleteReadError):
            return int((await reader.readuntil(b"\r\n\r\n")).split()[1])

    reader, writer = await asyncio.open_connection("127.0.0.1", client.port)
    with contextlib.closing(writer):
        yield send, status


async def test_a_head_that_comes_in_pieces():
    start = b"GET /healthz HTTP/1.1\r\nhost: localhost\r\npadding: "
    async with running() as client:
        for size, expected in ((2**16, 200), (2**16 + 2**13, None)):
            head = start.ljust(size - 4, b"x") + b"\r\n\r\n"
            async with line_to(client) as (send, status):
                for first in range(0, size, 2**12):
                    await send(head[first : first + 2**12])
                assert await status() == expected


@pytest.mark.parametrize(("pause_s", "statuses"), [(50, [200, 200]), (61, [None, 408])])
async def test_a_pause_in_a_request(monkeypatch, pause_s, statuses):
    async def status_of(first, *others):
        nonlocal skipped_s
        async with line_to(client) as (send, status):
            await send(first)
            for piece in others:
                skipped_s += pause_s
                await send(b"")
                await send(piece)
            return await status()

    loop, skipped_s = asyncio.get_running_loop(), 0
    monkeypatch.setattr(loop, "time", lambda real=loop.time: real() + skipped_s)
    head = b"POST /v1/ingest HTTP/1.1\r\nhost: localhost\r\ncontent-length: 2\r\n\r\n"
    async with running() as client:
        found = [await status_of(head[:9], head[9:] + b"[]"), await status_of(head, b"[", b"]")]
    assert found == statuses


def test_the_limits_that_are_tested_with_smaller_numbers_are_as_stated():
    assert (registry.MOST_STREAMS, cluster_streams.MOST_STREAMS) == (10_000, 10_000)
    assert (tokens._MOST, stream_store._MOST, jobs._MOST_AT_ONCE) == (200_000, 200_000, 100)
    assert (gate.MOST_SOCKETS, sources._MOST_ADDED, uploads.UNPACKED_BYTES) == (
        2000,
        100,
        512 * MIB,
    )


@pytest.mark.usefixtures("quick_silence")
async def test_jobs_under_way(monkeypatch):
    monkeypatch.setattr(jobs, "_MOST_AT_ONCE", 2)
    order = {"stream": "anna", "label": "curl", "seconds": 60}
    async with running() as client:
        await client.do("POST", "streams/anna/samples", SAMPLE)
        await client.do("POST", "takes", order)
        last = await client.do("POST", "takes", order)
        assert (await client.http.post("/v1/takes", json=order)).status_code == 429
        await client.do("POST", f"jobs/{last['id']}/cancel")
        await until(lambda: not client.daemon.jobs.runs_here(last["id"]))
        await client.do("POST", "takes", order)


def test_a_quiet_stream_gives_back_its_memory_and_is_forgotten_after_an_hour():
    found = stream.Stream(
        "anna", StreamSettings(), lambda _: {}, lambda *_: None, Tally(), keep=None
    )
    found.prepare_for(next(iter(session(("curl", 1)).blocks(1))))
    for state, patience_s in (("live", 5), ("silent", 600), ("gone", 3600)):
        assert (found.state, found.ring.capacity == 1) == (state, state == "gone")
        assert not found.is_overdue(found.heard_s + patience_s - 0.01)
        assert found.is_overdue(found.heard_s + patience_s + 0.01)
        found.move_on()


@pytest.mark.usefixtures("either_backend")
async def test_streams(monkeypatch):
    async def posted(name):
        return (await client.http.post(f"/v1/streams/{name}/samples", json=SAMPLE)).status_code

    for module in (registry, cluster_streams):
        monkeypatch.setattr(module, "MOST_STREAMS", 2)
    async with running() as client:
        assert [await posted(name) for name in "abcac"] == [202, 202, 429, 202, 429]
        with monkeypatch.context() as patch:
            patch.setattr(stream, "SILENT_S", 0)
            patch.setattr(stream, "GONE_S", 0)
            for name in "ab":
                await client.stream(name, lambda found: found["state"] == "gone")
            assert await posted("c") == 202
        await client.stream("c", lambda found: found["samples"] == 1)


async def test_stored_things_and_websockets(monkeypatch):
    async def statuses(method, requests):
        answers = [await client.http.request(method, f"/v1/{p}", json=b) for p, b in requests]
        return [answer.is_success or answer.status_code for answer in answers]

    monkeypatch.setattr(tokens, "_MOST", 3)  # one is the owner's
    monkeypatch.setattr(stream_store, "_MOST", 2)
    monkeypatch.setattr(sources, "_MOST_ADDED", 2)
    monkeypatch.setattr(gate, "MOST_SOCKETS", 2)
    async with running(require_auth=True) as client:
        orders = [("tokens", {"name": name, "scopes": ["read"]}) for name in "abc"]
        assert await statuses("POST", orders) == [True, True, 429]
        await statuses("POST", [(f"streams/{name}/samples", SAMPLE) for name in "abc"])
        changes = [(f"streams/{name}", {"wearer": "anna"}) for name in "abc"]
        assert await statuses("PATCH", changes) == [True, True, 429]
        url = f"mqtt://127.0.0.1:{free_port()}"
        added = [("sources", {"url": f"{url}/{name}"}) for name in "abc"]
        assert await statuses("POST", added) == [True, True, 429]

        token = {"additional_headers": {"authorization": client.http.headers["authorization"]}}
        async with client.follow(**token), client.follow(**token):
            with pytest.raises(Exception, match="429"):
                await client.follow(**token)


def test_events_that_wait_for_a_client():
    event = Numbered.of(1, NewEvent("anna", {"type": "stream", "stream": "anna", "time": 0}))
    for waiting, is_kept in ((10_000, True), (10_001, False)):
        subscription = Subscription(Filter())
        subscription.offer([event] * waiting)
        assert subscription.offer([event]) == is_kept


def test_mqtt_messages_that_wait():
    backlog, packet = Backlog(), packet_of(Outgoing("a", bytes(MIB - 1000)))
    for _ in range(32):
        backlog.feed(packet)
    assert backlog.shed == 0
    backlog.feed(packet)
    assert (backlog.shed, len(backlog)) == (1, 32)


@pytest.mark.parametrize(("rate_hz", "channels", "kept"), [(200, 6, 12_000), (2000, 256, 8192)])
def test_a_ring_buffer(rate_hz, channels, kept):
    """It holds 60 s or 8 MiB of values, and a tenth to spare."""
    found = stream.Stream(
        "anna", StreamSettings(), lambda _: {}, lambda *_: None, Tally(), keep=None
    )
    names, values = tuple(map(str, range(channels))), np.zeros((kept, channels), np.float32)
    found.prepare_for(block := Block("anna", np.arange(kept) / rate_hz, values, names))
    found.write(block)
    found.write(block.part(0, kept // 10))
    assert found.dropped == 0
    found.write(block.part(0, 1))
    assert found.dropped == 1


@contextlib.asynccontextmanager
async def stalls():
    """Watch the loop, without the collections of garbage that earlier tests have earned."""
    gc.disable()
    try:
        async with StallWatch().watching() as watch:
            yield watch
    finally:
        gc.enable()


async def test_the_watch_sees_a_stall_but_not_a_wait():
    async with stalls() as watch:
        await asyncio.to_thread(sum, range(10**7))
        waited_s, watch.longest_s = watch.longest_s, 0
        sum(range(10**7))
    assert watch.longest_s > 5 * waited_s


async def test_samples_that_come_again_cost_the_loop_little_more_than_new_ones():
    def message(first):
        numbers = np.arange(first, 250_000)
        sent = {"time": (numbers / 1000).tolist(), "channels": {"x": (numbers % 7).tolist()}}
        return json.dumps(sent).encode()

    # The same, which its digest shows; and nearly the same, which only its rows do.
    receiver, stalls_s, samples = Receiver(), [], []
    for payload in (message(0), message(0), message(1)):
        async with stalls() as watch:
            samples.append(sum(map(len, receiver.receive(payload, 0, UnitOptions()))))
        stalls_s.append(watch.longest_s)
    assert samples == [250_000, 0, 0]
    assert max(stalls_s[1:]) < 5 * stalls_s[0]


async def test_a_long_message_is_recognised_without_a_stall(model_file):
    async with running(model_file) as client:
        await client.play(session(("curl", 15), name="warm"))
        long = session(("curl", 900))
        body = {"time": long.times.tolist()}
        body["channels"] = dict(zip(long.channels, long.values.T.tolist(), strict=True))
        payload = json.dumps(body).encode()
        async with stalls() as parsing:
            json.loads(payload)  # the yardstick, since machines differ in speed
        async with stalls() as watch:
            await client.http.post("/v1/streams/anna/samples", content=payload)
            await client.stream("anna", lambda found: found["samples"] == len(long.times))
    assert watch.longest_s < 4 * parsing.longest_s
