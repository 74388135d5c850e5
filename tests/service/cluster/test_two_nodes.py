"""Two API nodes that change the same thing at the worst moment."""

import asyncio
from pathlib import Path

import pytest

from harken.cluster import lock, partition
from harken_models import save_model, train
from tests.support.daemon import running
from tests.support.movements import gestures, session
from tests.support.programs import until
from tests.support.traces import traces

ZOE = "zoe-quill"


@pytest.fixture
async def nodes(nats, monkeypatch):
    monkeypatch.setattr(partition, "_STEADY_S", 0)
    save_model(train([gestures("wave")]), Path("flicks.harken"))
    backend = {"cluster": [nats.url], "partitions": 1}
    async with (
        running("flicks.harken", **backend) as first,
        running(role="api", data=Path("other"), **backend) as second,
    ):
        yield first, second


async def order(client, wearer, label, **more):
    await client.upload(gestures(label), wearer=wearer, model="flicks")
    return await client.do("POST", "jobs", {"model": "flicks", "wearer": wearer} | more)


async def teach_zoes_sweep_to_all(first, second):
    job = await first.outcome(await order(first, ZOE, "sweep", everyone=True))
    assert job["state"] == "done"
    await second.daemon.backend.blobs.settled()


def hold_the_next_model(client, monkeypatch):
    """Stop a node between its last check and its write. Return `is_held` and `go_on`."""
    blobs, is_held, go_on = client.daemon.backend.blobs, asyncio.Event(), asyncio.Event()
    put = blobs.put

    async def put_late(key, data):
        if key.endswith(".harken"):
            is_held.set()
            await go_on.wait()
        await put(key, data)

    monkeypatch.setattr(blobs, "put", put_late)
    return is_held, go_on


async def ends_or_waits_for_the_lock(client, request, monkeypatch):
    link, is_waiting = client.daemon.backend._link, asyncio.Event()
    last = link.last

    async def noting(subject):
        if subject == lock._PULSE:
            is_waiting.set()
        return await last(subject)

    monkeypatch.setattr(link, "last", noting)
    task = asyncio.create_task(request)
    await until(lambda: task.done() or is_waiting.is_set())
    return task


async def test_an_erasure_sweeps_the_model_that_another_node_is_storing(nodes, monkeypatch):
    first, second = nodes
    await teach_zoes_sweep_to_all(first, second)
    is_held, go_on = hold_the_next_model(second, monkeypatch)
    job = await order(second, "bo", "shake")
    await is_held.wait()
    erasing = await ends_or_waits_for_the_lock(
        first, first.do("DELETE", f"wearers/{ZOE}"), monkeypatch
    )
    go_on.set()
    await erasing
    assert (await second.outcome(job))["state"] == "done"
    assert await traces(first, ZOE, "sweep") == []
    await until(lambda: not any(first.daemon.unteaching.records))
    await first.daemon.backend.blobs.settled()  # either node may have done the retraining
    assert set((await first.get("models/flicks", wearer="bo"))["labels"]) == {"wave", "shake"}


async def test_a_node_that_wakes_after_an_erasure_stores_no_model(nodes, monkeypatch):
    first, second = nodes
    await teach_zoes_sweep_to_all(first, second)
    is_held, go_on = hold_the_next_model(second, monkeypatch)
    job = await order(second, "bo", "shake")
    await is_held.wait()
    with monkeypatch.context() as patch:
        patch.setattr(lock, "LOST_S", 0)
        await first.do("DELETE", f"wearers/{ZOE}")
    go_on.set()
    job = await second.outcome(job)
    assert await traces(first, ZOE, "sweep") == []
    assert (job["state"], "try again" in job["error"]) == ("failed", True)
    again = await second.do("POST", "jobs", {"model": "flicks", "wearer": "bo"})
    assert (await second.outcome(again))["state"] == "done"


async def test_two_dials_turned_at_once_both_hold(nodes, monkeypatch):
    first, second = nodes
    await teach_zoes_sweep_to_all(first, second)
    is_held, go_on = hold_the_next_model(second, monkeypatch)
    one = asyncio.create_task(second.do("PATCH", "models/flicks", {"leniency": {"wave": 0}}))
    await is_held.wait()
    request = first.do("PATCH", "models/flicks", {"leniency": {"sweep": 1}})
    other = await ends_or_waits_for_the_lock(first, request, monkeypatch)
    go_on.set()
    await asyncio.gather(one, other)
    await first.daemon.backend.blobs.settled()
    assert (await first.get("models/flicks"))["leniency"] == {"wave": 0, "sweep": 1}


async def test_a_change_between_another_nodes_read_and_write_is_kept(nodes, monkeypatch):
    first, second = nodes
    await first.play(session(("curl", 1)))
    link = second.daemon.backend._link
    publish, between = link.publish, [{"wearer": "Anna B."}]

    async def publish_late(subject, data, **options):
        if b"Asia/Tokyo" in data and between:
            await first.do("PATCH", "streams/anna", between.pop())
        return await publish(subject, data, **options)

    monkeypatch.setattr(link, "publish", publish_late)
    await second.do("PATCH", "streams/anna", {"timezone": "Asia/Tokyo"})
    for node in nodes:
        await node.daemon.backend.blobs.settled()
        settings = node.daemon.stream_store.get("anna")
        assert (settings.wearer, settings.timezone) == ("Anna B.", "Asia/Tokyo")
