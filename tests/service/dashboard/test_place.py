"""The dashboard's frame, Live, Day and Sign-in, as people really use a page."""

import datetime as dt
import io
import re
from pathlib import Path
from zoneinfo import ZoneInfo

from playwright.async_api import expect
from pypdf import PdfReader

from tests.support.announcements import a_set, activity, send
from tests.support.browser import button, check_with_axe, go, page_of
from tests.support.daemon import running
from tests.support.movements import session

REFUSED = "Failed to load resource"  # the browser itself logs every request that is refused
DATE = "2026-10-25"  # in Athens, the clocks go back from 04:00 to 03:00
MIDNIGHT_S = dt.datetime(2026, 10, 25, tzinfo=ZoneInfo("Europe/Athens")).timestamp()
STREAMS = {
    "watch": {"wearer": "anna", "timezone": "Europe/Athens"},
    "band": {"wearer": "bo & co", "timezone": "Europe/Athens"},
}
BROKEN_WORDS = """() => {
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  const [range, broken] = [new Range(), []];
  for (let node; (node = texts.nextNode()); ) {
    for (const { 0: word, index } of node.data.matchAll(/[a-z]+/gi)) {
      range.setStart(node, index);
      range.setEnd(node, index + word.length);
      if (range.getClientRects().length > 1) broken.push(word);
    }
  }
  return broken;
}"""


async def check_in_large_text(page):
    await page.set_viewport_size({"width": 390, "height": 750})
    await page.evaluate("document.documentElement.style.fontSize = '200%'")
    assert await page.evaluate(BROKEN_WORDS) == []
    assert await page.evaluate("document.documentElement.scrollWidth") <= 390


def on_band(events):
    return [event | {"stream": "band", "wearer": "bo & co"} for event in events]


async def sets_of(client, wearer):
    rows = (await client.get("summary", wearer=wearer, date=DATE))["sets"]
    return [(row["label"], row["repetitions"]) for row in rows]


