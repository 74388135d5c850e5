"""The table of sets, its corrections, and teaching from them."""

import asyncio
import contextlib
import csv
import dataclasses
import datetime as dt
import re
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from playwright.async_api import expect

import harken
from harken.backup import back_up
from harken.storage.folder import DataFolder
from harken.streams.settings import StreamSettings
from harken.wearers import corrections, recent_sets
from harken.wearers.daily_log import summarise
from harken.wearers.day import Day
from harken.wearers.today import DaySoFar
from harken_models import save_model
from tests.support import programs
from tests.support.announcements import a_set, send
from tests.support.browser import check_with_axe, page_of
from tests.support.daemon import running
from tests.support.movements import session
from tests.support.programs import until

MIDNIGHT_S = dt.datetime(2026, 3, 28, tzinfo=ZoneInfo("Europe/Rome")).timestamp()
NOON_S = MIDNIGHT_S + 12 * 3600
DAY = Day.at(NOON_S, "Europe/Rome")
ANNA = StreamSettings(wearer="anna", timezone="Europe/Rome")
STREAMS = {"watch": ANNA}


def table_of(*sets):
    rows = summarise("anna", DAY, [event for events in sets for event in events]).sets
    return [(row.label, row.repetitions, row.rest_s) for row in rows]


def counts(rows):
    return [(row["label"], row["repetitions"]) for row in rows]


async def day_of(client, date="2026-03-28", **query):
    return await client.get("summary", wearer="anna", date=date, **query)


async def command(client, *words, **options):
    return await asyncio.to_thread(programs.harken, *words, "--port", client.port, **options)


async def perform(client, label, start_s=NOON_S):
    """Do a set, and return its row once it has ended."""
    await client.play(session((label, 24), ("rest", 20), name="watch", start_s=start_s))

    async def ended():
        rows = [row for row in (await day_of(client))["sets"] if row["start"] > start_s - 1]
        return rows and rows[0]["final"] and rows[0]

    return await until(ended)


def test_a_set_counts_under_its_final_label_alone():
    events = a_set("curl", NOON_S, 10, at_first="press")
    summary, so_far = summarise("anna", DAY, events), DaySoFar("anna", DAY)
    for rows in (summary.sets, summary.timeline, summary.totals):
        assert [(row.label, row.repetitions) for row in rows] == [("curl", 10)]
    for event in events:
        so_far.add(event)
        so_far.update()
    assert so_far.figures == {("exercises", "curl"): 20_000, (None, "curl"): 20_000}


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([("curl", 1, 19)], [("curl", 19, None)]),
        ([("unknown", 1, 19)], [("exercise", 20, None)]),
        ([("curl", 0, 10), ("press", 20, 10)], [("curl", 10, None), ("press", 10, 0)]),
        ([("curl", 10, 3)], [("curl", 20, None)]),
        ([("curl", 39, 10)], [("exercise", 20, None), ("curl", 10, 0)]),
    ],
)
def test_a_set_that_two_models_count_is_listed_once(others, expected):
    named = [a_set(label, NOON_S + after_s, count) for label, after_s, count in others]
    assert table_of(a_set("exercise", NOON_S, 20, "reps"), *named) == expected


def test_rest_is_since_the_previous_set_of_the_day_on_any_stream():
    rows = table_of(
        a_set("late", MIDNIGHT_S - 60, 5),
        a_set("first", MIDNIGHT_S + 10, 5),
        a_set("left", MIDNIGHT_S + 80, 5),
        a_set("right", MIDNIGHT_S + 81, 5, stream="other"),
        a_set("noon", NOON_S, 5),
    )
    assert rows == [("first", 5, None), ("left", 5, 60), ("right", 5, 61), ("noon", 5, None)]


