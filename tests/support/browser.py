"""Chromium, on a daemon's pages."""

import contextlib
import re
import shutil
from pathlib import Path

import pytest
from playwright.async_api import async_playwright, expect

from tests.support.paths import ROOT
from tests.support.programs import PATIENCE_S, program

AXE = ROOT / "node_modules/axe-core/axe.min.js"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_SCALE_PX = 34

expect.set_options(timeout=1000 * PATIENCE_S)


@contextlib.asynccontextmanager
async def page_of(client, view="", *, excused="^$", origin=None, **options):
    """Open the dashboard. It must log no error but those excused, and fetch from nowhere else."""
    faults, origin = [], origin or f"http://{client.address}"
    # The shell starts with a fifth of the whole browser's processor time.
    chromium = shutil.which("chromium-headless-shell") or program("chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        tabs = await browser.new_context(reduced_motion="reduce", **options)
        tabs.set_default_timeout(1000 * PATIENCE_S)
        tabs.on("console", lambda said: said.type == "error" and faults.append(said.text))
        tabs.on("weberror", lambda thrown: faults.append(str(thrown.error)))
        tabs.on("request", lambda asked: origin in asked.url or faults.append(asked.url))
        page = await tabs.new_page()
        await page.goto(f"{origin}/{view}")
        yield page
        unexcused = [fault for fault in faults if not re.search(excused, fault)]
        assert not unexcused, unexcused
        await browser.close()


async def check_with_axe(page):
    if not AXE.exists():
        pytest.skip("Install Node.js with npm.")
    if not await page.evaluate("'axe' in window"):
        await page.evaluate(AXE.read_text())
    found = (await page.evaluate("axe.run({resultTypes: ['violations']})"))["violations"]
    grave = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in grave] == []
    assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


async def go(page, view):
    await page.get_by_role("banner").get_by_role("link", name=view).click()
    await expect(page.get_by_role("heading", level=1)).to_have_text(view)


async def saved_by(page, name):
    """Press a button, and return the file that the browser saves."""
    async with page.expect_download() as saved:
        await button(page, name).click()
    return Path(await (await saved.value).path())


async def drag(page, first, last):
    """Drag across the Label view's plot, between two shares of its width."""
    await page.get_by_role("application").scroll_into_view_if_needed()
    box = await page.get_by_role("application").bounding_box()
    left, width, y = box["x"] + _SCALE_PX, box["width"] - _SCALE_PX, box["y"] + 80
    await page.mouse.move(left + first * width, y)
    await page.mouse.down()
    await page.mouse.move(left + last * width, y, steps=3)
    await page.mouse.up()
