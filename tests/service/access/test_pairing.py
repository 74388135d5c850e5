"""`--lan`: its certificate, the pairing of a phone, and what that phone's token may do."""

import asyncio
import contextlib
import os
import re
import ssl
import subprocess
from datetime import timedelta
from pathlib import Path

import httpx
import numpy as np
import pytest
import segno
import trustme
from playwright.async_api import expect

from harken.access import certificate, pairings
from harken.settings import Settings
from harken_drivers.payloads.messages import write_samples
from tests.support import daemon
from tests.support.browser import button
from tests.support.daemon import LAN, client_of, running, served
from tests.support.movements import gestures, session
from tests.support.phone import AS_WEBKIT_DOES, ASKS_ON_A_TAP, phone_at
from tests.support.programs import harken, until

CERTIFICATE = Path("data/https/certificate.pem")
(BLOCK,) = session(("rest", 1)).blocks(2)


async def code_for(client, **order):
    return (await client.do("POST", "pairings", order))["url"].partition("#")[2]


async def redeem(client, code, **more):
    async with client_of(client.address) as stranger:
        return await stranger.http.post("/v1/pairings/redeem", json={"code": code} | more)


@contextlib.asynccontextmanager
async def phone_of(client, **order):
    token = (await redeem(client, await code_for(client, **order))).json()
    async with client_of(client.address) as phone:
        phone.http.headers["authorization"] = f"Bearer {token['token']}"
        yield phone


def test_lan_listens_on_the_network_with_tokens():
    assert (Settings(lan=True).host, Settings(**LAN).host) == ("0.0.0.0", "127.0.0.1")
    assert Settings(**LAN).needs_tokens


@pytest.mark.posix
async def test_the_certificate_is_kept_and_plain_http_still_answers(monkeypatch):
    async with running(**LAN) as client:
        (origin,) = (await client.get("status"))["listening"]["phone_origins"]
        trust = ssl.create_default_context(cafile=CERTIFICATE)
        async with httpx.AsyncClient(verify=trust, trust_env=False) as browser:
            assert (await browser.get(f"{origin}/sensor")).is_success
            assert (await browser.get(f"{origin}/v1/status")).status_code == 401
        await asyncio.to_thread(harken, "backup", "copy", "--data", "data")
    first = CERTIFICATE.read_bytes()
    assert Path("copy/https/certificate.pem").read_bytes() == first
    assert Path("copy/https/key.pem").stat().st_mode & 0o077 == 0
    async with running(**LAN):
        assert CERTIFICATE.read_bytes() == first
    monkeypatch.setattr(certificate, "_RENEW_BEFORE", timedelta(days=10**6))
    async with running(**LAN):
        assert CERTIFICATE.read_bytes() != first

    issued = trustme.CA().issue_cert("gym.example")
    issued.cert_chain_pems[0].write_to_path(CERTIFICATE)
    issued.private_key_pem.write_to_path("data/https/key.pem")
    async with running(**LAN) as client:
        assert (await client.do("POST", "pairings"))["url"].startswith("https://gym.example:")


async def test_a_given_certificate_needs_no_second_port():
    settings = Settings(port=0, data=Path("data"), no_broker=True, **LAN, **daemon.certificate())
    async with daemon.serving(settings) as (started, url):
        assert started.phone_origins() == [url]
    assert not CERTIFICATE.exists()


async def test_without_https_the_way_out_is_named():
    async with running(require_auth=True) as client:
        assert "--lan" in (await client.http.post("/v1/pairings")).json()["detail"]
        behind_a_proxy = await client.do("POST", "pairings", {"origin": "https://gym.example"})
        assert behind_a_proxy["url"].startswith("https://gym.example/sensor#")


@pytest.mark.usefixtures("either_backend")
async def test_a_code_works_once_and_for_a_short_time(monkeypatch, caplog):
    async with running(**LAN) as client:
        code = await code_for(client)
        assert not any(code.encode() in p.read_bytes() for p in Path().rglob("*") if p.is_file())
        answers = await asyncio.gather(*(redeem(client, code) for _ in range(5)))
        assert sorted(answer.status_code for answer in answers) == [201, 410, 410, 410, 410]
        monkeypatch.setattr(pairings, "LIFETIME_S", -1)
        assert (await redeem(client, await code_for(client))).status_code == 410
        status = await client.get("status")
        assert [(r["count"], "harken pair" in r["remedy"]) for r in status["refusals"]] == [
            (5, True)
        ]
        assert code not in f"{status} {caplog.text}"


async def test_a_phone_keeps_its_stream_and_another_gets_its_own():
    async with running(**LAN) as client:

        async def paired(earlier=None, **order):
            code = await code_for(client, **order)
            return (await redeem(client, code, earlier=earlier and earlier["token"])).json()

        first = await paired()
        again, other = await paired(first), await paired()
        lent = await paired(other, wearer="Zoë K.")
        assert [(each["stream"], each["wearer"]) for each in (first, again, other, lent)] == [
            ("phone", "phone"),
            ("phone", "phone"),
            ("phone-2", "phone-2"),
            ("Zoe-K--phone", "Zoë K."),
        ]
        assert [each["new_wearer"] for each in (first, again, other, lent)] == [True, False] * 2
        assert client.daemon.tokens.find(first["token"]) is None


