"""What each release stored opens whole. The fixtures are never made again."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from harken.settings import load_settings
from harken.storage import database
from harken_drivers import read_recordings
from harken_models import Recogniser, load_model
from tests.support.daemon import running
from tests.support.paths import FIXTURES

pytestmark = pytest.mark.parametrize(
    "fixture", sorted(FIXTURES.glob("format-*")), ids=lambda p: p.name
)


def test_its_models_give_the_labels_that_they_gave(fixture):
    (recording,) = read_recordings(fixture / "recording.csv")
    for name, labels in json.loads((fixture / "labels.json").read_text()).items():
        recogniser = Recogniser(load_model(fixture / name))
        events = recogniser.push(recording.times, recording.values, recording.channels)
        assert [event.label for event in events + recogniser.finish()] == labels != []


async def test_its_data_folder_opens(fixture, caplog):
    shutil.copytree(fixture / "data", "data")
    async with running(history_days=1e6) as client:
        day = await client.get("summary", date="2023-11-14")
        assert (day["timezone"], day["totals"][0]["repetitions"] > 10) == ("Europe/Rome", True)
        for kind in ("takes", "discoveries"):
            (found,) = (await client.get(kind))[kind]
            assert (await client.get(f"{kind}/{found['id']}/signal"))["channels"]["acc_x"]
        assert len((await client.get("models/arm"))["labels"]) == 3
        assert len((await client.do("POST", "models/arm/versions/1/restore"))["labels"]) == 2
        assert [job["state"] for job in (await client.get("jobs"))["jobs"]] == ["done"]
        assert [token["name"] for token in (await client.get("tokens"))["tokens"]] == ["watch"]
        assert (await client.get("status"))["sources"][0]["url"] == "xbus:///dev/ttyUSB99"
    assert "left out" not in caplog.text


def test_its_configuration_is_read(fixture):
    settings = load_settings(fixture / "harken.toml")
    assert (settings.port, settings.streams["anna"].axes) == (8750, "-x,-y,z")


def test_its_database_is_copied_before_a_migration(fixture, monkeypatch):
    monkeypatch.setattr(database, "MIGRATIONS", (*database.MIGRATIONS, "DELETE FROM events"))
    shutil.copy(fixture / "data" / "harken.db", "harken.db")
    database.Database(Path("harken.db")).close()
    counts = []
    for path in (*Path().glob("harken.v*.db"), "harken.db"):
        with closing(sqlite3.connect(path)) as opened:
            counts += opened.execute("SELECT count(*) > 0 FROM events").fetchone()
    assert counts == [1, 0]