async def test_a_range_of_days_in_the_api_the_commands_and_the_csv():
    async with running(streams=STREAMS) as client:
        send(client, a_set("curl", NOON_S, 3), a_set("=1+1", NOON_S + 66, 4, is_old=True))
        send(client, a_set("curl", NOON_S + 9 * 86_400, 5))
        async with contextlib.aclosing(harken.connect(client.address, after=0)) as events:
            gesture, activity = await anext(events), await anext(events)
        assert (gesture.range_deg, activity.tempo_s, activity.range_deg) == (81, 2.1, 85)

        summary = await day_of(client, until="2026-06-28")
        assert counts(summary["totals"]) == [("curl", 8), ("=1+1", 4)]
        names = ("date", "clock", "tempo_s", "rest_s", "range_deg", "ranges_deg")
        assert [[row[name] for name in names] for row in summary["sets"]] == [
            ["2026-03-28", "12:00:00", 2.1, None, 85, [81, 82, 83]],
            ["2026-03-28", "12:01:06", 2, 60, None, []],
            ["2026-04-06", "13:00:00", 2.1, None, 85, [81, 82, 83, 84, 85]],
        ]
        for last, fault in (("2026-06-29", "93"), ("2998-01-01", "93"), ("2026-03-27", "before")):
            answer = await client.http.get(f"/v1/summary?date=2026-03-28&until={last}")
            assert (answer.status_code, fault in answer.text) == (400, True)

        days = ["--date", "2026-03-28", "--until", "2026-04-06"]
        text = (await command(client, "log", *days)).stdout
        assert "2026-04-06 13:00:00  curl" in text
        assert re.search(r"12:01:06 +=1\+1 +4 +2.0 s +60 s +watch", text)
        assert (await command(client, "sets", "list", *days)).stdout in text
        lines = (await command(client, "log", "--csv", *days)).stdout.splitlines()
    assert lines[0].startswith("row,type,model,label,seconds,repetitions,stream,start,end,steps,")
    rows = list(csv.DictReader(lines))
    assert [row["row"] for row in rows] == ["total"] * 2 + sorted(["timeline", "set", "bout"] * 3)[
        ::-1
    ]
    assert (rows[-6]["ranges_deg"], rows[-2]["label"]) == ("81 82 83", "'=1+1")


@pytest.mark.parametrize(("count", "shares"), [(12, [4, 8]), (3, [3, 0])])
async def test_a_corrected_count_is_shared_at_midnight(count, shares):
    async with running(streams=STREAMS) as client:
        send(client, a_set("curl", MIDNIGHT_S - 9, 10))
        (row,) = (await day_of(client, "2026-03-27"))["sets"]
        await client.do("PATCH", f"sets/{row['id']}", {"label": "press", "count": count})
        both = await day_of(client, "2026-03-27", until="2026-03-28")
    assert counts(both["timeline"]) == [("press", share) for share in shares]
    assert counts(both["sets"]) == counts(both["totals"]) == [("press", count)]


async def test_corrections_are_checked_bounded_backed_up_and_undone(monkeypatch):
    monkeypatch.setattr(corrections, "MOST_CORRECTIONS", 1)
    async with running(streams=STREAMS) as client:
        send(client, a_set("exercise", NOON_S, 10, "reps"), a_set("curl", NOON_S + 60, 5))
        first, second = [row["id"] for row in (await day_of(client))["sets"]]
        await command(client, "sets", "correct", first, "--count", 8)
        for set_id, body, status in (
            *((first, body, 422) for body in ({}, {"count": -1}, {"count": True}, {"label": ""})),
            (first, {"label": "unknown"}, 422),
            (first, {"teach": True}, 400),
            (first, {"label": "gone", "teach": True}, 400),
            (second, {"count": 1}, 429),
            ("nonsense", {"count": 1}, 404),
            (f"99999999999-{first.partition('-')[2]}", {"count": 1}, 404),
        ):
            answer = await client.http.patch(f"/v1/sets/{set_id}", json=body)
            assert answer.status_code == status, body
        send(client, a_set("row", NOON_S + 1, 9))  # a model that names it comes late
        assert counts((await day_of(client))["sets"]) == [("row", 8), ("curl", 5)]
        await asyncio.to_thread(back_up, DataFolder(Path("data")), Path("copy"))
    async with running(streams=STREAMS, data=Path("copy")) as client:
        row = (await day_of(client))["sets"][0]
        assert (row["repetitions"], row["tempo_s"], row["corrected"]) == (8, 2.25, True)
        await command(client, "sets", "correct", row["id"], "--undo")
        row = (await day_of(client))["sets"][0]
        assert (row["repetitions"], row["corrected"]) == (9, False)


async def test_a_correction_expires_with_its_set():
    async with running(streams=STREAMS) as client:
        send(client, a_set("curl", MIDNIGHT_S - 1000 * 86_400, 5))
        date = str(DAY.date - dt.timedelta(days=1000))
        (row,) = (await day_of(client, date))["sets"]
        await client.do("PATCH", f"sets/{row['id']}", {"count": 6})
        await client.daemon.corrections._expire()
        assert list(Path("data/corrections").iterdir()), "an old set that came lately is kept"
    async with running(streams=STREAMS, history_days=1e-6):
        await until(lambda: not list(Path("data/corrections").iterdir()))


