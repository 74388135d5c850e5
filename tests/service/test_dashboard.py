"""The dashboard in Chromium, against a real daemon."""

import contextlib
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.async_api import expect

from harken.feeds import simulation
from harken_drivers.recordings.playback import Playback
from tests.support.browser import check_with_axe, page_of
from tests.support.daemon import running
from tests.support.movements import gestures, save, session
from tests.support.programs import until

HAS_INK = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
MARKUP = '<img src=x onerror="alert(1)">'

pytestmark = pytest.mark.usefixtures("quick_silence")


async def go(page, view):
    await page.get_by_role("navigation").get_by_role("link", name=view).click()
    await expect(page.get_by_role("heading", level=1)).to_have_text(view)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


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
        await expect(page.get_by_role("cell", name="gyro_z")).to_be_visible()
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
        async with page.expect_download() as saved:
            await button(page, "Export CSV").click()
        assert "total,activity,moves,curl" in Path(await (await saved.value).path()).read_text()
        await check_with_axe(page)


async def test_a_gesture_is_recorded_trained_and_recognised_on_a_dark_phone():
    phone = {"viewport": {"width": 360, "height": 700}, "color_scheme": "dark"}
    async with running() as client:
        await client.play(session(("rest", 1)))
        async with page_of(client, "#teach", **phone) as page:
            await page.get_by_label("Name of the movement").fill("stir")
            await button(page, "Record a take").click()
            await expect(page.get_by_text("Go!")).to_be_visible()
            await client.play(gestures("stir").starting_at(1))
            await expect(page.get_by_role("listitem")).to_have_count(1)
            await page.locator("input[type=file]").set_input_files(
                save(gestures("sweep"), Path("a.csv"))
            )
            await expect(page.get_by_role("listitem")).to_have_count(2)
            plot = page.get_by_role("img", name="a take of stir")
            await plot.scroll_into_view_if_needed()
            await until(lambda: plot.evaluate(HAS_INK))
            await button(page, "Train").click()
            await expect(page.get_by_text("Try it now")).to_be_visible()
            await client.play(gestures("stir", seed=1).starting_at(50))
            await expect(page.locator(".activity .name")).to_have_text("stir")
            await check_with_axe(page)


async def test_a_discovery_is_named_and_markup_stays_text(forest_file):
    async with running(forest_file) as client, page_of(client, "#live") as page:
        await client.play(session(("stir", 24)))
        await page.get_by_label("Its name").fill(MARKUP)
        await check_with_axe(page)
        await page.get_by_label("Record a minute more first").uncheck()
        await button(page, "Teach it").click()
        await expect(page.get_by_text(f"Learnt {MARKUP}")).to_be_visible()
        await client.do("PATCH", "streams/anna", {"wearer": MARKUP[:10]})
        await expect(page.get_by_role("heading", name=MARKUP[:10])).to_be_visible()
        await client.do("PATCH", "streams/anna", {"wearer": None})
        await client.play(session(("stir", 24), start_s=24))
        await expect(page.locator(".activity .name")).to_have_text(MARKUP)
        for view in ("Teach", "Models"):
            await go(page, view)
            await expect(page.locator(".chip", has_text=MARKUP).first).to_be_visible()
            assert await page.locator("main img").count() == 0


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
            await page.goto(f"http://{client.address}/docs")
            await page.get_by_text("GET /v1/summary").click()
            await expect(page.get_by_role("cell", name="timezone").first).to_be_visible()
