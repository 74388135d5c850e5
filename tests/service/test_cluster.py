"""What only a cluster does. test_sites.py has what it shares with a single daemon."""

import asyncio
import contextlib
import json
from pathlib import Path

import httpx
import psutil
import pytest

from benchmarks import load
from benchmarks.cluster import MODEL, Cluster
from benchmarks.rig import Nats
from harken.cluster import outbox, partition
from harken.errors import UsageError
from harken.streams import stream
from harken_drivers.watch.messages import write_samples
from harken_models.model_file import encode_model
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
        messages = (load.payload(wearer, number) for number in range(cluster.crowd.messages))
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
        await until(lambda: client.daemon.site.warnings)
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