@pytest.mark.usefixtures("either_backend")
async def test_a_correction_shows_on_every_node_teaches_and_is_erased(model_file):
    async with (
        running(model_file, streams=STREAMS) as client,
        contextlib.AsyncExitStack() as stack,
    ):
        other = client
        if client.daemon.settings.cluster:
            node = running(role="api", data=Path("other"), streams=STREAMS)
            other = await stack.enter_async_context(node)
        row, sent = await perform(client, "curl"), await client.events(type="activity")
        change = {"label": "hammer", "count": 20, "teach": True}
        job = (await other.do("PATCH", f"sets/{row['id']}", change))["job"]
        assert (job := await other.outcome(job))["state"] == "done", job
        (take,) = (await client.get("takes"))["takes"]
        facts = [take[name] for name in ("wearer", "label", "model", "origin", "kind")]
        assert facts == ["anna", "hammer", "moves", "correction", "exercise"]
        assert take["seconds"] == pytest.approx(row["end"] - row["start"], abs=0.5)
        assert "hammer" in (await other.get("models/moves", wearer="anna"))["labels"]
        summary = await day_of(client)
        for part in ("sets", "timeline", "totals"):
            assert counts(summary[part]) == [("hammer", 20)]
        assert await client.events(type="activity") == sent

        await other.do("DELETE", "wearers/anna")
        for daemon in (client.daemon, other.daemon):
            await until(lambda d=daemon: not (d.recent_sets.size_bytes or [*d.corrections.records]))


async def test_a_set_of_reps_teaches_exercises_and_a_second_name_replaces_the_first(model):
    save_model(dataclasses.replace(model, traits={"wave": ("general",)}), Path("reps.harken"))
    async with running("reps.harken", streams=STREAMS) as client:
        row = await perform(client, "curl")
        for label in ("slip", "hammer"):
            done = await command(client, "sets", "correct", row["id"], "--label", label, "--teach")
        assert "exercises knows 1 label for anna" in done.stdout
        takes = (await client.get("takes"))["takes"]
        assert [(take["label"], take["model"]) for take in takes] == [("hammer", "exercises")]


async def test_the_samples_held_are_bounded_in_number_bytes_and_age(model_file, monkeypatch):
    monkeypatch.setattr(recent_sets, "MOST_OF_A_WEARER", 1)
    async with running(model_file, streams=STREAMS) as client:
        held = client.daemon.recent_sets
        first, second = [await perform(client, "curl", NOON_S + 44 * n) for n in range(2)]
        await held.samples(second["id"])
        answer = await client.http.patch(f"/v1/sets/{first['id']}", json={"teach": True})
        assert "samples of that set are gone" in answer.text

        monkeypatch.setattr(recent_sets, "MOST_OF_A_WEARER", 10)
        monkeypatch.setattr(recent_sets, "MOST_BYTES", most := 1.5 * held.size_bytes)
        await held.samples((await perform(client, "curl", NOON_S + 88))["id"])
        assert 0 < held.size_bytes < most
        assert "1 sets were dropped" in str((await client.get("status"))["warnings"])

        monkeypatch.setattr(recent_sets, "KEPT_S", 0)
        await until(lambda: held.size_bytes == 0)


async def test_the_day_view_lists_a_range_of_sets_and_corrects_one():
    async with running(streams=STREAMS) as client:
        send(client, a_set("curl", NOON_S, 10), a_set("exercise", NOON_S + 95, 8, "reps"))
        send(client, a_set("curl", NOON_S + 86_400, 12))
        async with page_of(client, "#day", excused="400", locale="en-US") as page:
            rows = page.get_by_role("group", name="Sets").locator("tbody tr")
            await page.get_by_label("Date").fill("2026-03-28")
            await expect(rows).to_have_count(2)
            await page.get_by_label("Until").fill("2026-03-29")
            await expect(rows).to_have_count(3)
            await rows.nth(1).get_by_role("button").click()
            await page.get_by_role("combobox", name="Exercise").fill("<b>row")
            await page.get_by_role("spinbutton", name="Repetitions").fill("4")
            await page.get_by_label("Teach from this set").check()
            await page.get_by_role("button", name="Save").click()
            await expect(page.locator("form")).to_contain_text("samples of that set are gone")
            await check_with_axe(page)
            await page.get_by_label("Teach from this set").uncheck()
            await page.get_by_role("button", name="Save").click()
            cells = ["Sat, Mar 28, 12:01", "<b>rowcorrected", "4", "4.0 s", "1 min 15 s", "85°"]
            await expect(rows.nth(1).get_by_role("cell")).to_have_text([*cells, "Correct"])
            await expect(rows.nth(1).get_by_role("button")).to_be_focused()
            await page.set_viewport_size({"width": 360, "height": 700})
            await check_with_axe(page)
