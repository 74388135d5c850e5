"""Deleting a gesture, switching a model off, and restoring a version for good."""

import asyncio
from pathlib import Path

import pytest

from harken.teaching import teacher
from tests.support.daemon import running
from tests.support.movements import gestures, session
from tests.support.programs import harken, until

pytestmark = pytest.mark.usefixtures("quick_silence")


async def teach(client, *takes, **order):
    for take in takes:
        await client.upload(take)
        job = await client.outcome(await client.do("POST", "jobs", {"model": "gestures"} | order))
        assert job["state"] == "done", job


def known(client, wearer="anna"):
    model = client.daemon.models.loaded(wearer).get("gestures")
    return sorted(model.labels) if model else []


async def versions(client):
    return (await client.get("models/gestures/versions", wearer="anna"))["versions"]


async def command(client, *words):
    return await asyncio.to_thread(harken, *words, "--port", client.port)


@pytest.mark.usefixtures("either_backend")
async def test_a_deleted_gesture_goes_despite_a_cancellation_and_a_restart(monkeypatch):
    async with running() as client:
        await teach(client, gestures("wave"), gestures("shake"))
        with monkeypatch.context() as patch:
            patch.setattr(teacher, "train_apart", lambda *_: asyncio.Event().wait())
            (job,) = (await client.do("DELETE", "takes", wearer="anna", label="wave"))["jobs"]
            assert (await client.do("POST", f"jobs/{job['id']}/cancel"))["state"] == "cancelled"
            await until(lambda: client.daemon.jobs.find()[-1].state == "training")
    async with running() as client:
        await until(lambda: known(client) == ["shake"])
        await command(client, "gestures", "delete", "shake")
        assert known(client) == []
        assert [v["change"] for v in await versions(client)][-2:] == ["forgot wave", "deleted"]
        await client.do("DELETE", "wearers/anna")
        assert await client.daemon.backend.blobs.keys("deleted-takes") == {}


async def test_deleting_one_label_of_a_shared_take_spares_the_other():
    both = gestures("wave", "shake")
    async with running() as client:
        await teach(client, both, everyone=True)
        await client.upload(gestures("stir"), wearer="bo")
        await client.outcome(await client.do("POST", "jobs", {"model": "gestures", "wearer": "bo"}))
        await client.do("DELETE", "takes", wearer="anna", label="wave")
        await until(lambda: known(client, "bo") == ["shake", "stir"])
        assert known(client) == ["shake"]


async def test_takes_that_are_deleted_in_turn_fail_no_job():
    async with running() as client:
        await teach(client, gestures("shake"), *(gestures("wave", seed=n) for n in range(3)))
        for take in (await client.get("takes"))["takes"][1:]:
            await client.do("DELETE", f"takes/{take['id']}", train=True)
        for job in (await client.get("jobs"))["jobs"]:
            assert (await client.outcome(job))["state"] == "done"
        assert known(client) == ["shake"]


async def test_a_restored_version_outlasts_the_next_take_in_both_directions():
    async with running() as client:
        await teach(client, *(gestures("wave", seed=n) for n in range(4)), gestures("shake"))
        changes = [(each["takes"], each["change"]) for each in await versions(client)]
        assert changes == [(1, "gained 3 takes of wave"), (4, "learnt shake")]
        await client.do("POST", "models/gestures/versions/2/restore", wearer="anna")
        await teach(client, gestures("stir"))
        assert known(client) == ["stir", "wave"]

        (stir,) = [t for t in (await client.get("takes"))["takes"] if t["label"] == "stir"]
        await client.do("DELETE", f"takes/{stir['id']}")
        await teach(client, gestures("curl"))
        last = (await versions(client))[-1]
        assert last["change"] == "learnt curl; forgot stir"
        await client.do(
            "POST", f"models/gestures/versions/{last['version']}/restore", wearer="anna"
        )
        await teach(client, gestures("wave", seed=4))
        assert known(client) == ["stir", "wave"]
        assert list(Path("data/deleted-takes").glob("*")) == []


async def test_a_deleted_takes_samples_go_with_the_last_version_that_it_taught(monkeypatch):
    monkeypatch.setattr("harken.storage.model_store._EARLIER_VERSIONS", 2)
    async with running() as client:
        await teach(client, gestures("wave"))
        await client.do("DELETE", "takes", wearer="anna", label="wave")
        await until(lambda: not known(client))
        assert list(Path("data/deleted-takes").glob("*.npz"))
        await teach(client, *map(gestures, ("shake", "stir", "curl")))
        assert list(Path("data/deleted-takes").glob("*")) == []


@pytest.mark.usefixtures("either_backend")
async def test_a_model_that_is_switched_off_stays_off_and_can_still_be_taught():
    async with running() as client:
        await teach(client, gestures("wave"))
        await client.play(session(("rest", 1)))
        await client.do("PATCH", "models/gestures", {"enabled": False}, wearer="anna")
        await client.stream("anna", lambda stream: stream["models"] == [])
    async with running() as client:
        await teach(client, gestures("shake"))
        (model,) = (await client.get("models"))["models"]
        assert (model["enabled"], model["labels"]) == (False, ["shake", "wave"])
        assert client.daemon.models.of("anna") == {}
        await client.play(session(("rest", 1), start_s=1))
        await command(client, "models", "on", "gestures", "--wearer", "anna")
        await client.stream("anna", lambda stream: stream["models"] == ["gestures"])
        if client.daemon.settings.cluster:
            async with running(role="api", data=Path("other")) as other:
                await other.do("PATCH", "models/gestures", {"enabled": False}, wearer="anna")
            await client.stream("anna", lambda stream: stream["models"] == [])
