"""The dashboard in Chromium, against a real daemon."""

import contextlib
import re
import time
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.async_api import expect

from harken import simulation
from harken_drivers.simulators.playback import Playback
from harken_models import save_model, train
from tests.support.browser import button, check_with_axe, go, page_of, saved_by
from tests.support.daemon import running
from tests.support.movements import gestures, lifts, save, session, training_recordings
from tests.support.programs import until

HAS_INK = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
MARKUP = '<img src=x onerror="alert(1)">'

pytestmark = pytest.mark.usefixtures("quick_silence")


async def test_from_the_guide_to_a_live_label_and_the_day(model_file, quick_silence):
    playback = Playback(session(("curl", 40)), speed=10)
    async with simulation.xbus(playback) as url, running() as client, page_of(client) as page:
        await expect(page.get_by_text("--lan").first).to_be_visible()
        await button(page, "Switch on pocket").click()
        await expect(page.get_by_text("On", exact=True)).to_be_visible()
        await check_with_axe(page)
        await client.do("DELETE", "models/pocket")
        await go(page, "Models")
        await page.locator("input[type=file]").set_input_files(model_file)
        await page.get_by_text("What it mixes up").click()
        await check_with_axe(page)

        await go(page, "Connect")
        await page.get_by_label("Or a source's URL").fill(f"{url}&stream=anna")
        await page.keyboard.press("Enter")
        await expect(page.locator(".activity .name")).to_have_text("curl")
        await playback.finished.wait()
        await page.get_by_text("Why this label").click()
        curves = page.get_by_role("img", name="Turning z: the movement over its template")
        await until(lambda: curves.evaluate(HAS_INK))
        await expect(page.locator(".word.template").first).to_have_text(re.compile("^[a-z]{8,}$"))
        await expect(page.locator(".legend")).to_have_text("Acceleration in m/s²xyz")
        await check_with_axe(page)

        await client.do("DELETE", f"sources/{(await client.get('status'))['sources'][0]['id']}")
        quick_silence(client)
        await go(page, "Day")
        day = await client.get("summary", date=await until(page.get_by_label("Date").input_value))
        cells = (
            page.get_by_role("group", name="Totals").locator("tbody tr").first.get_by_role("cell")
        )
        total = day["totals"][0]
        await expect(cells).to_have_text(
            [total["label"], f"{int(total['seconds'] + 0.5)} s", str(total["repetitions"]), ""]
        )
        assert "total,activity,moves,curl" in (await saved_by(page, "Export CSV")).read_text()
        await check_with_axe(page)


async def test_one_answer_is_shown_and_unknown_hides_no_name(model_file):
    others = [recording for recording in training_recordings() if "curl" not in recording.name]
    save_model(train(others, method="sax", segment="window", validate=False), "others.harken")
    async with running("others.harken", model_file) as client, page_of(client, "#live") as page:
        await client.play(session(("curl", 20)))
        await client.stream("anna", lambda s: s["activities"].keys() == {"others", "moves"})
        assert (await client.stream("anna"))["activities"]["others"]["label"] == "unknown"
        await expect(page.locator(".activity .name")).to_have_text("curl")
        await expect(page.locator(".activity")).to_contain_text(re.compile(r"(1.9|2.0) s each"))


async def test_a_maker_teaches_two_gestures_and_sees_them_fire_on_a_dark_phone():
    phone = {"viewport": {"width": 390, "height": 750}, "color_scheme": "dark"}
    async with running() as client:
        await client.play(session(("rest", 1)))
        async with page_of(client, "#teach", **phone) as page:
            await page.get_by_label("What is it called?").fill("stir")
            await button(page, "Record").click()
            await expect(page.get_by_text("Go!")).to_be_visible()
            await client.play(gestures("stir").starting_at(1))
            rows = {name: page.get_by_role("listitem", name=name) for name in ("stir", "sweep")}
            await expect(rows["stir"]).to_contain_text("Learnt. Try it now")
            file = save(gestures("sweep"), Path("a.csv"))
            await page.locator("input[type=file]").set_input_files(file)
            await expect(rows["sweep"]).to_contain_text("Learnt. Try it now")
            await client.runs_latest_models("anna")
            plot = page.get_by_role("img", name="a take of stir")
            await plot.scroll_into_view_if_needed()
            await until(lambda: plot.evaluate(HAS_INK))

            await rows["stir"].get_by_label("Leniency of stir").fill("0.75")
            await until(
                lambda: (
                    client.daemon.models.of("anna")["gestures"].summary()["leniency"]["stir"]
                    == 0.75
                )
            )
            await client.runs_latest_models("anna")
            # The page's clock stands still, or a slow machine could miss the moment of a yes.
            await page.clock.set_fixed_time(time.time())
            for start_s, name in ((50, "stir"), (60, "sweep")):
                await client.play(gestures(name, seed=1).starting_at(start_s))
                await expect(rows[name].get_by_role("status")).to_have_text(f"Yes, that is {name}!")
                await expect(rows[name].get_by_role("meter")).to_have_attribute(
                    "aria-valuenow", "1.00"
                )
            await check_with_axe(page)
            await rows["stir"].get_by_text("Take of").click()
            await button(rows["stir"], "Delete").click()
            await button(page, "Delete take").click()
            await until(
                lambda: list(client.daemon.models.of("anna")["gestures"].labels) == ["sweep"]
            )
            await go(page, "Live")
            await expect(page.locator(".activity .name")).to_have_text("sweep")


