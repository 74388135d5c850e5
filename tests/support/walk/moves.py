"""The steps of a walk that only look: they move a tab, and change nothing in the daemon."""

from tests.support.browser import button, go
from tests.support.walk.views import VIEWS
from tests.support.walk.walker import DAYS, place_of


async def visit(walker, page, view, wearer=None):
    """Go to a view by its link, which keeps the wearer, and then perhaps to another wearer."""
    before = place_of(page)["wearer"]
    await go(page, view.capitalize())
    await walker.settle(page)
    assert place_of(page)["wearer"] == before
    if wearer not in (None, before):
        await choose(walker, page, wearer)


async def choose(walker, page, wearer):
    before = place_of(page)
    await page.get_by_role("banner").get_by_label("Wearer", exact=True).select_option(wearer)
    await page.wait_for_url(lambda _: place_of(page).get("wearer") == wearer)
    await walker.settle(page)
    assert place_of(page)["view"] == before["view"]


async def show_day(walker, page, date):
    await page.get_by_label("Date").fill(date)
    await page.wait_for_url(lambda _: place_of(page).get("date") == date)
    await walker.settle(page)


async def switch_view(walker, page):
    await visit(walker, page, walker.dice.choice(list(VIEWS)))


async def switch_wearer(walker, page):
    known = (await walker.client.get("wearers"))["wearers"]
    others = [wearer for wearer in known if wearer != place_of(page)["wearer"]]
    await choose(walker, page, walker.dice.choice(others))


async def switch_day(walker, page):
    await visit(walker, page, "day")
    await show_day(walker, page, walker.dice.choice(DAYS))
    if walker.dice.random() < 0.5:
        await button(page, "Show the week").click()
        await page.wait_for_url(lambda _: "until" in place_of(page))


async def go_back(walker, page):
    """Go to another view and wearer, back through both, and perhaps forward again."""
    first = place_of(page)
    await visit(walker, page, walker.dice.choice([v for v in VIEWS if v != first["view"]]))
    second = place_of(page)
    await switch_wearer(walker, page)
    steps = [(page.go_back, second), (page.go_back, first), (page.go_forward, second)]
    for step, place in steps[: walker.dice.randint(1, 3)]:
        await step()
        await walker.settle(page)
        assert place_of(page) == place


async def reload(walker, page):
    before = place_of(page)
    await page.reload()
    await walker.settle(page)
    assert place_of(page) == before


async def follow_a_link(walker, page):
    """Open in one tab the address that the other has."""
    (other,) = (tab for tab in walker.tabs if tab is not page)
    await page.goto(other.url)
    await walker.settle(page)
    assert place_of(page) == place_of(other)


MOVES = [switch_view, switch_wearer, switch_day, go_back, reload, follow_a_link]
