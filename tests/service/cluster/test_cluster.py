"""What only a cluster does. test_backends.py has what it shares with a single daemon."""

import asyncio
import contextlib
import json
from pathlib import Path

import httpx
import psutil
import pytest

from harken.cluster import members, outbox, partition
from harken.errors import UsageError
from harken.streams import stream
from harken.system.tasks import cancel_all
from harken_drivers.payloads.messages import write_samples
from harken_models.files.model_file import encode_model
from tests.support.daemon import (
    certificate,
    client_of,
    finals,
    is_silence,
    read_until,
    running,
    served,
)
from tests.support.movements import session
from tests.support.programs import free_port, harken, until
from tools.harness.cluster import MODEL, Cluster
from tools.harness.crowd import payload
from tools.harness.processes import Nats


@pytest.mark.usefixtures("forked_nodes")
async def test_events_equal_those_of_label_whatever_fails(nats):
    with contextlib.ExitStack() as stack:
        cluster = Cluster([nats], stack, wearers=8)
        await cluster.start(workers=2, apis=2)
        async with cluster.under_load(pace=3):
            await until(lambda: len(cluster.events) == 8)
            await cluster.freeze_a_worker()
            await asyncio.gather(cluster.kill_an_api_node(), cluster.kill_a_worker())
            await cluster.add_a_worker()
    for wearer in cluster.crowd.wearers:
        messages = (payload(wearer, number) for number in range(cluster.crowd.messages))
        Path(f"w{wearer}.jsonl").write_bytes(b"\n".join(messages))
    lines = harken("label", *Path().glob("w*.jsonl"), "--model", MODEL).stdout.splitlines()
    wanted = [event | {"id": 0} for event in map(json.loads, lines) if event["type"] != "discovery"]
    for name, events in cluster.events.items():
        assert [event | {"id": 0} for event in events] == [e for e in wanted if e["stream"] == name]


async def test_a_replay_across_a_change_of_model_repeats_nothing(
    nats, model_file, window_model, monkeypatch
):
    monkeypatch.setattr(partition, "CHECKPOINT_S", 1000)
    monkeypatch.setattr(partition, "_STEADY_S", 0)
    monkeypatch.setattr(stream, "SILENT_S", 1000)
    async with running(cluster=nats.url, role="api,ingest", partitions=1) as client:
        await client.http.put("/v1/models/moves", content=model_file.read_bytes())
        async with running(cluster=nats.url, role="worker"):
            await client.play(session(("curl", 20)))
            await client.http.put("/v1/models/moves", content=encode_model(window_model))
            await client.runs_latest_models("anna")
            await client.play(session(("wave", 13), start_s=20))
            before = await until(lambda: client.events(since=25, until=99))
        await client.post(session(("wave", 13), start_s=33))
        async with running(cluster=nats.url, role="worker"), client.follow("after=0") as socket:
            await client.stream("anna", lambda stream: stream["samples"] == 46 * 50)
            monkeypatch.setattr(stream, "SILENT_S", 0)
            events = await read_until(socket, is_silence)
    assert finals(events) == ["curl", "wave"]
    assert (events[-2]["start"], round(events[-2]["end"])) == (before[0]["start"], 46)
    assert len({json.dumps(event | {"id": 0}) for event in events}) == len(events)


async def test_a_node_waits_for_nats_buffers_while_it_is_away_and_then_refuses(
    nats, model_file, monkeypatch
):
    monkeypatch.setattr(outbox, "MOST_BYTES", 30_000)
    nats.kill()
    async with contextlib.AsyncExitStack() as stack:
        port = free_port()

        async def start_nats_later():
            async with client_of(f"127.0.0.1:{port}") as early:
                await until(lambda: _answers(early, "/healthz"))
                assert (await early.http.get("/readyz")).status_code == 503
            nats.start()

        starting = asyncio.create_task(start_nats_later())
        client = await stack.enter_async_context(running(model_file, cluster=nats.url, port=port))
        await starting
        nats.kill()
        await until(lambda: client.daemon.backend.warnings)
        answers = [
            (
                await client.http.post("/v1/streams/anna/samples", content=write_samples(block))
            ).status_code
            for block in session(("curl", 30)).blocks(1)
        ]
        assert answers == sorted(answers)
        assert (answers[0], answers[-1]) == (202, 429)
        assert "samples are refused" in str((await client.get("status"))["warnings"])
        nats.start()
        await client.stream("anna", lambda stream: stream["samples"] == 50 * answers.count(202))


async def _answers(client, path):
    with contextlib.suppress(httpx.TransportError):
        return (await client.http.get(path)).is_success