async def test_the_address_holds_the_wearer_and_the_day_and_corrections_can_be_undone():
    async with running(streams=STREAMS) as client:
        send(client, a_set("internal_rotation", MIDNIGHT_S + 9000, 10))
        send(client, a_set("curl", MIDNIGHT_S + 16_180, 10))
        send(client, on_band(a_set("row", MIDNIGHT_S + 40_000, 7)))
        await client.do("PUT", "wearers/cy")
        async with page_of(client, f"#day?date={DATE}", excused=REFUSED) as page:
            menu = page.get_by_role("combobox", name="Wearer", exact=True)
            table, name = page.get_by_role("group", name="Sets"), page.get_by_label("Exercise")
            await expect(menu.get_by_role("option")).to_have_text(["anna", "bo & co", "cy"])
            await expect(page.locator(".axis > *")).to_have_text(
                ["02:30 EEST", "03:00 EEST", "03:30 EEST", "03:00 EET", "03:30 EET"]
            )

            await page.get_by_role("button", name="Correct curl").click()
            await menu.select_option("bo & co")
            await expect(table).to_contain_text("row")
            await expect(name).to_have_count(0)
            await page.reload()
            await expect(page.get_by_role("heading", name="bo & co: Sunday, Oct")).to_be_visible()
            await page.go_back()
            await expect(menu).to_have_value("anna")

            await page.get_by_role("button", name="Correct curl").click()
            assert "internal rotation" in await name.evaluate(
                "input => [...input.list.options].map(option => option.value)"
            )
            await name.fill("unknown")
            await page.keyboard.press("Enter")
            await expect(name).to_have_accessible_description(re.compile("movement with no name"))
            await name.fill("Internal rotation")
            send(client, a_set("press", MIDNIGHT_S + 50_000, 3))
            await expect(table).to_contain_text("press")
            await expect(name).to_be_focused()
            await page.keyboard.press("Enter")
            await expect(page.get_by_text("The set is corrected")).to_be_visible()
            corrected = [("internal_rotation", 10), ("internal_rotation", 10), ("press", 3)]
            assert await sets_of(client, "anna") == corrected

            await page.get_by_role("button", name="Correct press").click()
            await page.get_by_role("spinbutton", name="Repetitions").fill("0")
            await page.keyboard.press("Enter")
            await expect(page.get_by_role("button", name="Correct press")).to_be_focused()
            assert (await sets_of(client, "anna"))[-1] == ("press", 0)
            await page.keyboard.press("Control+z")
            await expect(table.get_by_text("corrected")).to_have_count(1)
            assert await sets_of(client, "anna") == corrected

            until = page.get_by_label("Until")
            for last, fault in (("2026-10-01", "before the first"), ("2027-10-01", "93 is the")):
                await until.fill(last)
                await expect(until).to_have_accessible_description(re.compile(fault))
                await expect(page.get_by_role("heading", name="anna:")).to_have_count(0)
            await check_with_axe(page)
            await page.go_back()
            await page.go_back()
            await expect(until).to_have_value("")

            await page.get_by_role("button", name="Correct press").click()
            await page.get_by_role("button", name="Correct press").focus()
            send(client, *(a_set("curl", MIDNIGHT_S + 60_000 + 99 * n, 2) for n in range(40)))
            await expect(table.get_by_role("row")).to_have_count(44)
            await expect(page.get_by_role("button", name="Correct press")).to_be_focused()
            printed = [
                each.extract_text() for each in PdfReader(io.BytesIO(await page.pdf())).pages
            ]
            assert len(printed) > 1
            for text in printed:
                assert "anna: Sunday, October 25, 2026" in text
                assert "Correct the set" not in text

            await check_in_large_text(page)

            await menu.select_option("cy")
            await go(page, "Wearers")
            await expect(menu).to_have_value("cy")
            await expect(page.get_by_role("listitem", name="anna")).to_contain_text(
                re.compile(r"Last heard .+ (UTC|GMT|[A-Z]{2,3}T)")
            )
            zone = page.get_by_label("Time zone")
            await page.get_by_label("Name", exact=True).fill("di")
            await zone.fill("Tokyo")
            await page.keyboard.press("Enter")
            await expect(zone).to_have_accessible_description(re.compile("^(?!.*(`|Value)).*Tokyo"))
            await button(page, "Erase cy").click()
            await button(page, "Erase for good").click()
            await expect(menu.get_by_role("option")).to_have_text(["anna", "bo & co"])
            await expect(menu).to_have_value("anna")


async def test_a_card_leads_to_its_own_wearer_and_no_word_breaks_in_large_text():
    async with (
        running(streams=STREAMS, require_auth=True) as client,
        page_of(client, "#live", excused=REFUSED) as page,
    ):
        token = page.get_by_label("Token")
        await expect(page.get_by_text("owner-token")).to_be_visible()
        for text in ("wrong", Path("data/owner-token").read_text().strip()):
            await token.fill(text)
            await page.keyboard.press("Enter")
            if text == "wrong":
                await expect(token).to_have_accessible_description(re.compile("token"))
        for stream in STREAMS:
            await client.play(session(("rest", 1), name=stream))
        cards = {name: page.get_by_role("article", name=name) for name in ("anna", "bo & co")}
        await expect(cards["bo & co"]).to_be_visible()
        send(client, activity("stationary", 2, 60, 2, ends=False))
        send(client, on_band(a_set("unknown", 2, 5)[:-1]))
        await expect(cards["anna"]).to_contain_text("stationary")
        await check_in_large_text(page)
        await check_with_axe(page)

        await cards["bo & co"].get_by_role("link", name="Teach this exercise").click()
        await expect(page.get_by_role("combobox", name="Wearer")).to_have_value("bo & co")
        await expect(page.get_by_label("An exercise")).to_be_checked()


async def test_the_daemon_says_in_words_what_is_wrong_with_a_field():
    async with running() as client:
        for body, detail in (
            ({"label": ""}, "body.label: it must not be empty"),
            ({"count": -1}, "body.count: it must be greater than or equal to 0"),
            ({"label": "unknown"}, "body.label: `unknown` is reserved for movement that has no"),
            ({}, "give a `label`, a `count` or `teach`"),
        ):
            answer = await client.http.patch("/v1/sets/1", json=body)
            assert answer.json()["detail"].startswith(detail)
