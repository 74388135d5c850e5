"""A seeded random walk through the dashboard, in two tabs.

After each step, every tab must come to agree with the API and with its own address. For more,
`WALK=20x3` takes 20 seeds, and with each goes through all the kinds of step 3 times.
"""

import contextlib
import os
import random

import pytest
from playwright.async_api import expect

from tests.support.browser import page_of
from tests.support.daemon import LAN, running
from tests.support.movements import session
from tests.support.paths import ROOT
from tests.support.walk import changes
from tests.support.walk.moves import MOVES, follow_a_link
from tests.support.walk.teaching import TEACHING
from tests.support.walk.walker import DAYS, OWN_PACE, WEARERS, Walker

SEEDS, ROUNDS = map(int, os.environ.get("WALK", "1x1").split("x"))
GONE_OR_OFFLINE = "status of 4(04|10)|ERR_INTERNET_DISCONNECTED"
SMALL = {"width": 800, "height": 600}

pytestmark = pytest.mark.usefixtures("quick_silence")


@contextlib.asynccontextmanager
async def walker_with(seed, *models):
    streams = {wearer: {"timezone": "UTC"} for wearer in WEARERS}
    async with (
        running(*models, streams=streams, **LAN) as client,
        page_of(client, "dashboard/icon.svg", excused=GONE_OR_OFFLINE, viewport=SMALL) as page,
    ):
        token = client.http.headers["authorization"].removeprefix("Bearer ")
        await page.evaluate("token => localStorage.setItem('harken-token', token)", token)
        await page.context.add_init_script(OWN_PACE)
        walker = Walker(client, [page, await page.context.new_page()], random.Random(seed))
        for wearer in WEARERS:
            await walker.send(wearer, session(("rest", 1)))
            for date in DAYS:
                await changes.do_a_set(walker, wearer, date)
        for tab in walker.tabs:
            await tab.goto(f"http://{client.address}/")
        await walker.settle()
        yield walker


async def change(walker, step, page, *, by_hand):
    """Make a change for one wearer, and perhaps undo it. The other's work must stay as it was."""
    wearer, other = walker.dice.sample(WEARERS, 2)
    stages = step(walker, page, wearer, by_hand)
    await anext(stages)
    if by_hand:
        await follow_a_link(walker, next(tab for tab in walker.tabs if tab is not page))
    before, others = await walker.work_of(wearer), await walker.work_of(other)
    async for _ in stages:
        await walker.settle()
        if walker.dice.random() < 0.7:
            await page.locator("#toast").get_by_role("button", name="Undo").click()
            await walker.gets_back(wearer, before)
    await walker.settle()
    assert await walker.work_of(other) == others
    await page.evaluate("document.getElementById('toast').replaceChildren()")  # as time would


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_the_pages_and_the_api_never_stay_in_disagreement(seed, forest_file):
    steps = (MOVES + changes.CHANGES + TEACHING) * ROUNDS
    async with walker_with(seed, forest_file) as walker:
        for wearer in WEARERS:
            await walker.send(wearer, session(("stir", 24)))
        await walker.comes_true("discoveries", lambda found: len(found["discoveries"]) == 2)
        await walker.settle()
        for step in walker.dice.sample(steps, len(steps)):
            page, by_hand = walker.dice.choice(walker.tabs), walker.dice.random() < 0.7
            print(step.__name__, {"tab": walker.tabs.index(page), "by_hand": by_hand})  # noqa: T201
            if step in MOVES:
                await step(walker, page)
                await walker.settle()
            else:
                await change(walker, step, page, by_hand=by_hand)


async def test_the_walk_notices_a_view_that_goes_stale():
    script = (ROOT / "service/harken/dashboard/views/wearers.js").read_text()
    broken = script.replace("follow(draw, leaving)", "draw()")
    async with walker_with(0) as walker:
        page = walker.tabs[0]
        await page.route(
            "**/wearers.js",
            lambda route: route.fulfill(body=broken, content_type="text/javascript"),
        )
        await page.reload()
        await walker.settle()
        stages = changes.enrol_or_erase(walker, page, "anna", by_hand=False)
        await anext(stages)
        await anext(stages, None)
        await page.evaluate("hurry()")
        await expect(page.locator("#wearer")).to_contain_text("cy")  # so the page has the news
        walker.patience_s = 0
        with pytest.raises(
            AssertionError, match=r'shows \["anna","bo"\], not \["anna","bo","cy"\]'
        ):
            await walker.settle(page)
