"""How connections end: when they are idle, when they are not read, and when the daemon stops."""

import asyncio
import contextlib
import errno
import itertools
import socket
import ssl
from subprocess import PIPE

import httpx
import pytest
from websockets.asyncio.client import connect

from harken.api import http
from harken.events import NewEvent
from harken.local_backend import LocalBackend
from harken_drivers.payloads.messages import write_samples
from tests.support.daemon import certificate, client_of, running, served
from tests.support.movements import session
from tests.support.programs import PATIENCE_S, free_port, until

HEAD = "{} HTTP/1.1\r\nHost: localhost\r\n{}\r\n"
UPGRADE = (
    "Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    "Sec-WebSocket-Key: MDEyMzQ1Njc4OWFiY2RlZg==\r\n"
)


@contextlib.asynccontextmanager
async def asking(port, request, headers=""):
    """Send the head of a request, and give the connection's two ends."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    with contextlib.closing(writer):
        writer.write(HEAD.format(request, headers).encode())
        yield reader, writer


@contextlib.asynccontextmanager
async def never_reading(client):
    """Follow the events on a socket that is never read."""
    with socket.create_connection(("127.0.0.1", client.port)) as deaf:
        deaf.sendall(HEAD.format("GET /v1/events", UPGRADE).encode())
        await until(lambda: client.daemon.hub.clients)
        yield deaf


def flood(client):
    """Send more than the system's buffers hold."""
    event = {"type": "gesture", "stream": "anna", "label": "x" * 60_000, "start": 0, "end": 1}
    client.daemon.hub.publish(client.daemon.history.append([NewEvent("anna", event)] * 200))


async def test_an_idle_connection_outlasts_the_time_for_which_clients_reuse_one(monkeypatch):
    loop = asyncio.get_running_loop()
    async with running() as client, asking(client.port, "GET /healthz") as (reader, writer):
        await reader.readuntil(b"}")
        monkeypatch.setattr(loop, "time", lambda real=loop.time: real() + 90)
        await client.get("status")  # by now every timer that is due has run
        writer.write(HEAD.format("GET /healthz", "").encode())
        assert b"200 OK" in await reader.readuntil(b"}")


@pytest.mark.parametrize("is_flooded", [True, False])
async def test_a_client_that_never_reads_is_disconnected(is_flooded, monkeypatch, caplog):
    if not is_flooded:  # then it is the pings that tell
        monkeypatch.setattr(http, "STALLED_S", 0.2)
    async with running() as client, never_reading(client) as deaf:
        if is_flooded:
            monkeypatch.setattr(http, "STALLED_S", 0.2)
            flood(client)
        error = await until(lambda: deaf.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))
        assert error in (errno.ECONNRESET, errno.EPIPE)
        await until(lambda: not client.daemon.hub.clients)
    assert "ERROR" not in caplog.text


@pytest.mark.usefixtures("either_backend")
async def test_stopping_waits_for_no_stuck_client(monkeypatch, caplog):
    monkeypatch.setattr("harken.daemon._LAST_EVENTS_S", 0)
    monkeypatch.setattr(http, "_STOP_S", 0.5)
    async with contextlib.AsyncExitStack() as clients, running() as client:
        await client.play(session(("curl", 1)))
        await clients.enter_async_context(never_reading(client))
        if not client.daemon.settings.cluster:
            flood(client)
        monkeypatch.setattr(client.daemon.jobs, "outcome", lambda *_: asyncio.Event().wait())
        job = await client.do("POST", "takes", {"stream": "anna", "label": "x"})
        for request in (
            ("GET /v1/streams/anna/signal", UPGRADE),
            ("POST /v1/ingest", "Content-Length: 9\r\n"),
            (f"GET /v1/jobs/{job['id']}?wait_s=60",),
        ):
            await clients.enter_async_context(asking(client.port, *request))
        await client.get("status")
    assert "ERROR" not in caplog.text


async def test_samples_that_come_after_the_stop_are_refused():
    body = write_samples(next(session(("curl", 1)).blocks(1)))
    head = f"Content-Length: {len(body)}\r\nExpect: 100-continue\r\n"

    async def finish_late():
        await until(lambda: not client.daemon.ready.is_set())
        writer.write(body)
        return await reader.read()

    async with contextlib.AsyncExitStack() as stack:
        async with running() as client:
            posting = asking(client.port, "POST /v1/streams/anna/samples", head)
            reader, writer = await stack.enter_async_context(posting)
            await reader.readuntil(b"Continue\r\n\r\n")
            answer = asyncio.create_task(finish_late())
        assert (await answer).startswith(b"HTTP/1.1 503")


async def test_a_start_that_is_cut_short_refuses_those_who_wait(monkeypatch, caplog):
    port, loading = free_port(), asyncio.Event()

    async def load_for_ever(*_):
        loading.set()
        await asyncio.Event().wait()

    monkeypatch.setattr(LocalBackend, "load_models", load_for_ever)
    starting = asyncio.create_task(running(port=port).__aenter__())
    await loading.wait()
    async with (
        asking(port, "GET /v1/events", UPGRADE) as (page, _),
        asking(port, "GET /healthz") as (probe, _),
    ):
        await probe.readline()
        starting.cancel()
        assert (await page.readline()).startswith(b"HTTP/1.1 503")
    await asyncio.wait([starting])
    assert "ERROR" not in caplog.text


@pytest.mark.posix
async def test_sigterm_is_clean_with_phones_and_pages_connected():
    blocks, statuses = itertools.cycle(session(("curl", 60)).blocks(0.1)), set()

    async def keep_sending(client):
        with contextlib.suppress(httpx.TransportError):
            for block in blocks:
                path = "/v1/streams/anna/samples"
                statuses.add(
                    (await client.http.post(path, content=write_samples(block))).status_code
                )

    with served("--no-broker", stderr=PIPE) as (process, port):
        async with client_of(f"127.0.0.1:{port}") as client:
            phone = asyncio.create_task(keep_sending(client))
            await client.stream("anna")
            plot = connect(
                f"ws://{client.address}/v1/streams/anna/signal", proxy=None, max_queue=None
            )
            async with plot, client.follow() as events:
                process.terminate()
                await phone
                await events.wait_closed()
        log = await asyncio.to_thread(process.stderr.read)
        status = process.wait(PATIENCE_S)
    assert (status, events.close_code) == (0, 1001)
    assert statuses - {503} == {202}
    assert "ERROR" not in log


async def test_stopping_does_not_wait_for_a_sleeping_phone_to_close_its_tls(monkeypatch, caplog):
    monkeypatch.setattr(http, "_STOP_S", 0.5)
    settings = certificate()
    context = ssl.create_default_context(cafile="ca.pem")
    with contextlib.ExitStack() as phones:
        async with running(**settings) as client:
            plain = socket.create_connection(("127.0.0.1", client.port))
            phones.enter_context(
                await asyncio.to_thread(context.wrap_socket, plain, server_hostname="127.0.0.1")
            )
            await asyncio.to_thread(
                httpx.get, f"https://{client.address}/healthz", verify=context, trust_env=False
            )
    assert "ERROR" not in caplog.text
