"""An archive has all that is stored of one wearer, and nothing of anyone else."""

import asyncio
import csv
import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np
import pytest

import harken
from harken.client.connection import Connection
from harken.errors import ServiceError
from harken.wearers import archive
from harken_drivers import read_recordings
from harken_drivers.recordings import LabelSpan
from harken_models import load_model
from tests.support import programs
from tests.support.daemon import running
from tests.support.movements import gestures, session
from tests.support.programs import until

pytestmark = pytest.mark.usefixtures("quick_silence")

ZOE = "=zoë/../quill"
NOON_S = 1_700_049_600
"""On 15 November 2023, in UTC."""


async def archive_of(client, wearer):
    answer = await client.http.get("/v1/archive", params={"wearer": wearer})
    assert answer.raise_for_status().headers["content-type"] == "application/zip"
    Path("out.zip").write_bytes(answer.content)
    with zipfile.ZipFile("out.zip") as opened:
        opened.extractall("out")
        return {name: opened.read(name) for name in opened.namelist()}


def items(files, name):
    return json.loads(files[f"{name}.json"])[name]


async def give_band(client, wearer):
    await client.do("PATCH", "streams/Band", {"wearer": wearer, "record": True, "timezone": "UTC"})


async def command(client, *arguments, **options):
    return await asyncio.to_thread(programs.harken, *arguments, "--port", client.port, **options)


@pytest.mark.usefixtures("either_backend")
async def test_a_band_that_changed_hands_gives_only_her_days_and_samples(model_file, monkeypatch):
    monkeypatch.setattr(archive, "_PAGE", 7)
    first = session(("curl", 20), name="Band", start_s=NOON_S - 10)  # across the turn of an hour
    later = session(("curl", 16), name="Band", start_s=NOON_S + 9 * 86_400)
    between = session(("wave", 15), name="Band", start_s=NOON_S + 30)
    async with running(model_file) as client:
        for wearer, recording in ((ZOE, first), ("bo-other", between), (ZOE, later)):
            await give_band(client, wearer)
            await client.play(recording)
        await give_band(client, "bo-other")
        await client.stream("Band", lambda view: view["wearer"] == "bo-other")
        await client.do("PUT", "wearers/=zoë%2F..%2Fquill", {"timezone": "UTC"})
        await until(lambda: client.events(type="activity", since=later.times[-1] - 1))
        (row,) = (await client.get("summary", wearer=ZOE, date="2023-11-15"))["sets"]
        await client.do("PATCH", f"sets/{row['id']}", {"label": "=1+1", "count": 7})
        made = await client.token("read", wearer=ZOE, name="her-app")
        await client.token("read", wearer="bo-other")
        files = await archive_of(client, ZOE)
        events = await client.events(wearer=ZOE)
        day = await client.get("summary", wearer=ZOE, date="2023-11-24")

    assert items(files, "events") == events
    assert len(events) > 2 * archive._PAGE
    days = [name for name in files if name.startswith("days/")]
    assert days == [f"days/2023-11-{d}.{kind}" for d in (15, 24) for kind in ("csv", "json")]
    assert json.loads(files["days/2023-11-24.json"]) == day
    rows = csv.DictReader(io.StringIO(files["days/2023-11-15.csv"].decode("utf-8-sig")))
    done = [(r["row"], r["label"], r["repetitions"]) for r in rows if r["row"] in ("set", "bout")]
    assert done == [("set", "'=1+1", "7"), ("bout", "'=1+1", "7")]
    assert [each["count"] for each in items(files, "corrections")] == [7]
    assert [each["name"] for each in items(files, "tokens")] == ["her-app"]
    assert json.loads(files["wearer.json"])["wearer"] == ZOE

    for kept, sent in zip(read_recordings("out.zip"), (first, later), strict=True):
        np.testing.assert_array_equal(kept.times, sent.times)
        np.testing.assert_array_equal(kept.values, sent.values)
    whole = b"".join(files.values()).decode()
    for foreign in ("bo-other", "wave", made["token"], "sha256", "broker_password"):
        assert foreign not in whole
    note = files["README.txt"].decode()
    assert [name for name in files if name.partition("/")[0] not in f"README.txt {note}"] == []


