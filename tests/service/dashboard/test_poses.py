"""Poses, taught from the page on the simulated armband."""

import re

import pytest

pytest.importorskip("dbus_fast")

from playwright.async_api import expect

from harken_drivers.simulators.bluez import FakeBluez
from tests.drivers.ble.conftest import bus  # noqa: F401
from tests.support.armband import ObligingArmband
from tests.support.browser import button, check_with_axe, page_of
from tests.support.daemon import running
from tests.support.muscles import POSES


async def test_three_poses_are_taught_from_the_page_and_named_after_a_restart(bus):  # noqa: F811
    armband, source = ObligingArmband(), ["myo://?stream=anna&emg=true"]
    async with FakeBluez([armband]).on(bus):
        async with running(source=source) as client, page_of(client, "#teach") as page:
            armband.daemon = client.daemon
            await expect(page.locator(".muscles .bar")).to_have_count(8)
            await expect(page.get_by_role("radio", name="A pose")).to_be_checked()
            await page.get_by_label("What is it called?").fill(", ".join(POSES))
            await page.get_by_text("More").click()
            await page.get_by_label("Seconds to record").fill("2")
            await button(page, "Record").click()
            await expect(page.locator(".cue")).to_have_text(re.compile("^Hold"))
            await expect(page.get_by_text("poses knows 3 labels for anna")).to_be_visible()
            armband.pose = "point"
            await expect(page.get_by_text("Yes, that is point!")).to_be_visible()
            await check_with_axe(page)

        async with running(source=source) as client, page_of(client, "#live") as page:
            name = page.get_by_role("article", name="anna").locator(".activity .name")
            for armband.pose in POSES:
                await expect(name).to_have_text(armband.pose)
            armband.pose = None
            await expect(name).to_have_text("Listening")
