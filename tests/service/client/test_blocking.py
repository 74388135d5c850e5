"""`harken.Client`, against a real daemon."""

import asyncio
import datetime as dt
import time

import numpy as np
import pytest

import harken
from harken.client import blocking
from tests.support.daemon import running
from tests.support.movements import session
from tests.support.programs import free_port, until

CURLS = session(("curl", 20), ("rest", 10), start_s=1.7e9)


def send(client, recording=CURLS):
    client.send(recording.name, recording.times, recording.values, recording.channels)


def sets_in(events):
    return [(event.label, event.count) for event in events if event.final]


async def test_what_is_sent_comes_back_as_events_history_and_a_summary(model_file, monkeypatch):
    monkeypatch.setattr(blocking, "_PAGE", 4)

    def program(url):
        client = harken.Client(url)
        live = client.events(stream=["anna", "bo"], type="activity")
        send(client)
        seen = [next(live)]
        while not seen[-1].final:
            seen.append(next(live))
        live.close()
        assert sets_in(seen) == [("curl", 10)]
        assert client.history(type="activity") == seen
        assert len(seen) > 4
        assert client.history(type="activity", since=dt.datetime.now(dt.UTC)) == []
        day = client.summary(date=dt.date(2023, 11, 14), timezone="UTC")
        assert [row["repetitions"] for row in day["sets"]] == [10]

    async with running(model_file, history_days=1e6) as daemon:
        await asyncio.to_thread(program, f"http://{daemon.address}")


async def test_it_finds_this_machines_daemon_and_its_owners_token(monkeypatch):
    monkeypatch.setenv("HARKEN_DATA", "data")
    async with running(require_auth=True):
        assert await asyncio.to_thread(harken.Client().history) == []
        for call in (harken.Client.history, harken.Client.events):
            with pytest.raises(harken.RefusedError, match="token"):
                await asyncio.to_thread(call, harken.Client(token="wrong"))


async def test_events_resume_after_a_restart_with_no_gap_or_repeat(model_file):
    port, seen = free_port(), []
    client = harken.Client(f"http://127.0.0.1:{port}")

    def follow(events):
        for event in events:
            seen.append(event)
            if len(sets_in(seen)) == 2:
                events.close()

    async with running(model_file, port=port):
        events = await asyncio.to_thread(client.events, timeout_s=60)
        following = asyncio.create_task(asyncio.to_thread(follow, events))
        await asyncio.to_thread(send, client)
        await until(lambda: sets_in(seen))
    async with running(model_file, port=port):
        await asyncio.to_thread(send, client, CURLS.starting_at(time.time()))
        await following
        assert (await asyncio.to_thread(client.history))[: len(seen)] == seen


async def test_events_stop_when_none_comes_in_time():
    async with running() as daemon:
        client = harken.Client(f"http://{daemon.address}")
        assert await asyncio.to_thread(lambda: list(client.events(timeout_s=0.05))) == []


async def test_a_long_wide_recording_is_sent_in_messages_that_fit():
    values = np.random.default_rng(0).normal(size=(4000, 200))
    names = [f"c{number}" for number in range(200)]
    async with running() as daemon:
        client = harken.Client(f"http://{daemon.address}")
        await asyncio.to_thread(client.send, "rig", 1.7e9 + np.arange(4000) / 2000, values, names)
        await daemon.stream("rig", lambda stream: stream["samples"] == 4000)


def test_its_errors_name_their_cause():
    client = harken.Client(f"http://127.0.0.1:{free_port()}")
    for call in (client.events, client.history, client.summary):
        with pytest.raises(harken.HarkenError, match="no daemon answers"):
            call()
    with pytest.raises(harken.HarkenError, match="a row for each time"):
        client.send("anna", [1, 2], [[0, 0, 9.8]], ["acc_x", "acc_y", "acc_z"])
