"""The Connect view, in Chromium."""

import asyncio
import re
from types import SimpleNamespace

import pytest
from playwright.async_api import expect

from harken.access import pairings
from harken.system.tasks import in_background
from harken_drivers import scanning
from harken_drivers.errors import SourceError
from tests.support.boards import Board
from tests.support.browser import button, check_with_axe, page_of
from tests.support.daemon import LAN, publish, running
from tests.support.movements import session
from tests.support.phone import FAILED_REQUESTS, PHONE
from tests.support.programs import free_port


def card(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", name=title))


async def test_a_code_says_whose_it_is_and_the_list_of_phones_keeps_up(monkeypatch):
    async with (
        running(**LAN) as client,
        page_of(client, "#connect", excused=FAILED_REQUESTS, **PHONE) as page,
    ):
        qr = page.get_by_role("img", name="The pairing code")
        phone = page.get_by_role("group", name="anna (anna-phone)")

        async def scan():
            url = await page.get_by_role("link", name="open it").get_attribute("href")
            return await client.do("POST", "pairings/redeem", {"code": url.partition("#")[2]})

        await client.token("read", wearer="bo")  # which is no phone's
        await page.get_by_label("Token").fill(client.http.headers["authorization"][7:])
        await page.keyboard.press("Enter")
        await expect(page.get_by_text("This code names no wearer")).to_be_visible()
        await page.get_by_label("Whose phone").fill("anna")
        await expect(page.get_by_text("This code is for anna")).to_be_visible()
        assert (await scan())["wearer"] == "anna"
        await expect(page.get_by_text("That code has been used.")).to_be_visible()
        await expect(qr).to_have_count(0)
        await expect(button(page, "Unpair")).to_have_count(1)

        await button(phone, "Pair again").click()
        await expect(qr).to_be_visible()
        await check_with_axe(page)
        again = await scan()
        assert (again["stream"], again["new_wearer"]) == ("anna-phone", False)
        await expect(qr).to_have_count(0)
        await button(phone, "Unpair").click()
        await button(page, "Unpair it").click()
        await expect(phone).to_have_count(0)
        assert client.daemon.tokens.find(again["token"]) is None

        monkeypatch.setattr(pairings, "LIFETIME_S", -1)
        await button(page, "Show a code").click()
        await expect(page.get_by_text("That code has expired.")).to_be_visible()
        await client.play(session(("rest", 1)))
        await expect(page.get_by_role("heading", level=1)).to_have_text("Live")


@pytest.mark.posix
async def test_a_board_is_found_put_right_and_told_of_under_its_own_card(monkeypatch):
    async def no_radio(_):
        raise SourceError("there is no radio")

    async def print_samples():
        while True:
            await board.print(b"0.1,0.2,9.8,0,0,0\n")
            await asyncio.sleep(0.02)

    mqtt_port = free_port()
    with Board() as board:
        port = SimpleNamespace(device=board.path, description="CP2102", vid=0, pid=0)
        monkeypatch.setattr(scanning, "comports", lambda: [port])
        monkeypatch.setattr(scanning, "scan", no_radio)
        async with running(mqtt_port=mqtt_port) as client, in_background(print_samples()):
            await client.play(session(("rest", 1)))
            async with page_of(client, "#connect") as page:
                boards, others = card(page, "A board of your own"), card(page, "an Xsens rig")
                await button(others, "Look for sensors and ports").click()
                await expect(others).to_contain_text(f"xbus://{board.path}")
                await expect(others).to_contain_text("No Bluetooth sensors: there is no radio")
                await button(others, "Add").first.click()
                await expect(button(others, "Remove")).to_be_visible()

                await button(boards, "Look for boards").click()
                await button(boards, "Read it").click()
                await expect(boards).to_contain_text("give columns=")
                await boards.get_by_label("Columns").fill("ax, ay, az, gx, gy, gz")
                await button(boards, "Read it").click()
                url = f"{board.url}?baud=115200&columns=ax,ay,az,gx,gy,gz"
                await client.source(lambda s: (s["url"], s["state"]) == (url, "connected"))
                await expect(boards).not_to_contain_text("give columns=")
                await expect(button(page, "Remove")).to_have_count(1)
                await button(boards, "Remove").click()
                await expect(boards).not_to_contain_text(url)
                await button(page, "Undo").click()
                await expect(boards).to_contain_text(url)

                for topic, own in (
                    ("sensor-logger", card(page, "A watch")),
                    ("harken/samples/board", boards),
                ):
                    await publish(mqtt_port, [(topic, b"{oops")])
                    said = re.compile(rf"\d:\d\d.*: a message was rejected on .{topic[:6]}")
                    await expect(own.get_by_text(said)).to_be_visible()
                    await expect(page.get_by_text("was rejected")).to_have_count(1)


@pytest.mark.posix
async def test_a_port_that_harken_was_started_with_is_not_added_again():
    with Board() as board:
        async with running(source=[board.url]) as client:
            answer = await client.http.post("/v1/sources", json={"url": f"{board.url}?baud=9600"})
            assert "change that port's URL there" in answer.json()["detail"]