@pytest.mark.usefixtures("quick_silence")
async def test_a_phones_token_is_for_its_stream_and_its_wearer_alone(model_file):
    async with running(model_file, **LAN) as client:
        await client.play(session(("curl", 10), name="mine"))
        await client.play(gestures("stir"))
        order = {"stream": "anna", "label": "stir", "last_s": 5}
        others_job = await client.do("POST", "takes", order)
        async with phone_of(client, stream="mine", wearer="bo") as phone:

            async def status(method, path, **body):
                return (await phone.http.request(method, f"/v1/{path}", **body)).status_code

            samples = {"content": write_samples(BLOCK)}
            assert await status("POST", "streams/mine/samples", **samples) == 202
            assert not [event for event in await phone.events() if event.get("label") == "curl"]
            for refused in (
                status("POST", "streams/anna/samples", **samples),
                status("POST", "streams/mine-watch/samples", **samples),
                status("POST", "streams/mine/samples", json={"payload": []}),
                status("POST", "ingest", **samples),
                status("GET", "events?stream=anna"),
                status("POST", "takes", json=order),
                status("POST", "takes", json=order | {"stream": "mine", "everyone": True}),
                status("POST", "takes/counter-example", json={"stream": "anna"}),
                status("GET", f"jobs/{others_job['id']}"),
                status("POST", f"jobs/{others_job['id']}/cancel"),
                status("PATCH", "streams/mine", json={"wearer": "anna"}),
                status("POST", "pairings"),
                *(status("GET", path) for path in ("status", "takes", "jobs", "tokens", "wearers")),
            ):
                assert await refused == 403
            await client.do("PATCH", "streams/mine", {"wearer": "cy"})
            assert await status("GET", "events") == 403


@pytest.mark.usefixtures("either_backend")
async def test_erasure_takes_a_wearers_pairings_and_phones():
    async with running(**LAN) as client, phone_of(client, wearer="bo") as phone:
        unused, others = await code_for(client, wearer="bo"), await code_for(client, wearer="cy")
        await client.do("DELETE", "wearers/bo")
        assert (await phone.http.get("/v1/events")).status_code == 401
        assert (await redeem(client, unused)).status_code == 410
        assert (await redeem(client, others)).status_code == 201


async def test_a_request_for_events_can_wait_for_one():
    async with running() as client:
        await client.play(session(("rest", 1)))
        assert await client.events(wait_s=0.01) == []
        after = (await client.events())[-1]["id"]
        waiting = asyncio.create_task(client.events(after=after, stream="bo", wait_s=60))
        await client.play(session(("rest", 1), name="cy"))
        assert not waiting.done()
        await client.play(session(("rest", 1), name="bo"))
        assert [event["stream"] for event in await waiting] == ["bo"]


def modules_of(printed):
    """Read a QR code back from the characters that draw it."""
    lines = [line for line in printed.splitlines() if line and set(line) <= set(" ▀▄█")]
    return [[int(c in dark) for c in line] for line in lines for dark in ("▀█", "▄█")][:-1]


@pytest.mark.posix
async def test_the_code_is_printed_on_a_terminal_and_never_in_a_log():
    flags = ("--lan", "--host", "127.0.0.1", "--https-port", 0, "--no-broker")
    with Path("log").open("w") as log, served(*flags, stdout=log, stderr=subprocess.STDOUT):
        await until(lambda: "`harken pair` prints a code" in Path("log").read_text())
        paired = await asyncio.to_thread(harken, "pair", "--data", "data")
    printed = paired.stdout
    assert "No phone can reach that address" in paired.stderr
    url = re.search(r"https://\S+/sensor#\S+", printed)[0]
    assert modules_of(printed) == [list(row) for row in segno.make_qr(url).matrix_iter(border=2)]
    assert "#" not in Path("log").read_text()

    ours, terminal = os.openpty()
    with served(*flags, stdout=terminal), os.fdopen(ours, encoding="utf-8") as screen:
        os.close(terminal)
        assert await asyncio.to_thread(any, ("/sensor#" in line for line in screen))


async def test_a_phone_never_reads_the_events_of_its_streams_next_wearer(monkeypatch):
    async with running(**LAN) as client, phone_of(client, stream="anna", wearer="bo") as phone:
        find, is_waiting, may_go_on = client.daemon.history.find, asyncio.Event(), asyncio.Event()

        async def held_once(*arguments, **named):
            if not is_waiting.is_set():
                is_waiting.set()
                await may_go_on.wait()
            return await find(*arguments, **named)

        monkeypatch.setattr(client.daemon.history, "find", held_once)
        waiting = asyncio.create_task(phone.http.get("/v1/events?wait_s=0.1"))
        await is_waiting.wait()
        await client.do("PATCH", "streams/anna", {"wearer": "cy"})
        await client.play(session(("rest", 1)))
        may_go_on.set()
        assert (await waiting).status_code == 403
        await client.do("PATCH", "streams/anna", {"wearer": "bo"})
        assert (await phone.http.get("/v1/events")).status_code == 401


async def test_what_waits_on_a_phone_does_not_go_to_its_next_wearer():
    moves = session(("curl", 2))
    rows = np.column_stack([1000 * moves.times, moves.values]).tolist()
    async with running(**LAN) as client, phone_at(client) as page:
        await page.evaluate(f"{ASKS_ON_A_TAP}; null")
        await button(page, "Start").click()
        await expect(page.get_by_text("Sending as phone")).to_be_visible()
        await page.route("**/phone/samples", lambda route: route.abort())
        await page.evaluate(AS_WEBKIT_DOES, rows[:10])
        await expect(page.get_by_text("Offline")).to_be_visible()
        await page.evaluate(AS_WEBKIT_DOES, rows[10:70])

        code = await code_for(client, stream="lent", wearer="bo")
        await page.evaluate("code => { location.hash = code }", code)
        await button(page, "Start").click()
        await expect(page.get_by_text("Sending as bo")).to_be_visible()
        await page.evaluate(AS_WEBKIT_DOES, rows[70:])
        assert (await client.stream("lent", lambda stream: stream["samples"]))["samples"] == 30