class Wire:
    """A way to NATS that can fall silent, with no connection closed."""

    def __init__(self, nats):
        self._port, self._tasks, self._writers = nats.port, [], []
        self.is_whole = True

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.url = f"nats://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        await self.cut()
        for writer in self._writers:
            writer.transport.abort()

    async def cut(self):
        """The connections that it has stay silent for good."""
        self.is_whole = False
        await cancel_all(self._tasks)

    async def _join(self, reader, writer):
        self._writers.append(writer)
        if self.is_whole:
            try:
                answers, onward = await asyncio.open_connection("127.0.0.1", self._port)
            except OSError:  # NATS is still starting
                writer.close()
                return
            self._writers.append(onward)
            for ends in ((reader, onward), (answers, writer)):
                self._tasks.append(asyncio.create_task(self._carry(*ends)))

    async def _carry(self, reader, writer):
        with contextlib.suppress(OSError):
            while data := await reader.read(2**16):
                writer.write(data)


async def test_a_stream_does_not_fall_silent_while_its_ingest_node_is_cut_off(
    nats, model_file, monkeypatch
):
    monkeypatch.setattr(partition, "_STEADY_S", 0)
    monkeypatch.setattr(stream, "SILENT_S", 1000)
    async with running(model_file, cluster=nats.url, partitions=1) as api, Wire(nats) as wire:
        async with running(cluster=wire.url, role="ingest") as ingest:
            await ingest.post(session(("curl", 10)))
            await api.stream("anna", lambda stream: stream["samples"] == 500)
            await api.play(session(("curl", 1), name="bo"))
            await wire.cut()
            await until(
                lambda: (
                    ingest.daemon.backend._outbox.name
                    in api.daemon.backend._worker._context.missing
                )
            )
            monkeypatch.setattr(stream, "SILENT_S", 0)
            await api.stream("bo", lambda stream: stream["state"] == "silent")
            assert (await api.get("streams/anna"))["state"] == "live"

            monkeypatch.setattr(stream, "SILENT_S", 1000)
            await ingest.post(session(("curl", 10), start_s=10), block_s=10)
            wire.is_whole = True
            ingest.daemon.backend._link.hang_up()
            await api.stream("anna", lambda stream: stream["samples"] == 1000)
        # A node that has left holds nothing, so nobody waits for it.
        monkeypatch.setattr(stream, "SILENT_S", 0)
        await api.stream("anna", lambda stream: stream["state"] == "silent")
        assert await until(lambda: _finals_of(api, "anna")) == ["curl"]


async def _finals_of(client, name):
    return finals(await client.events(stream=name))


async def test_a_node_leaves_a_server_that_takes_nothing_however_much_is_unsent(nats, monkeypatch):
    async with Wire(nats) as wire, running(cluster=wire.url, partitions=1) as client:
        await wire.cut()
        wire.is_whole = True
        connection = client.daemon.backend._link.client
        filling = [
            asyncio.create_task(connection.publish("filler", bytes(10**6))) for _ in range(16)
        ]
        with monkeypatch.context() as patch:
            patch.setattr(members, "_STRANDED_S", 1)
            await until(lambda: connection.stats["reconnects"])
        await client.play(session(("curl", 1)))
        await cancel_all(filling)


async def test_each_role_has_its_routes_and_all_share_the_tokens(nats):
    node = {"cluster": nats.url, "require_auth": True, "partitions": 2}
    async with (
        running(role="api", **node) as api,
        running(role="ingest", data=Path("other"), **node) as ingest,
        running(role="worker", data=Path("other"), **node) as worker,
    ):
        for client in (ingest, worker):
            assert (await client.http.get("/readyz")).is_success
            client.http.headers["authorization"] = api.http.headers["authorization"]
            assert (await client.http.get("/v1/status")).status_code == 404
        await ingest.post(session(("curl", 1)))
        await api.stream("anna")

        async def whole():
            view = (await api.get("status"))["cluster"]
            return len(view["nodes"]) == 3 and sum(p["streams"] for p in view["partitions"])

        await until(whole)
        with pytest.raises(UsageError, match="has 2 partitions"):
            async with running(cluster=nats.url, partitions=3):
                pass
    assert not Path("other").exists()


async def test_nats_with_a_password_and_tls(tmp_path):
    files = certificate()
    tls = {"cert_file": str(files["tls_cert"]), "key_file": str(files["tls_key"])}
    with Nats(
        tmp_path / "nats", tls=tls, authorization={"user": "u", "password": "secret"}
    ) as nats:
        url = nats.url.replace("nats://", "tls://u:secret@")
        async with running(cluster=url, cluster_ca=Path("ca.pem"), partitions=1) as client:
            await client.play(session(("curl", 1)))
            assert "secret" not in (await client.http.get("/v1/status")).text


async def test_one_command_starts_a_cluster(model_file):
    with served("--workers", 1, "--no-broker", "--model", model_file, command="cluster") as (
        process,
        port,
    ):
        children = psutil.Process(process.pid).children(recursive=True)
        async with client_of(f"127.0.0.1:{port}") as client:
            await client.post(session(("curl", 15)))
            await until(lambda: client.events(type="activity"))
        process.terminate()
        assert process.wait() == 0
    assert not any(child.is_running() for child in children)
