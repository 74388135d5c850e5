"""What the manual promises an operator, where no test of a larger subject shows it."""

import asyncio
import contextlib
import sqlite3
from pathlib import Path

import aiomqtt
import pytest
from prometheus_client.parser import text_string_to_metric_families

from harken.access.tokens import SCOPES
from harken.errors import ServiceError
from harken.storage import database
from harken_models import Recogniser
from tests.support.daemon import messages_of, publish, running, subscribed
from tests.support.movements import session
from tests.support.programs import free_port, harken, until
from tests.support.traces import traces

SAMPLES = {"rate_hz": 50, "channels": {"acc_x": [1, 2]}}


async def test_a_token_in_the_environment_closes_every_door_and_may_do_everything(monkeypatch):
    monkeypatch.setenv("HARKEN_TOKEN", secret := "a-token-of-ones-own")
    async with running(mqtt_port=0, token=secret) as client:
        assert (await client.http.get("/v1/status")).status_code == 401
        with pytest.raises(Exception, match="401"):
            await client.follow()
        port, samples = client.daemon.broker.port, messages_of(session(("curl", 1)))
        with pytest.raises(aiomqtt.MqttError):
            await publish(port, samples)
        await publish(port, samples, username="harken", password=secret)
        client.http.headers["authorization"] = f"Bearer {secret}"
        await client.stream("anna")
        assert await client.get("tokens") == {"tokens": []}
        await asyncio.to_thread(harken, "token", "create", "--stream", "bo", "--data", "data")
        (token,) = (await client.get("tokens"))["tokens"]
    assert (token["name"][:3], token["scopes"]) == ("bo-", SCOPES)
    assert not Path("data/owner-token").exists()


async def test_a_tied_token_covers_the_streams_that_a_phone_makes():
    async with running(require_auth=True) as client:
        token = await client.token("send", stream="anna")
        client.http.headers["authorization"] = f"Bearer {token['token']}"
        for part, status in (("phone", 202), ("watch", 202), ("headphones", 202), ("ring", 403)):
            answer = await client.http.post(f"/v1/streams/anna-{part}/samples", json=SAMPLES)
            assert answer.status_code == status


async def test_scopes_reach_the_apps_topics_and_home_assistants(model_file):
    async with running(model_file, require_auth=True, mqtt_port=0, home_assistant=True) as client:
        token, port = await client.token("send", "read"), client.daemon.broker.port
        login = {"username": token["name"], "password": token["token"]}
        async with subscribed(port, "homeassistant/#", **login) as heard:
            await publish(port, [("sensor-logger", b"{")], **login)
            await client.source(lambda source: source["rejected"] == 1 and source["last_rejection"])
            await client.play(session(("curl", 15)))
            await until(lambda: heard)
        assert (await client.get("status"))["refusals"] == []


async def test_a_wrong_host_and_a_limit_are_among_the_refusals():
    async with running() as client:
        await client.http.get("/v1/status", headers={"host": "pages.example"})
        await client.http.post("/v1/jobs", content=bytes(2**20 + 1))
        reasons = [each["reason"] for each in (await client.get("status"))["refusals"]]
    assert all(words in str(reasons) for words in ("pages.example", "1 MiB"))


async def test_a_locked_database_holds_up_an_erasure_and_nothing_that_is_a_file(monkeypatch):
    monkeypatch.setattr(database, "RETRY_S", 0)
    async with running() as client:
        await client.play(session(("curl", 1)))
        with contextlib.closing(sqlite3.connect("data/harken.db")) as other:
            other.execute("BEGIN IMMEDIATE")
            await client.token("read")
            await client.upload(session(("wave", 5)), wearer="bo", kind="activity")
            assert (await client.http.delete("/v1/wearers/anna")).status_code == 503
        await until(lambda: not client.daemon.erasures.is_under_way("anna"))
        assert await client.events() == []


async def test_an_erasure_reaches_the_copy_from_before_a_migration(monkeypatch):
    async with running() as client:
        await client.play(session(("curl", 1), name="zoe-quill"))
    copy = Path(f"data/harken.v{len(database.MIGRATIONS)}.db")
    monkeypatch.setattr(database, "MIGRATIONS", (*database.MIGRATIONS, "SELECT 1"))
    async with running() as client:
        assert str(copy) in await traces(client, "zoe-quill")
        await client.do("DELETE", "wearers/zoe-quill")
        assert await traces(client, "zoe-quill") == []


def test_a_newer_database_is_untouched():
    with contextlib.closing(sqlite3.connect(path := Path("harken.db"))) as newer:
        newer.execute("PRAGMA user_version = 999")
    before = path.read_bytes()
    with pytest.raises(ServiceError, match="newer harken"):
        database.Database(path)
    assert path.read_bytes() == before


async def test_a_model_that_has_failed_starts_afresh(model_file, monkeypatch):
    async with running(model_file) as client:
        with monkeypatch.context() as patch:
            patch.setattr(Recogniser, "cut", lambda *_: 1 / 0)
            await client.play(session(("curl", 1)))
            await client.stream("anna", lambda found: "moves failed" in str(found["warnings"]))
        await client.play(session(("curl", 15), start_s=1))
        await client.stream("anna", lambda found: found["activities"])


async def test_the_figures_to_alert_on_and_the_health_check():
    async with running(source=f"mqtt://127.0.0.1:{free_port()}") as client:
        await client.source(lambda source: source["error"])
        families = text_string_to_metric_families((await client.http.get("/metrics")).text)
        await asyncio.to_thread(harken, "status", "--ready", "--port", client.port)
    values = {sample.name: sample.value for family in families for sample in family.samples}
    assert (values["harken_sources_retrying"], values["harken_samples_dropped_total"]) == (1, 0)
    assert "harken_warnings" in values
    harken("status", "--ready", "--port", client.port, status=1)
