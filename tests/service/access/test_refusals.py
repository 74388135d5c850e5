"""Whoever is turned away shows in the status, with the reason and the way out."""

import asyncio
import contextlib
import logging
import struct
import time
from pathlib import Path

import httpx
import pytest
from playwright.async_api import expect
from websockets import InvalidStatus

from harken.access import refusals
from harken.access.refusals import Refusal, Refusals
from harken_drivers.payloads.messages import LARGEST_BYTES
from tests.support import programs
from tests.support.browser import check_with_axe, page_of
from tests.support.daemon import certificate, running
from tests.support.programs import free_port, until

SAMPLES = {"rate_hz": 50, "channels": {"acc_x": [1, 2]}}
SECRET = "a-set-token.of+ones-own"


def text(value):
    return struct.pack(">H", len(value)) + value.encode()


def packet(kind, body):
    """MQTT by hand, since a client library refuses to make most of these mistakes."""
    length, left = [], len(body)
    while left > 127:
        length.append(left & 127 | 128)
        left >>= 7
    return bytes([kind, *length, left]) + body


def hello(*login, protocol="MQTT", level=4, client_id="phone", clean=True):
    flags = (0xC0 if login else 0) | (2 if clean else 0)
    head = text(protocol) + bytes([level, flags, 0, 60]) + (b"\0" if level == 5 else b"")
    return packet(0x10, head + text(client_id) + b"".join(map(text, login)))


def message(topic, payload=b"{}"):
    return packet(0x30, text(topic) + payload)


async def refusal_with(client, words):
    async def look():
        listed = (await client.get("status"))["refusals"]
        return next((each for each in listed if words in each["reason"]), None)

    return await until(look)


async def refusal_after(client, port, first, then, words):
    """Send some bytes, and any more once they are answered; then wait for the refusal."""
    client.daemon.refusals.clear()
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    with contextlib.closing(writer):
        writer.write(first)
        if then:
            await reader.read(4)
            writer.write(then)
        refusal = await refusal_with(client, words)
        writer.transport.abort()
        return refusal


async def test_the_broker_tells_of_each_refusal_and_of_no_secret(caplog):
    caplog.set_level(logging.DEBUG, "harken")
    ws_port = free_port()
    async with running(require_auth=True, mqtt_port=0, mqtt_ws_port=ws_port) as client:
        secret = (await client.token("send", name="watch"))["token"]
        port, shown = client.daemon.broker.port, []
        # The broker bars an id for a moment if it comes back before its last connection has gone.
        good = (hello("watch", secret, client_id=f"phone{number}") for number in range(5))
        subscription = packet(0x82, b"\0\1" + text("harken/#") + b"\0")
        for first, then, reason, remedy in (
            (hello("watch", "wrong"), None, "password is wrong", "as the password"),
            (hello(secret, "watch"), None, "password is wrong", "as the user"),
            (hello("hunter2", "watch"), None, "password is wrong", "as the user"),
            (hello(), None, "no user name", "as the user"),
            (hello("watch", secret, level=5), None, "MQTT 5", "Mosquitto"),
            (hello("watch", secret, protocol="MQIsdp", level=3), None, "MQTT 3.1", "3.1.1"),
            (hello("watch", secret, client_id="a.b"), None, "client id has", "letters"),
            (hello("watch", secret, client_id=f"a {secret}"), None, "client id has", "letters"),
            (hello("watch", secret, client_id="", clean=False), None, "no client id", "clean"),
            (next(good), message("harken/samples/a b"), "topic has a space", "harken/samples/"),
            (next(good), message("my/own.topic"), "publish on my/own.topic", "scope send"),
            (next(good), message(secret), "publish on [a token]", "scope send"),
            (next(good), subscription, "subscribe to harken/#", "scope read"),
            (next(good), message("sensor-logger", bytes(LARGEST_BYTES)), "over 8 MiB", "smaller"),
            (b"GET / HTTP/1.1\r\n\r\n", None, "the broker says", "--mqtt-ws-port"),
        ):
            shown.append(refusal := await refusal_after(client, port, first, then, reason))
            assert (refusal["protocol"], refusal["address"]) == ("mqtt", "127.0.0.1")
            assert remedy in refusal["remedy"]
        plain = b"GET /mqtt HTTP/1.1\r\nhost: localhost\r\n\r\n"
        await refusal_after(client, ws_port, plain, None, "websocket handshake")
    assert [refusal["token"] for refusal in shown[:3]] == ["watch", None, None]
    assert "Refused 127.0.0.1 over MQTT" in caplog.text
    assert [word for word in (secret, "hunter2") if word in f"{shown} {caplog.text}"] == []


async def test_a_client_without_tls_is_told_of():
    async with running(mqtt_port=0, **certificate()) as client:
        _, writer = await asyncio.open_connection("127.0.0.1", client.daemon.broker.port)
        with contextlib.closing(writer):
            writer.write(hello())
            (refusal,) = await until(client.daemon.refusals.views)
    assert refusal.reason == "the TLS handshake failed"


