"""Taught gestures on a running daemon: filing, dials, counter-examples and restarts."""

import asyncio
import json
from dataclasses import replace

import pytest
from playwright.async_api import expect

from harken_drivers.recordings import LabelSpan
from harken_models import save_model, train
from tests.support.browser import check_with_axe, page_of
from tests.support.daemon import running
from tests.support.movements import gestures, near_miss, session
from tests.support.programs import harken, until

pytestmark = pytest.mark.usefixtures("quick_silence")


def tightly_cut(label):
    take = gestures(label)
    times, values = take.times[100:-100], take.values[100:-100]
    return replace(
        take, times=times, values=values, labels=(LabelSpan(2, times[-1] + 0.02, label),)
    )


async def teach(client, *takes, **order):
    for take in takes:
        await client.upload(take)
    job = await client.outcome(await client.do("POST", "jobs", {"model": "gestures"} | order))
    assert job["state"] == "done", job


async def heard(client, recording, start_s):
    """Play a movement and then a known gesture, which shows that all before it has been judged."""
    await client.play(recording.starting_at(start_s))
    await client.play(gestures("shake").starting_at(start_s + 20))

    async def look():
        found = [
            e["label"] for e in await client.events(since=start_s, type="gesture", model="gestures")
        ]
        return found[-1:] == ["shake"] and found

    return (await until(look))[:-1]


@pytest.mark.parametrize("everyone", [False, True])
async def test_one_tight_take_is_a_model_that_outlasts_a_restart(forest_file, everyone):
    async with running(forest_file) as client:
        take = await client.upload(tightly_cut("stir"))
        assert (take["model"], take["kind"], take["warnings"]) == ("gestures", "gesture", [])
        await teach(client, everyone=everyone)
    async with running(forest_file) as client:
        await client.play(gestures("sweep", "stir", seed=1))
        assert [event["label"] for event in await client.events(model="gestures")] == ["stir"]
        assert (await client.get("models/gestures", wearer="anna"))["segmenter"] == "match"
        await client.do("PATCH", "streams/anna", {"models": ["moves"]})
        assert (await client.stream("anna"))["models"] == ["moves"]


async def test_a_taught_version_of_another_model_runs_only_where_that_does(model_file):
    async with running(model_file) as client:
        await client.upload(session(("stir", 15)), model="moves")
        await teach(client, model="moves")
    async with running("shoulder") as client:
        assert [model["name"] for model in (await client.get("models"))["models"]] == ["shoulder"]


async def test_a_job_still_finds_the_takes_that_the_first_release_would_have_filed_there():
    async with running() as client:
        filed = [await client.upload(tightly_cut(label)) for label in ("curl", "stir")]
        assert {(take["model"], take["also_for"]) for take in filed} == {("gestures", "activities")}
        await teach(client, model="activities")
        model = await client.get("models/activities", wearer="anna")
        assert (model["labels"], model["segmenter"]) == (["curl", "stir"], "window")


async def test_the_kind_can_be_given():
    async with running() as client:
        take = await client.upload(gestures("stir"), kind="activity")
        assert (take["model"], take["kind"], take["also_for"]) == ("activities", "activity", None)


@pytest.mark.usefixtures("either_backend")
async def test_a_dial_works_at_once_and_outlasts_training_and_a_restart():
    async with running() as client:
        await teach(client, gestures("wave"), gestures("shake"))
        assert await heard(client, near_miss(0.53), 0) == ["wave"]
        await asyncio.to_thread(harken, "gestures", "dial", "wave", 0, "--port", client.port)
        await client.runs_latest_models("anna")
        assert await heard(client, near_miss(0.53), 100) == []
        assert await heard(client, gestures("wave", seed=1), 200) == ["wave"]
        assert len((await client.get("jobs"))["jobs"]) == 1
        await teach(client, gestures("curl"))
    async with running() as client:
        listed = await asyncio.to_thread(
            harken, "gestures", "list", "--json", "--port", client.port
        )
    dials = {each["label"]: each["leniency"] for each in json.loads(listed.stdout)}
    assert dials == {"curl": 0.5, "shake": 0.5, "wave": 0}


async def test_a_wearers_dial_on_a_shared_file_is_theirs_alone(model_file):
    save_model(train([gestures("wave", "shake")]), "flicks.harken")
    async with running("flicks.harken", model_file) as client:
        await client.do("PATCH", "models/flicks", {"leniency": {"wave": 1}}, wearer="anna")
        await client.do("PATCH", "models/flicks", {"leniency": {"shake": 0}})
        for name, label, cause in (("moves", "wave", "has dials"), ("flicks", "x", "none of")):
            answer = await client.http.patch(f"/v1/models/{name}", json={"leniency": {label: 1}})
            assert (answer.status_code // 100, cause in answer.json()["detail"]) == (4, True)
    async with running("flicks.harken") as client:
        dials = [(await client.get("models/flicks", wearer=w))["leniency"] for w in ("anna", "bo")]
    assert dials == [{"shake": 0.5, "wave": 1}, {"shake": 0, "wave": 0.5}]


@pytest.mark.usefixtures("either_backend")
async def test_that_was_not_it_turns_a_false_event_into_a_counter_example():
    async with running() as client:
        await teach(client, gestures("wave"), gestures("shake"))
        await client.play(near_miss(0.5))
        (false,) = await until(lambda: client.events(type="gesture"))
        done = await asyncio.to_thread(harken, "gestures", "not-it", "--port", client.port)
        assert "no longer takes that movement for wave" in done.stdout
        await client.runs_latest_models("anna")
        again = await client.http.post("/v1/takes/counter-example", json={"stream": "anna"})
        assert again.json()["detail"] == "that movement no longer counts as wave"
        assert await heard(client, near_miss(0.5), 100) == []
        assert await heard(client, gestures("wave", seed=1), 200) == ["wave"]
        assert (await client.get("takes"))["takes"][-1]["labels"] == ["unknown"]
        for event, cause in ((false["id"], "samples are gone"), (10**9, "is no taught gesture")):
            order = {"stream": "anna", "event": event}
            answer = await client.http.post("/v1/takes/counter-example", json=order)
            assert cause in answer.json()["detail"]


async def test_the_dashboard_has_the_dial_and_refuses_a_false_gesture():
    async with running() as client:
        await teach(client, gestures("wave"), gestures("shake"))
        await client.play(session(("rest", 1)))
        async with page_of(client, "#models") as page:
            await page.get_by_label("Leniency of wave").fill("0.75")
            await until(lambda: client.daemon.models.of("anna")["gestures"].method.leniency)
            await check_with_axe(page)
            await page.get_by_role("navigation").get_by_role("link", name="Live").click()
            await client.play(near_miss(0.5).starting_at(1))
            await page.get_by_role("button", name="That was not wave").click()
            await expect(page.get_by_text("no longer counts as wave")).to_be_visible()
        model = await client.get("models/gestures", wearer="anna")
        assert model["leniency"] == {"shake": 0.5, "wave": 0.75}
