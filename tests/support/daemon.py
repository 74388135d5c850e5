"""A real daemon on loopback, in this process or in its own, and a user's view of it."""

import asyncio
import contextlib
import json
from dataclasses import dataclass
from pathlib import Path

import aiomqtt
import httpx
import trustme
from websockets.asyncio.client import connect

from harken.daemon import Daemon
from harken.events import NewEvent
from harken.server import serving
from harken.settings import Settings
from harken.system.tasks import in_background
from harken_drivers.payloads.messages import write_samples
from tests.support.forks import forked
from tests.support.movements import save
from tests.support.programs import PATIENCE_S, free_port, listens, until, wait_until

BACKEND = {}
"""Settings that the fixture `either_backend` adds to every daemon that is `running`."""
LAN = {"lan": True, "host": "127.0.0.1", "https_port": 0}
# These clients use no TLS, so they need not read every certificate that the system trusts.
_PLAIN_HTTP = {"trust_env": False, "verify": False}


@dataclass
class Client:
    address: str
    http: httpx.AsyncClient
    daemon: Daemon | None = None

    @property
    def port(self):
        return self.address.rpartition(":")[2]

    def follow(self, query="", **options):
        # With frames left unread in a full queue, closing would wait ten seconds.
        options = {"max_queue": None, "proxy": None} | options
        return connect(f"ws://{self.address}/v1/events?{query}", **options)

    async def token(self, *scopes, **fields):
        return await self.do("POST", "tokens", {"scopes": scopes} | fields)

    async def get(self, path, **query):
        return (await self.http.get(f"/v1/{path}", params=query)).raise_for_status().json()

    async def do(self, method, path, body=None, **query):
        answer = await self.http.request(method, f"/v1/{path}", json=body, params=query)
        assert answer.is_success, answer.text
        return answer.json() if answer.content else None

    async def outcome(self, job):
        while job["state"] not in ("done", "failed", "cancelled"):
            job = await self.get(f"jobs/{job['id']}", wait_s=10)
        return job

    async def upload(self, recording, **query):
        query = {"name": "take.csv", "wearer": "anna"} | query
        body = save(recording, Path("upload.csv")).read_bytes()
        answer = await self.http.post("/v1/takes/upload", params=query, content=body)
        return answer.raise_for_status().json()["takes"][0]

    async def events(self, **query):
        return (await self.get("events", limit=10_000, **query))["events"]

    async def post(self, recording, block_s=1):
        for block in recording.blocks(block_s):
            path = f"/v1/streams/{recording.name}/samples"
            assert (await self.http.post(path, content=write_samples(block))).status_code == 202

    async def play(self, recording):
        """Post a recording, and wait until it is in: what follows a hole is held for a moment."""
        before = (await self.http.get(f"/v1/streams/{recording.name}")).json().get("samples", 0)
        await self.post(recording)
        await self.stream(recording.name, lambda s: s["samples"] >= before + len(recording.times))

    async def stream(self, stream_id, where=lambda _: True):
        """Wait until a stream is there and meets a condition."""

        async def look():
            answer = await self.http.get(f"/v1/streams/{stream_id}")
            return answer.is_success and where(answer.json()) and answer.json()

        return await until(look)

    async def runs_latest_models(self, stream_id):
        """Wait for a change of model to reach a stream, which in a cluster takes a moment."""
        wanted = {name: model.digest for name, model in self.daemon.models.of(stream_id).items()}
        await self.stream(stream_id, lambda stream: stream["digests"] == wanted)

    async def source(self, where):
        """Wait until the last source meets a condition."""

        async def look():
            source = (await self.get("status"))["sources"][-1]
            return where(source) and source

        return await until(look)


@contextlib.asynccontextmanager
async def client_of(address, daemon=None):
    options = {"base_url": f"http://{address}", "timeout": PATIENCE_S} | _PLAIN_HTTP
    async with httpx.AsyncClient(**options) as http:
        yield Client(address, http, daemon)


@contextlib.asynccontextmanager
async def running(*models, **settings):
    """Run a daemon in this process. It has a broker only if given an `mqtt_port`."""
    defaults = {"port": 0, "data": Path("data"), "no_broker": "mqtt_port" not in settings}
    defaults |= {"model": list(map(str, models)) or None} | BACKEND
    chosen = Settings(**defaults | settings)
    async with (
        serving(chosen) as (daemon, url),
        client_of(url.partition("//")[2], daemon) as client,
    ):
        if (chosen.require_auth or chosen.lan) and (owner := chosen.data / "owner-token").exists():
            client.http.headers["authorization"] = f"Bearer {owner.read_text().strip()}"
        yield client


@contextlib.contextmanager
def started(*arguments, start=forked, **options):
    """Run `harken` with some arguments in a process of its own."""
    with start(arguments, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def served(*arguments, command="serve", **options):
    """Run `harken serve` until it is ready, and give the process and its port."""
    port = free_port()

    def is_ready():
        assert process.poll() is None
        with contextlib.suppress(httpx.TransportError):
            url = f"http://127.0.0.1:{port}/readyz"
            return listens(port) and httpx.get(url, **_PLAIN_HTTP).is_success

    with started(command, "--port", port, "--data", "data", *arguments, **options) as process:
        wait_until(is_ready, every_s=0.1)
        yield process, port


async def publish(port, messages, qos=1, **options):
    async with aiomqtt.Client("127.0.0.1", port, **options) as client:
        for topic, payload in messages:
            await client.publish(topic, payload, qos=qos)


@contextlib.asynccontextmanager
async def subscribed(port, topic="#", **options):
    """Give a list that fills with a broker's messages."""
    heard = []

    async def listen():
        with contextlib.suppress(aiomqtt.MqttError):
            async for message in client.messages:
                heard.append(message)  # noqa: PERF401

    async with aiomqtt.Client("127.0.0.1", port, **options) as client:
        await client.subscribe(topic)
        async with in_background(listen()):
            yield heard


def certificate():
    """Write a certificate for this machine and its authority, and return the daemon's settings."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path("cert.pem")
    issued.private_key_pem.write_to_path("key.pem")
    return {"tls_cert": Path("cert.pem").resolve(), "tls_key": Path("key.pem").resolve()}


def messages_of(recording, block_s=0.5):
    topic = f"harken/samples/{recording.name}"
    return [(topic, write_samples(block)) for block in recording.blocks(block_s)]


async def read_until(socket, is_last):
    events = []
    async with asyncio.timeout(PATIENCE_S):
        while not events or not is_last(events[-1]):
            events.append(json.loads(await socket.recv()))
    return events


def worn(daemon, events):
    """Give made-up events to whoever wears their streams."""
    return [NewEvent(daemon.stream_store.wearer_of(event["stream"]), event) for event in events]


def is_silence(event):
    return event.get("state") == "silent"


def recognised(events):
    """Return what a recogniser gave, without the ids, so that two runs can be compared."""
    return [event | {"id": None} for event in events if event["type"] != "stream"]


def finals(events):
    return [event["label"] for event in events if event["type"] == "activity" and event["final"]]