async def test_http_tells_of_each_refusal_and_of_no_secret(caplog):
    async with running(token=SECRET) as client, httpx.AsyncClient(trust_env=False) as app:
        client.http.headers["authorization"] = f"Bearer {SECRET}"
        reader = await client.token("read", name="screen")
        shown, url = [], f"http://{client.address}/v1/ingest"
        for query, status, reason in (
            ("", 401, "a token is needed"),
            ("?token=hk_mistyped", 401, "not valid"),
            ("?token=hk_mistyped", 401, "not valid"),
            (f"?token={reader['token']}", 403, "the scope send"),
            (f"?token={SECRET.replace('+', '%2B')}&acc_units=g", 400, "acc_units"),
            (f"?token={SECRET.replace('+', '%2B')}&{SECRET}", 400, "[a token]"),
        ):
            assert (await app.post(url + query, json=SAMPLES)).status_code == status
            shown.append(await refusal_with(client, reason))
        assert (shown[2]["count"], shown[3]["token"]) == (2, "screen")
        assert all(each["remedy"] for each in shown)

        assert (await client.http.post("/ingest", json=SAMPLES)).status_code == 404
        assert "/v1/ingest" in (await refusal_with(client, "'/ingest'"))["remedy"]
        with pytest.raises(InvalidStatus):
            await client.follow(origin="http://localhost:1")
        assert "--allow-origin" in (await refusal_with(client, "localhost:1"))["remedy"]

        before = (await client.get("status"))["refusals"]
        assert (await client.http.get("/v1/streams/nobody")).status_code == 404
        assert (await client.get("status"))["refusals"] == before
        await refusal_after(client, int(client.port), hello(), None, "is not HTTP")
    for secret in (SECRET[:12], "mistyped", reader["token"]):
        assert secret not in f"{before} {caplog.text}"


async def test_an_app_that_asks_for_errors_as_text_gets_499():
    async with running(require_auth=True) as client:
        secret = (await client.token("send"))["token"]
        del client.http.headers["authorization"]
        for query, status, words in (
            ({"token": "wrong"}, 499, "harken: that token is not valid"),
            ({"token": secret, "acc_unit": "furlongs"}, 499, "furlongs"),
            ({"token": secret}, 200, "samples"),
        ):
            query["errors"] = "text"
            answer = await client.http.post("/v1/ingest", params=query, json=SAMPLES)
            assert (answer.status_code, words in answer.text) == (status, True)
            assert answer.headers["content-type"].startswith("text/plain") == (status == 499)


async def test_a_cluster_shows_what_another_node_refused(nats):
    cluster = {"cluster": [nats.url], "partitions": 2}
    async with (
        running(role="api", **cluster) as api,
        running(role="ingest", data=Path("ingest"), **cluster) as ingest,
    ):
        await ingest.http.post("/v1/ingest?acc_unit=furlongs", json=SAMPLES)
        assert (await refusal_with(api, "furlongs"))["node"] == ingest.daemon.name


async def test_the_command_shows_a_refusal_until_an_erasure():
    async with running() as client:
        await client.do("POST", "streams/anna/samples", SAMPLES)
        await client.http.post("/v1/ingest?acc_unit=furlongs", json=SAMPLES)
        shown = await asyncio.to_thread(programs.harken, "status", "--data", "data")
        assert "refused 127.0.0.1 over HTTP, x1" in shown.stdout
        await client.do("DELETE", "wearers/anna")
        assert (await client.get("status"))["refusals"] == []


def test_a_flood_is_bounded_in_the_list_and_in_the_log(caplog, monkeypatch):
    monkeypatch.setattr(refusals, "_LOG_AGAIN_S", 3600)
    noted = Refusals("node")
    noted.note(Refusal("mqtt", "watch", None, "a wrong password", ""))
    for number in range(200):
        noted.note(Refusal("http", "noisy", None, f"{number}\n{'x' * 9999}", ""))
    *noisy, watch = noted.views()
    assert (len(noisy), watch.address) == (refusals.MOST_FOR_ONE_ADDRESS, "watch")
    assert noisy[0].reason == "199?" + "x" * 296
    for number in range(200):
        noted.note(Refusal("http", f"address {number}", None, "no token", ""))
    assert (len(noted.views()), len(caplog.records)) == (refusals.MOST, 1)
    later = time.time() + refusals.KEPT_S + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert noted.views() == []


async def test_the_dashboard_says_which_token_signs_in_and_who_was_turned_away():
    async with (
        running(require_auth=True) as client,
        page_of(client, "#connect", excused="Failed to load resource") as page,
    ):
        suggested = (await page.get_by_text("harken token create").inner_text()).split()[1:]
        assert (await client.get("status"))["refusals"] == []
        await page.get_by_label("Token").fill((await client.token("manage"))["token"])
        await page.keyboard.press("Enter")
        await expect(page.get_by_text("scope read, and this one has only manage")).to_be_visible()

        made = await asyncio.to_thread(programs.harken, *suggested, "--data", "data")
        assert "The token read-manage-" in made.stderr
        await page.get_by_label("Token").fill(made.stdout)
        await page.keyboard.press("Enter")
        await client.http.post("/v1/ingest", params={"<b>odd</b>": 1}, json=SAMPLES)
        await expect(page.get_by_text("<b>odd</b>")).to_contain_text("Correct the message")
        await expect(page.get_by_text("127.0.0.1 over HTTP, as owner")).to_be_visible()

        async def on_a_network(route):  # as the tests themselves listen on loopback only
            status = await (await route.fetch()).json()
            status["listening"] |= {"loopback": False, "addresses": ["192.0.2.1"]}
            await route.fulfill(json=status)

        await page.route("**/v1/status", on_a_network)
        await page.get_by_role("button", name="Make its settings").click()
        await expect(page.get_by_text("/v1/ingest?errors=text&token=hk_")).to_be_visible()
        await check_with_axe(page)
        await page.unroute_all(behavior="wait")


async def test_the_ways_back_in_are_a_new_owner_token_and_basic_authentication():
    file = Path("data/owner-token")
    async with running(require_auth=True):
        old = file.read_text().strip()
    file.unlink()
    async with running(require_auth=True) as client:
        for secret, status in ((old, 401), (file.read_text().strip(), 200)):
            assert (await client.http.get("/v1/status", auth=("any", secret))).status_code == status