async def test_a_therapist_teaches_an_exercise_and_prints_the_weeks_sets(quick_silence):
    noon_s = time.time() // 86_400 * 86_400 - 43_200
    async with running(streams={"anna": {"timezone": "UTC"}}) as client:
        await client.play(session(("rest", 1), start_s=noon_s - 4 * 86_400))
        async with page_of(client, "#teach") as page:
            await page.get_by_label("An exercise").check()
            await page.get_by_label("What is it called?").fill("raise")
            await button(page, "Record").click()
            await expect(page.get_by_text("Do one set")).to_be_visible()
            await client.play(lifts(("raise", 14)).starting_at(noon_s - 4 * 86_400 + 1))
            await expect(page.get_by_role("listitem", name="raise")).to_contain_text("Learnt")
            await client.runs_latest_models("anna")
            for days_ago, count, degrees in ((2, 6, 65), (0, 9, 80)):
                a_set = lifts(("raise", count), seed=1, degrees=degrees)
                await client.play(a_set.starting_at(noon_s - days_ago * 86_400))
            await expect(page.get_by_text("Yes, that is raise")).to_be_visible()
            quick_silence(client)

            await go(page, "Day")
            await button(page, "Show the week").click()
            figures = page.get_by_role("list", name="In figures").get_by_role("listitem")
            await expect(figures).to_have_text(
                [re.compile("active minute"), "2sets", "15repetitions"]
            )
            await expect(page.get_by_text(re.compile("Range from 6.° to (79|8.)°"))).to_be_visible()
            shown = 'import("/dashboard/lib/words.js").then((w) => [174, 179.7].map(w.degrees))'
            assert await page.evaluate(shown) == ["174°", "≥180°"]
            await check_with_axe(page)
            await page.evaluate("window.print = () => { document.title = 'printed' }; null")
            await button(page, "Print").click()
            await expect(page).to_have_title("printed")
            await page.emulate_media(media="print")
            await expect(page.get_by_role("button")).to_have_count(0)
            await expect(page.get_by_role("heading", name="anna:")).to_be_visible()
            await expect(page.get_by_role("group", name="Sets").locator("tbody tr")).to_have_count(
                2
            )


async def test_a_discovery_waits_in_the_inbox_and_markup_stays_text(forest_file):
    async with running(forest_file) as client, page_of(client, "#live") as page:
        await client.play(session(("stir", 24)))
        await expect(page.get_by_role("link", name="Inbox")).to_have_text("Inbox1")
        await expect(page.get_by_label("Its name")).to_have_count(0)
        await go(page, "Inbox")
        await page.get_by_label("Its name").fill(MARKUP)
        await check_with_axe(page)
        await page.get_by_label("Record a minute more first").uncheck()
        await button(page, "Teach it").click()
        await expect(page.get_by_text(f"Learnt {MARKUP}")).to_be_visible()
        await expect(page.get_by_text("Nothing is waiting")).to_be_visible()
        await go(page, "Live")
        await client.do("PATCH", "streams/anna", {"wearer": MARKUP[:10]})
        await expect(page.get_by_role("heading", name=MARKUP[:10])).to_be_visible()
        await client.do("PATCH", "streams/anna", {"wearer": None})
        await client.play(session(("stir", 24), start_s=24))
        await expect(page.locator(".activity .name")).to_have_text(MARKUP)
        for view in ("Teach", "Models"):
            await go(page, view)
            await expect(page.get_by_text(MARKUP).first).to_be_visible()
            assert await page.locator("main img").count() == 0


async def test_connect_copies_and_says_what_is_slow():
    async with running() as client, page_of(client, "#connect") as page:
        await page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        await expect(page.get_by_text("/v1/ingest")).to_have_count(0)  # no watch could reach it
        held = []
        await page.route("**/load", lambda route: held.append(route))  # noqa: PLW0108
        await button(page, "Switch on everyday").click()
        await expect(page.get_by_text("Getting everyday ready")).to_be_visible()
        await button(page, "Copy the command").first.click()
        await expect(page.get_by_text("Copied")).to_be_visible()
        assert await page.evaluate("navigator.clipboard.readText()") == "harken serve --lan"
        await held[0].fulfill(json={})


async def test_it_signs_in_pages_and_recovers_from_a_restart(model_file):
    async with contextlib.AsyncExitStack() as pages:
        async with running(model_file, require_auth=True) as client:
            # The browser itself logs every request that is refused or not answered.
            opening = page_of(
                client, "#live", excused="Failed to load resource|WebSocket connection"
            )
            page = await pages.enter_async_context(opening)
            await page.get_by_label("Token").fill(Path("data/owner-token").read_text().strip())
            await check_with_axe(page)
            await page.keyboard.press("Enter")
            (block,) = session(("rest", 0.1)).blocks(1)
            for number in range(500):
                await client.daemon.streams.take(replace(block, stream=f"w{number}"))
            await button(page, "Next").click()
            await expect(page.get_by_text("Page 2 of 42; 500 wearers")).to_be_visible()
            await page.get_by_label("Find a wearer").fill("w499")
            await expect(page.get_by_role("article")).to_have_count(1)
        await expect(page.get_by_text("may be out of date")).to_be_visible()
        async with running(model_file, require_auth=True, port=client.port) as client:
            await client.play(session(("wave", 15), name="w499"))
            await expect(page.locator(".activity .name")).to_have_text("wave")
            await expect(page.get_by_text("may be out of date")).to_have_count(0)
