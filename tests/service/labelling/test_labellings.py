"""The daemon holds the work of labelling."""

import asyncio
import io
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from harken.api.labelling import joined
from harken.backup import back_up
from harken.labelling import store
from harken.storage.folder import DataFolder
from harken_drivers.recordings import LabelSpan
from tests.support.daemon import LAN, running
from tests.support.movements import save, session
from tests.support.traces import traces

START_S = 1.8e9
TRIAL = session(("curl", 12), ("wave", 12), start_s=START_S)


def spans(*labels):
    return [
        {"start": START_S + 12 * n, "end": START_S + 12 * n + 11, "label": label}
        for n, label in enumerate(labels)
    ]


async def upload(client, recording=TRIAL, **query):
    file = save(recording, Path("trial.csv")).read_bytes()
    query = {"name": "trial.csv", "wearer": "annabel"} | query
    return await client.http.post("/v1/labellings/file", params=query, content=file)


async def patch(client, labelling, new):
    change = {"revision": labelling["revision"], "spans": new}
    return await client.http.patch(f"/v1/labellings/{labelling['id']}", json=change)


async def train(client, labelling, **order):
    order = {"model": "mine", "kind": "activity"} | order
    job = await client.do("POST", f"labellings/{labelling['id']}/train", order)
    assert (await client.outcome(job))["state"] == "done"
    return (await client.get("models/mine", wearer=job["wearer"]))["labels"]


@pytest.mark.usefixtures("either_backend")
async def test_a_labelling_outlasts_a_restart_is_archived_and_goes_with_its_wearer():
    async with running() as client:
        first = (await upload(client)).json()
        suggested = spans("lift", "guess")[1] | {"suggested": True}
        saved = (await patch(client, first, [*spans("lift"), suggested])).json()
        assert (await patch(client, first, [])).status_code == 409
        for bad in (spans("a") * 2, spans("a", "b")[::-1], spans("a\n")):
            assert (await patch(client, saved, bad)).status_code == 422
        many = [{"start": n, "end": n + 1, "label": "x" * 100} for n in range(6000)]
        assert "label it in parts" in (await patch(client, saved, many)).text
    async with running() as client:
        assert (await upload(client)).json()["spans"] == saved["spans"]
        assert (await client.get("wearers"))["wearers"] == ["annabel"]
        archive = await client.http.get("/v1/archive", params={"wearer": "annabel"})
        with zipfile.ZipFile(io.BytesIO(archive.content)) as files:
            table = files.read(f"labellings/{first['id']}.csv")
            assert (b"lift" in table, b"guess" in table) == (True, False)
            assert b"guess" in files.read("labellings.json")
        await client.do("DELETE", "wearers/annabel")
        assert await traces(client, "annabel", "lift") == []
        assert await client.daemon.backend.blobs.keys("labellings") == {}
        assert (await patch(client, saved, [])).status_code == 404


async def test_a_session_that_has_grown_keeps_its_spans_and_replaces_only_its_wearers_take():
    async with running() as client:
        await client.do("PATCH", "streams/anna", {"record": True})
        await client.play(TRIAL)
        kept = {"stream": "anna", "since": START_S, "until": START_S + 100}
        first = await client.do("POST", "labellings/session", **kept)
        await patch(client, first, spans("curl", "slip"))
        assert await train(client, first) == await train(client, first, wearer="bo")

        await client.play(session(("shake", 12), start_s=START_S + 24))
        again = await client.do("POST", "labellings/session", **kept)
        assert (again["id"], len(again["spans"])) == (first["id"], 2)
        await patch(client, again, spans("curl", "wave", "shake"))
        assert await train(client, again) == ["curl", "shake", "wave"]
        takes = (await client.get("takes"))["takes"]
        assert [(take["wearer"], len(take["labels"])) for take in takes] == [("bo", 2), ("anna", 3)]
        assert (await client.do("POST", f"takes/{takes[1]['id']}/labelling"))["id"] == first["id"]


