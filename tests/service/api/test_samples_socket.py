"""Samples over a WebSocket, which has the rules of the POST."""

import json
import time

import pytest
from websockets import ConnectionClosed, InvalidStatus
from websockets.asyncio.client import connect

from harken_drivers.payloads.messages import LARGEST_BYTES, write_samples
from tests.support.daemon import running
from tests.support.movements import session

FIRST, SECOND, *LATER = (write_samples(block) for block in session(("curl", 10)).blocks(1))


def sender(client, token=None, query="", **options):
    url = f"ws://{client.address}/v1/streams/anna/samples?{query}"
    return connect(url, subprotocols=token and ["bearer", token["token"]], proxy=None, **options)


async def answer_to(socket, frame):
    await socket.send(frame)
    return json.loads(await socket.recv())


async def test_a_frame_is_answered_as_a_post_is_and_counts_once():
    async with running() as client, sender(client) as socket:
        for bad in ("", "{", b"\xff", '{"time": [1, 2], "channels": {"acc_x": [1]}}'):
            posted = await client.http.post("/v1/streams/anna/samples", content=bad)
            assert posted.status_code == 400
            assert await answer_to(socket, bad) == posted.json()
        assert (await answer_to(socket, FIRST.decode()))["samples"] == 50
        assert (await answer_to(socket, FIRST))["samples"] == 0
        assert (await answer_to(socket, SECOND.ljust(LARGEST_BYTES)))["samples"] == 50
        with pytest.raises(ConnectionClosed):
            await answer_to(socket, LATER[0].ljust(LARGEST_BYTES + 1))
        assert (await client.stream("anna"))["samples"] == 100


async def test_what_was_sent_before_a_close_counts_and_a_stop_is_clean(caplog):
    async with running() as client:
        async with sender(client) as hasty:
            for frame in (FIRST, SECOND, *LATER):
                await hasty.send(frame)
        await client.stream("anna", lambda stream: stream["samples"] == 500)
        idle = await sender(client)
    await idle.wait_closed()
    assert idle.close_code == 1012
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []


async def test_a_reader_a_foreign_page_and_a_wrong_option_are_refused():
    async with running(require_auth=True) as client:
        sending = await client.token("send")
        for opening, cause in (
            (sender(client, await client.token("read")), "the scope send"),
            (sender(client, sending, origin="http://127.0.0.1:1"), "--allow-origin"),
            (sender(client, sending, "acc_unit=furlongs"), "furlongs"),
        ):
            with pytest.raises(InvalidStatus) as refusal:
                await opening
            assert cause in refusal.value.response.body.decode()


@pytest.mark.parametrize("how", ["revoked", "expired", "erased", "handed over"])
async def test_no_frame_is_taken_once_the_token_has_ceased_to_hold(how, monkeypatch):
    async with running(require_auth=True) as client:
        token = await client.token("send", name="hers", wearer="anna", expires=time.time() + 600)
        async with sender(client, token) as socket:
            assert (await answer_to(socket, FIRST))["samples"] == 50
            if how == "revoked":
                await client.do("DELETE", "tokens/hers")
            elif how == "expired":
                now = time.time
                monkeypatch.setattr(time, "time", lambda: now() + 601)
            elif how == "erased":
                await client.do("DELETE", "wearers/anna")
            else:
                await client.do("PATCH", "streams/anna", {"wearer": "bo"})
            assert (await answer_to(socket, SECOND))["status"] in (401, 403)
            await socket.wait_closed()
            assert socket.close_code == 1008
        assert (await client.http.get("/v1/streams/anna")).json().get("samples", 0) <= 50