async def test_her_takes_discoveries_and_models_open_in_harken_again(forest_file):
    async def teach(wearer, label):
        recording = gestures("wave")
        recording = replace(recording, labels=(LabelSpan(*recording.labels[0][:2], label),))
        take = await client.upload(recording, wearer=wearer, model="con")
        job = await client.do("POST", "jobs", {"model": "con", "wearer": wearer})
        assert (await client.outcome(job))["state"] == "done"
        return take["id"]

    async with running(forest_file, streams={"band": {"wearer": ZOE, "record": True}}) as client:
        await teach("bo-other", "his-own")
        kept, disabled = await teach(ZOE, "@flick"), await teach(ZOE, "@flick")
        await client.do("PATCH", f"takes/{disabled}", {"enabled": False})
        damaged = (await client.upload(gestures("stir"), wearer=ZOE, model="con"))["id"]
        Path(f"data/takes/{damaged}.npz").write_bytes(b"")
        await client.play(session(("stir", 24), name="band"))
        (found,) = await until(client.daemon.discoveries.find)
        await until(Path(f"data/discoveries/{found.id}.npz").exists)
        files = await archive_of(client, ZOE)
        current = await client.http.get("/v1/models/con/file", params={"wearer": ZOE})

    listed = [each["file"] for each in items(files, "takes")]
    assert listed == [f"takes/_con/{kept}.csv", f"disabled-takes/_con/{disabled}.csv", None]
    assert [each["wearer"] for each in items(files, "jobs")] == [ZOE, ZOE]
    assert json.loads(files["streams.json"])["band"]["record"]
    models = {each["version"]: each["file"] for each in items(files, "models")}
    assert models == {None: "models/_con.harken", 1: "earlier-models/_con/1.harken"}
    assert files[models[None]] == current.content
    assert list(load_model(Path("out", models[1])).labels) == ["@flick"]
    assert [word for word in (b"bo-other", b"his-own") if word in b"".join(files.values())] == []
    assert f",'@flick,'{ZOE}" in files[listed[0]].decode()

    def run(*arguments):
        return asyncio.to_thread(programs.harken, *arguments)

    inspected = (await run("inspect", "out.zip", "--strict")).stdout
    assert [name for name in ("band", kept, disabled, found.id) if name not in inspected] == []
    assert "band" in (await run("label", "out/samples", "--model", forest_file)).stdout
    await run("train", "out/takes/_con", "-o", "again.harken")
    assert list(load_model("again.harken").labels) == ["@flick"]


async def test_one_who_never_sent_has_an_archive_and_one_who_is_not_known_has_none():
    async with running() as client:
        assert (await client.http.get("/v1/archive?wearer=anna")).status_code == 404
        assert "is known" in (await command(client, "archive", "anna", status=2)).stderr
        await command(client, "wearers", "add", "../anna")
        await command(client, "archive", "--wearer", "../anna")
        assert "exists" in (await command(client, "archive", "../anna", status=2)).stderr
    with zipfile.ZipFile("harken-___anna.zip") as saved:
        assert json.loads(saved.read("events.json")) == {"events": []}


async def test_samples_that_have_outlasted_the_events_are_still_handed_over():
    async with running(streams={"anna": {"record": True}}) as client:
        await client.play(session(("rest", 1)))
        await client.daemon.history.erase("anna")
        assert (await client.get("wearers"))["wearers"] == []
        files = await archive_of(client, "anna")
    assert len(files["samples/anna_1970-01-01T000000Z.csv"].splitlines()) == 1 + 50


@pytest.mark.parametrize("cause", ["fault", "erasure"])
async def test_an_archive_that_is_interrupted_does_not_pass_for_whole(cause, monkeypatch, caplog):
    async def interrupted(*_):
        if cause == "fault":
            raise ServiceError("the disk has gone")
        await client.do("DELETE", "wearers/anna")
        return []

    async def fetch():
        async with client.http.stream("GET", "/v1/archive?wearer=anna") as answer:
            async for piece in answer.aiter_bytes():
                got.write(piece)

    async with running() as client:
        monkeypatch.setattr(client.daemon.kept_samples, "sessions", interrupted)
        await client.do("PUT", "wearers/anna", {})
        with pytest.raises(httpx.RemoteProtocolError), Path("got.zip").open("wb") as got:
            await fetch()
        assert Path("got.zip").stat().st_size
        assert not zipfile.is_zipfile("got.zip")
        await client.do("PUT", "wearers/anna", {})
        failed = await command(client, "archive", "anna", "-o", "a.zip", status=1)
    assert "cut off" in failed.stderr
    assert list(Path().glob("*a.zip")) == []
    assert {"fault": "the disk has gone", "erasure": "erased meanwhile"}[cause] in caplog.text


def test_the_client_keeps_no_archive_that_a_proxy_ended_after_a_model(model_file, monkeypatch):
    def save(_, __, file, **___):
        file.write(b"PK\3\4 the files before it" + model_file.read_bytes())

    monkeypatch.setattr(Connection, "save", save)
    Path("a.zip").write_text("an earlier one")
    with pytest.raises(harken.HarkenError, match="cut off"):
        harken.Client().archive("anna", "a.zip")
    assert Path("a.zip").read_text() == "an earlier one"


async def test_an_endless_archive_comes_at_once_and_stops_when_its_reader_leaves(monkeypatch):
    async def endless(_):
        try:
            while True:
                yield np.random.default_rng().bytes(2**16)
        finally:
            stopped.set()

    stopped = asyncio.Event()
    monkeypatch.setattr(archive.Archive, "_events", endless)
    async with running() as client:
        await client.do("PUT", "wearers/anna", {})
        async with client.http.stream("GET", "/v1/archive?wearer=anna") as answer:
            pieces = answer.aiter_bytes(2**20)
            assert (await anext(pieces)).startswith(b"PK")
        await until(stopped.is_set)