async def test_what_a_labelling_taught_another_wearer_goes_with_its_own():
    async with running(**LAN) as client:
        own = (await upload(client)).json()
        for _ in range(2):  # the first take is then kept for restoring
            await train(client, own, wearer="bo")
        (take,) = (await client.get("takes", wearer="bo"))["takes"]
        again = f"takes/{take['id']}/labelling"
        assert (await client.do("POST", again))["id"] == own["id"]
        bos = {"authorization": f"Bearer {(await client.token('manage', wearer='bo'))['token']}"}
        assert "bo alone" in (await client.http.post(f"/v1/{again}", headers=bos)).text
        await client.do("DELETE", f"labellings/{own['id']}")
        assert (await client.do("DELETE", "wearers/annabel"))["takes"] == 1
        for folder in ("takes", "deleted-takes", "wearers"):
            assert await client.daemon.backend.blobs.keys(folder) == {}


async def test_a_session_whose_wearer_is_erased_while_it_is_read_is_not_kept(monkeypatch):
    async with running() as client:
        await client.do("PATCH", "streams/anna", {"record": True})
        await client.play(TRIAL)
        loop = asyncio.get_running_loop()

        def slowly(blocks):
            asyncio.run_coroutine_threadsafe(client.daemon.eraser.erase("anna"), loop).result()
            return joined(blocks)

        monkeypatch.setattr("harken.api.labelling.joined", slowly)
        kept = {"stream": "anna", "since": START_S, "until": START_S + 100}
        answer = await client.http.post("/v1/labellings/session", params=kept)
        assert "erased with their wearer" in answer.text
        assert await client.daemon.backend.blobs.keys("labellings") == {}


async def test_a_take_is_labelled_again_and_a_backup_has_that():
    async with running() as client:
        query = {"name": "a.csv", "wearer": "anna", "timezone": "Mars/Olympus"}
        assert "no time zone" in (await client.http.post("/v1/takes/upload", params=query)).text
        take = await client.upload(TRIAL, model="mine", timezone="Europe/Rome")
        opened = await client.do("POST", f"takes/{take['id']}/labelling")
        assert [span["label"] for span in opened["spans"]] == ["curl", "wave"]
        await patch(client, opened, spans("curl", "hello"))
        assert await train(client, opened) == ["curl", "hello"]
        assert back_up(DataFolder(Path("data")), Path("copy")) == []
    async with running(data=Path("copy")) as client:
        assert len((await client.get(f"labellings/{opened['id']}"))["takes"]) == 1
        assert (await client.http.get(f"/v1/labellings/{opened['id']}/samples")).is_success


def test_a_files_labels_become_spans_that_can_be_saved():
    labels = (LabelSpan(0, 5, "a\x1bb"), LabelSpan(1, 2, "inside"), LabelSpan(4, 8, "c" * 200))
    found, notes = store.spans_of(replace(TRIAL, labels=labels))
    assert [(s.start, s.end, s.label) for s in found] == [(0, 5, "a b"), (5, 8, "c" * 128)]
    assert notes[-1].endswith("left out: 2")


async def test_labellings_are_bounded_and_a_wearers_token_trains_for_nobody_else(monkeypatch):
    monkeypatch.setattr(store, "MOST_LABELLINGS", 1)
    async with running(**LAN) as client:
        token = await client.token("read", "manage", wearer="annabel")
        client.http.headers["authorization"] = f"Bearer {token['token']}"
        own = (await upload(client, replace(TRIAL, labels=()))).json()
        assert "delete some" in (await upload(client, session(("curl", 1)))).text
        for wearer, fault in (("bo", "annabel alone"), ("annabel", "name some spans")):
            order = {"model": "mine", "wearer": wearer}
            answer = await client.http.post(f"/v1/labellings/{own['id']}/train", json=order)
            assert fault in answer.text
