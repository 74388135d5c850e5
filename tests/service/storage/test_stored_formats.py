"""What each release stored opens whole. The fixtures are never made again."""

import json
import math
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from harken.settings import load_settings
from harken.storage import database, tombstones
from harken_models import load_model
from tests.fixtures.make import labels_of
from tests.support.daemon import running
from tests.support.paths import FIXTURES

RELEASES = sorted(FIXTURES.glob("format-*"))
every_release = pytest.mark.parametrize("fixture", RELEASES, ids=lambda path: path.name)


@every_release
def test_its_models_give_the_labels_that_they_gave(fixture):
    for name, labels in json.loads((fixture / "labels.json").read_text()).items():
        assert labels_of(fixture / name) == labels != []


@every_release
async def test_its_data_folder_opens(fixture, caplog):
    shutil.copytree(fixture / "data", "data")
    async with running(history_days=1e6) as client:
        day = await client.get("summary", wearer="anna", date="2023-11-14")
        assert (day["timezone"], day["totals"][0]["repetitions"] > 10) == ("Europe/Rome", True)
        counted = [bout["count"] for bout in day["bouts"]]
        assert counted == [row["repetitions"] for row in day["sets"]] != []
        for kind in ("takes", "discoveries"):
            (found,) = (await client.get(kind))[kind]
            assert (await client.get(f"{kind}/{found['id']}/signal"))["channels"]["acc_x"]
        assert len((await client.get("models/arm"))["labels"]) == 3
        assert len((await client.do("POST", "models/arm/versions/1/restore"))["labels"]) == 2
        assert {job["state"] for job in (await client.get("jobs"))["jobs"]} == {"done"}
        assert "watch" in [token["name"] for token in (await client.get("tokens"))["tokens"]]
        assert (await client.get("status"))["sources"][0]["url"] == "xbus:///dev/ttyUSB99"
    assert "left out" not in caplog.text


@every_release
def test_its_configuration_is_read(fixture):
    settings = load_settings(fixture / "harken.toml")
    assert (settings.port, settings.streams["anna"].axes) == (8750, "-x,-y,z")


@every_release
def test_its_database_is_copied_before_a_migration(fixture, monkeypatch):
    monkeypatch.setattr(database, "MIGRATIONS", (*database.MIGRATIONS, "DELETE FROM events"))
    shutil.copy(fixture / "data" / "harken.db", "harken.db")
    database.Database(Path("harken.db")).close()
    counts = []
    for path in (*Path().glob("harken.v*.db"), "harken.db"):
        with closing(sqlite3.connect(path)) as opened:
            counts += opened.execute("SELECT count(*) > 0 FROM events").fetchone()
    assert counts == [1, 0]


@pytest.mark.parametrize("fixture", RELEASES[1:], ids=lambda path: path.name)
async def test_what_format_2_added_opens(fixture):
    assert load_model(fixture / "match.harken").summary()["leniency"]["curl"] == 0.7
    assert len(load_model(fixture / "fallback.harken").summary()["required_channels"]) == 3
    assert load_model(fixture / "steps.harken").counts_steps
    assert load_settings(fixture / "harken.toml").streams["anna"].acc_unit == "16384"
    shutil.copytree(fixture / "data", "data")
    async with running(history_days=1e6, recording_days=36_500) as client:
        first_set = (await client.get("summary", wearer="anna", date="2023-11-14"))["sets"][0]
        assert (first_set["repetitions"], first_set["corrected"]) == (12, True)
        kept = await client.http.get("/v1/streams/anna/recording")
        assert len(kept.text.splitlines()) == 1 + 57 * 50
        tokens = (await client.get("tokens"))["tokens"]
        assert "phone" in [token["wearer"] for token in tokens]


@pytest.mark.parametrize("fixture", RELEASES[2:], ids=lambda path: path.name)
async def test_what_format_3_added_opens(fixture, monkeypatch):
    steps = load_model(fixture / "steps.harken")
    assert (steps.stillness.label, steps.steps_every_s) == ("curl", 2)
    assert steps.traits["shake"] == load_model("everyday").traits["walking"] != ()
    said = json.loads((fixture / "labels.json").read_text())
    assert (said["match.harken"][-1], set(said["poses.harken"])) == ("both", {"spread", "fist"})

    monkeypatch.setattr(tombstones, "KEPT_S", math.inf)
    shutil.copytree(fixture / "data", "data")
    async with running(history_days=1e6) as client:
        assert (await client.get("summary", wearer="bo"))["timezone"] == "Asia/Tokyo"
        tokens = {token["name"]: token for token in (await client.get("tokens"))["tokens"]}
        assert (tokens["bo"]["wearer"], tokens["bo"]["expires"]) == ("bo", 1e10)
        assert client.daemon.tombstones.has("cy")
        assert not (await client.get("models/spare"))["enabled"]

        (listed,) = (await client.get("labellings"))["labellings"]
        path = f"labellings/{listed['id']}"
        assert [span["label"] for span in (await client.get(path))["spans"]] == ["wave"]
        assert (await client.http.get(f"/v1/{path}/samples")).is_success

        await client.do("POST", "models/gestures/versions/1/restore", wearer="bo")
        (take,) = (await client.get("takes", wearer="bo"))["takes"]
        assert (await client.get(f"takes/{take['id']}/signal"))["channels"]["acc_x"]
