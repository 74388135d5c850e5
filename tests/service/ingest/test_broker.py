"""Which nats-server runs, how it learns of tokens, and Mosquitto in its place."""

import asyncio
import json
import os
import subprocess
import sysconfig
import threading
from pathlib import Path

import aiomqtt
import pytest

from harken.access.tokens import Wish
from harken.errors import ServiceError
from harken.ingest.broker_users import Users
from harken.system import child
from harken.system.nats_server import find_nats_server
from tests.support.daemon import messages_of, publish, running, subscribed
from tests.support.movements import session
from tests.support.paths import ROOT
from tests.support.programs import Mosquitto, program, until

DEPLOY = ROOT / "deploy"


async def gets_in(client, token):
    try:
        login = {"username": token["name"], "password": token["token"]}
        await publish(client.daemon.broker.port, [], **login)
    except aiomqtt.MqttError:
        return False
    return True


def pretend_nats_server(version):
    (path := Path(version, "nats-server").resolve()).parent.mkdir()
    path.write_text(f"#!/bin/sh\necho 'nats-server: v{version}'\n")
    path.chmod(0o755)
    return path


@pytest.mark.posix
def test_a_new_enough_nats_server_on_path_comes_before_the_packaged_one(monkeypatch):
    packaged = Path(sysconfig.get_path("scripts"), "nats-server")
    old, new = pretend_nats_server("2.12.2"), pretend_nats_server("2.12.10")
    for on_path, chosen in (((packaged, old, new), new), ((old,), packaged)):
        monkeypatch.setenv("PATH", os.pathsep.join(str(each.parent) for each in on_path))
        assert find_nats_server() == str(chosen)
    monkeypatch.setattr(sysconfig, "get_path", lambda *_: "nowhere")
    with pytest.raises(ServiceError, match=r"too old.* 2\.12\.3 or later"):
        find_nats_server()


async def test_tokens_reach_the_broker_off_the_event_loop_and_many_at_once(monkeypatch):
    writers, may_write, user = [], threading.Event(), Users._permissions

    def slow_user(users, token):
        if token.id == "owner":
            writers.append(threading.current_thread())
            assert threading.current_thread() is not threading.main_thread()
            may_write.wait()
        return user(users, token)

    async with running(require_auth=True, mqtt_port=0) as client:
        monkeypatch.setattr(Users, "_permissions", slow_user)
        try:
            tokens = [await client.daemon.tokens.create(Wish()) for _ in range(20)]
        finally:
            may_write.set()
        await client.daemon.broker.child.reloaded()
        assert len(writers) <= 2
        assert await gets_in(client, tokens[-1].model_dump())


@pytest.mark.parametrize("can_reload", [True, False], ids=["by a signal", "as on Windows"])
async def test_the_broker_knows_of_a_change_of_tokens_once_it_is_answered(can_reload, monkeypatch):
    monkeypatch.setattr(child, "_CAN_RELOAD", can_reload)
    async with running(require_auth=True, mqtt_port=0) as client:
        token = await client.token("send", "read", "manage")
        assert token["name"].startswith("send-read-manage-")
        assert await gets_in(client, token)
        await client.do("DELETE", f"tokens/{token['name']}")
        assert not await gets_in(client, token)
        await client.source(lambda source: source["state"] == "connected")

        async def is_all_well():
            return (await client.get("status"))["warnings"] == []

        await until(is_all_well)  # the output comes back in its own time


async def test_the_built_in_broker_takes_a_subscription_at_qos_1():
    async with (
        running(mqtt_port=0) as client,
        aiomqtt.Client("127.0.0.1", client.daemon.broker.port) as subscriber,
    ):
        (granted,) = await subscriber.subscribe("harken/events/#", qos=1)
        assert granted.value == 1


async def test_the_recipe_for_mosquitto_serves_a_sensor_and_home_assistant_over_mqtt_5(
    tmp_path, model_file
):
    users = ("harken", "sensor", "homeassistant")
    Path("harken.passwd").touch(0o600)
    for user in users:
        command = [program("mosquitto_passwd"), "-b", "harken.passwd", user, f"{user}-secret"]
        await asyncio.to_thread(subprocess.run, command, check=True)
    Path("harken.acl").write_text((DEPLOY / "mosquitto.acl").read_text())
    recipe = (DEPLOY / "mosquitto.conf").read_text().replace("/etc/mosquitto", str(tmp_path))
    assert "\nlistener 1883\n" in recipe  # which the test swaps for a port on loopback

    def login(user):
        version = aiomqtt.ProtocolVersion.V5
        return {"username": user, "password": f"{user}-secret", "protocol": version}

    with Mosquitto(tmp_path, recipe.replace("\nlistener 1883\n", "\n")) as mosquitto:
        url = mosquitto.url.replace("//", "//harken:harken-secret@")
        async with (
            subscribed(mosquitto.port, **login("homeassistant")) as heard,
            subscribed(mosquitto.port, **login("sensor")) as overheard,
            running(model_file, source=url, output=url, home_assistant=True) as client,
        ):
            await client.source(lambda source: source["state"] == "connected")
            await until(lambda: heard)
            samples = messages_of(session(("curl", 15)))
            await publish(mosquitto.port, samples, identifier="my phone.1", **login("sensor"))
            await until(lambda: any(b'"event_type": "curl"' in each.payload for each in heard))
            with pytest.raises(aiomqtt.MqttError):
                await publish(mosquitto.port, [])
    configs = [json.loads(each.payload) for each in heard if each.topic.matches("homeassistant/#")]
    assert "anna" in [config["device"]["name"] for config in configs]
    assert overheard == []
    assert not any(each.topic.matches("harken/samples/#") for each in heard)
