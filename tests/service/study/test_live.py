"""A daemon's table of days, and its report."""

import asyncio
import csv
from pathlib import Path

import numpy as np
import pytest

import harken
from harken.api import days as days_api
from harken.streams.settings import StreamSettings
from harken_drivers import Recording, read_recordings
from tests.support import programs
from tests.support.announcements import a_set, activity, send
from tests.support.daemon import LAN, client_of, running
from tests.support.movements import CHANNELS, save

NOON_S = 1_774_699_200
DATE = {"date": "2026-03-28", "timezone": "UTC"}
MEASURES = ("enmo_mg", "mvpa_min", "sleep_min")


def figures(row, *columns):
    return [row[column] for column in columns]


def bouncing(name, start_s, seconds, peak_g):
    """Return acceleration whose ENMO is the peak over pi."""
    times = start_s + np.arange(25 * seconds) / 25
    values = np.zeros((len(times), 3), np.float32)
    values[:, 2] = 9.80665 * (1 + peak_g * np.sin(2 * np.pi * (times - start_s)))
    return Recording(name=name, times=times, values=values, channels=CHANNELS[:3])


async def test_with_no_samples_the_bouts_give_the_time_and_the_measures_are_empty():
    streams = {"watch": StreamSettings(wearer="anna", timezone="Asia/Tokyo")}
    async with running("everyday", streams=streams) as client:
        await client.do("PUT", "wearers/bo", {})
        midnight_s = NOON_S + 3 * 3600
        put_down = activity("not_worn", midnight_s - 900, 600, traits=["not_worn", "rest"])
        send(client, put_down, activity("walking", midnight_s - 300, 900, 2))
        ask = harken.Client(f"http://{client.address}").days
        first, second, *bos = await asyncio.to_thread(ask, date="2026-03-28", until="2026-03-29")
        assert (await client.get("days", wearer="anna", date="2026-03-29"))["days"] == [second]
        lenient = await client.get("days", wearer="anna", date="2026-03-29", valid_hours=0.1)
        stored = (await client.get("study"))["dates"]
    columns = ("date", "recorded_min", "worn_min", "valid", "steps", "sets", *MEASURES)
    assert figures(first, *columns) == ["2026-03-28", 15, 5, False, 600, None, None, None, None]
    assert figures(second, *columns) == ["2026-03-29", 10, 10, False, 1200, None, None, None, None]
    assert lenient["days"][0]["valid"]
    assert [figures(row, "wearer", "recorded_min", "steps") for row in bos] == [["bo", 0, None]] * 2
    assert stored == {"anna": ["2026-03-28", "2026-03-29"], "bo": []}


@pytest.mark.usefixtures("either_backend")
async def test_kept_samples_are_measured_once_across_noon_and_two_streams():
    kept = StreamSettings(wearer="anna", record=True)
    async with running(streams={"watch": kept, "phone": kept}) as client:
        await client.play(bouncing("watch", NOON_S - 60, 120, 0.6))
        await client.play(bouncing("phone", NOON_S, 30, 0.1))
        (row,) = (await client.get("days", **DATE))["days"]
        (strict,) = (await client.get("days", **DATE, mvpa_mg=300))["days"]
        assert (await client.get("study", timezone="UTC"))["dates"] == {"anna": [DATE["date"]]}
    assert figures(row, "recorded_min", "worn_min", "mvpa_min", "steps") == [2, 2, 2, None]
    assert row["enmo_mg"] == pytest.approx(600 / np.pi, rel=0.01)
    assert strict["mvpa_min"] == 0


async def test_a_narrow_token_gets_rows_of_its_own_alone():
    streams = {name: StreamSettings(wearer="anna") for name in ("phone", "watch")}
    async with running(**LAN, streams=streams) as owner, client_of(owner.address) as holder:
        send(owner, a_set("curl", NOON_S, 3, stream="phone"), a_set("row", NOON_S, 9, stream="bo"))
        code = (await owner.do("POST", "pairings", {"stream": "phone"}))["url"].partition("#")[2]
        paired = await owner.do("POST", "pairings/redeem", {"code": code})
        send(owner, a_set("curl", NOON_S + 60, 4, stream="phone"), a_set("curl", NOON_S + 90, 5))

        async def seen_by(token, **query):
            holder.http.headers["authorization"] = f"Bearer {token['token']}"
            rows = (await holder.get("days", **DATE, **query))["days"]
            return {row["wearer"]: row["repetitions"] for row in rows}

        assert await seen_by(await owner.token("read")) == {"anna": 12, "bo": 9}
        assert await seen_by(await owner.token("read", wearer="anna")) == {"anna": 12}
        assert await seen_by(watch := await owner.token("read", stream="watch")) == {"anna": 5}
        assert await seen_by(watch, wearer="bo") == {}
        assert await seen_by(paired) == {"anna": 4}


async def test_too_many_days_or_rows_and_wrong_thresholds_are_refused(monkeypatch):
    monkeypatch.setattr(days_api, "_MOST_ROWS", 2)
    async with running() as client:
        await client.do("PUT", "wearers/bo", {})
        for query, why in [
            ({"until": "2027-01-01"}, "93 is the most"),
            ({"until": "2026-03-30"}, "3 rows"),
            ({"until": "2026-03-27"}, "is before"),
            ({"valid_hours": 25}, "24 or less"),
        ]:
            answer = await client.http.get("/v1/days", params=DATE | query)
            assert (answer.status_code, why in answer.text) == (400, True)


def a_short_day():
    """Return a real walk and two real sets, with midnight in the walk."""
    gym = programs.shared("data/apple_gym")
    files = [programs.shared("data/wisdm_watch/s1610_walking.csv.gz")]
    files += [*gym.glob("s1_231224_idbc_*_s1_r11_*"), *gym.glob("s1_011224_cgcr_*_s1_r16_*")]
    values = []
    for (part,) in map(read_recordings, files):
        times = np.arange(part.times[0], part.times[-1], 1 / 25)
        values.append(np.column_stack([np.interp(times, part.times, v) for v in part.values.T[:3]]))
    values = np.concatenate(values).astype(np.float32)
    times = NOON_S + 12 * 3600 - 40 + np.arange(len(values)) / 25
    return Recording(name="anna", times=times, values=values, channels=CHANNELS[:3])


def table(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


async def test_a_day_that_was_sent_live_and_the_same_day_as_a_file_give_the_same_report():
    (day,) = read_recordings(save(a_short_day(), Path("anna.csv")))
    report = ("report", "--timezone", "UTC", "-o")
    async with running("everyday", "reps", streams={"anna": StreamSettings(record=True)}) as client:
        await client.play(day)
        await client.do("POST", "streams/anna/end")
        await asyncio.to_thread(programs.harken, *report, "live", "--port", client.port)
    await asyncio.to_thread(programs.harken, *report, "file", "anna.csv")

    for name in ("bouts.csv", "sets.csv"):
        assert table(f"live/{name}") == table(f"file/{name}")
    before, after = table("live/days.csv")
    assert [before, after] == table("file/days.csv")
    assert min(int(before["steps"]), int(after["steps"])) > 40
    assert (after["sets"], bool(after["enmo_mg"])) == ("2", True)
    assert Path("live/anna.html").exists()


@pytest.mark.parametrize(
    ("arguments", "why"),
    [(["--model", "reps"], "--model is for files"), ([".", "--wearer", "bo"], "--wearer is for a")],
)
def test_a_flag_that_cannot_apply_is_refused(arguments, why):
    assert why in programs.harken("report", "-o", "out", *arguments, status=2).stderr
