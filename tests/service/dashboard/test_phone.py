"""The page that makes a phone a sensor, in Chromium, over HTTPS."""

import asyncio
import contextlib
import math
import re
import time

import numpy as np
from playwright.async_api import expect

from harken.system.tasks import in_background
from harken_drivers import read_recordings
from tests.support.browser import button, check_with_axe
from tests.support.daemon import LAN, running
from tests.support.movements import CHANNELS, gestures, session
from tests.support.phone import AS_WEBKIT_DOES, ASKS_ON_A_TAP, phone_at
from tests.support.programs import shared, until

IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148"


class Sensors:
    """Chromium's emulated sensors, which its own code turns into the page's events."""

    async def attach(self, page):
        self._devtools = await page.context.new_cdp_session(page)
        for kind in ("accelerometer", "linear-acceleration", "gyroscope"):
            await self._devtools.send(
                "Emulation.setSensorOverrideEnabled", {"enabled": True, "type": kind}
            )
        await self._set("linear-acceleration", np.zeros(3))
        await self.hold(np.array([0, 0, 9.81, 0, 0, 0]))

    async def hold(self, row):
        await asyncio.gather(self._set("accelerometer", row[:3]), self._set("gyroscope", row[3:]))

    async def play(self, recording):
        """Play in real time, and leave samples out if the machine falls behind."""
        values = recording.values[:, [recording.channels.index(name) for name in CHANNELS]]
        is_whole = ~np.isnan(values).any(axis=1)
        values, times = values[is_whole], recording.times[is_whole]
        times = times - times[0] + time.monotonic()
        while (place := np.searchsorted(times, time.monotonic())) < len(times):
            await asyncio.sleep(times[place] - time.monotonic())
            await self.hold(values[place])

    @contextlib.asynccontextmanager
    async def repeating(self, recording):
        async def repeat():
            while True:
                await self.play(recording)

        async with in_background(repeat()):
            yield

    async def _set(self, kind, values):
        reading = {"xyz": dict(zip("xyz", values.tolist(), strict=True))}
        await self._devtools.send(
            "Emulation.setSensorOverrideReadings", {"type": kind, "reading": reading}
        )


def rows_of(recording):
    return np.column_stack([1000 * recording.times, recording.values]).tolist()


async def started(page):
    await page.evaluate(f"{ASKS_ON_A_TAP}; null")
    await button(page, "Start").click()
    await expect(button(page, "Stop")).to_be_visible()


async def test_from_the_pairing_address_to_a_label_and_a_taught_gesture():
    (walk,) = read_recordings(next(shared("data/wisdm_pocket").glob("*walking*")))
    takes = read_recordings(*sorted(shared("data/utd_gestures").glob("s01_draw_x-[12].*")))
    sensors = Sensors()
    async with running("everyday", **LAN) as client, phone_at(client) as page:
        await sensors.attach(page)
        await check_with_axe(page)
        await button(page, "Start").click()
        name = page.locator(".answer .name")
        async with sensors.repeating(walk):
            await expect(name).to_have_text("walking")
            await expect(page.locator(".answer")).to_contain_text("steps")
        assert "#" not in page.url

        await sensors.hold(takes[0].values[0])
        await page.get_by_label("Its name").fill("cross")
        await button(page, "Record").click()
        await until(client.daemon.jobs.find)
        await sensors.play(takes[0])
        await expect(page.get_by_text("Learnt cross")).to_be_visible()
        async with sensors.repeating(takes[1]):
            await expect(page.get_by_text("Last gesture: cross")).to_be_visible()
        await check_with_axe(page)
        assert (await client.get("takes"))["takes"][0]["wearer"] == "phone"


async def test_an_iphone_loses_nothing_while_the_network_drops(quick_silence):
    moves = session(("curl", 24))
    rows = rows_of(moves)
    async with running(**LAN) as client, phone_at(client, user_agent=IPHONE) as page:
        await started(page)
        await page.evaluate(AS_WEBKIT_DOES, rows[:100])
        await client.stream("phone", lambda stream: stream["samples"] == 100)

        async def lose_the_answer(route):
            await route.fetch()
            await route.abort()

        await page.route("**/samples", lose_the_answer, times=2)
        await page.evaluate(AS_WEBKIT_DOES, rows[100:200])
        await client.stream("phone", lambda stream: stream["samples"] >= 200)
        await page.context.set_offline(True)
        await page.evaluate(AS_WEBKIT_DOES, rows[200:])
        await expect(page.get_by_text("Offline")).to_be_visible()
        await page.context.set_offline(False)
        await client.stream("phone", lambda stream: stream["samples"] >= len(rows))
        heard = await client.daemon.streams.recent("phone", 60)
    assert heard.channels == CHANNELS
    np.testing.assert_allclose(heard.values, moves.values, atol=1e-3)
    assert math.isclose(heard.times[-1] - heard.times[0], moves.times[-1], abs_tol=0.01)


async def test_a_second_tab_keeps_its_token_and_a_lost_one_is_owned_up_to():
    async with running(**LAN) as client, phone_at(client) as old:
        await started(old)
        await expect(old.get_by_text("new wearer")).to_have_count(0)
        new = await old.context.new_page()
        await new.goto((await client.do("POST", "pairings"))["url"])
        await started(new)
        await expect(old.get_by_text("paired again, in another tab")).to_be_visible()
        # A tab that has slept through the news learns of it only when it is refused.
        await old.evaluate(
            "import('/dashboard/sensor/pairing.js').then((p) => p.unpair({ token: 'hk_old' }))"
        )
        await new.reload()
        await started(new)
        await new.evaluate(AS_WEBKIT_DOES, rows_of(session(("rest", 1))))
        await client.stream("phone", lambda stream: stream["samples"] == 50)

        (token,) = (each for each in (await client.get("tokens"))["tokens"] if each["paired"])
        await client.do("DELETE", f"tokens/{token['name']}")
        await expect(new.get_by_role("alert").first).to_contain_text("turned away")
        url = (await client.do("POST", "pairings"))["url"]
        await new.goto(url)
        await started(new)
        told = "now a new wearer, phone-2, .* the gestures and the log of phone, scan"
        await expect(new.get_by_text(re.compile(told))).to_be_visible()
        await new.goto(url)
        await button(new, "Start").click()
        await expect(new.get_by_text("has been used")).to_be_visible()


async def test_the_phone_says_only_what_is_so(quick_silence):
    async with running(**LAN) as client, phone_at(client, user_agent=IPHONE) as page:
        await client.upload(gestures("stir"), wearer="phone", label="stir", kind="gesture")
        now_s = time.time()
        await page.clock.set_fixed_time(now_s)
        await started(page)
        link, answer = page.locator("#link"), page.locator(".answer .name")

        async def move(recording, start_s):
            await page.evaluate(AS_WEBKIT_DOES, rows_of(recording.starting_at(start_s)))

        await move(session(("rest", 1)), 0)
        await client.stream("phone", lambda stream: stream["samples"])
        await page.get_by_label("Its name").fill("unknown")
        await button(page, "Record").click()
        await expect(page.locator(".fault")).to_contain_text("Choose another")
        await page.get_by_label("Its name").fill("stir")
        await button(page, "Record").click()
        await expect(page.get_by_text("Go!")).to_be_visible()
        await page.context.set_offline(True)
        await move(gestures("stir", seed=2), 1)
        await expect(answer).to_have_text("Offline")
        await page.context.set_offline(False)
        await expect(page.get_by_text("Learnt stir from 2 takes")).to_be_visible()
        await client.runs_latest_models("phone")

        refusal = button(page, "That was not it")
        await move(gestures("stir", seed=3), 10)
        await expect(answer).to_have_text("stir")
        await page.context.set_offline(True)
        await move(session(("rest", 0.1)), 19)
        await expect(answer).to_have_text("Offline")
        await page.context.set_offline(False)
        await expect(link).to_have_text("Sending as phone")
        await page.clock.set_fixed_time(now_s + 90)
        await expect(refusal).to_have_count(0)
        await expect(link).to_have_text("Not sending as phone")
        await expect(answer).to_have_text("No motion")
        await check_with_axe(page)

        await move(gestures("stir", seed=4), 90)
        await refusal.click()
        await expect(refusal).to_have_count(0)
        await expect(page.get_by_text("no longer takes that movement")).to_be_visible()


async def test_an_iphone_stays_awake_though_its_question_outlasts_the_tap():
    as_webkit_locks = """() => {
      let isAllowed = false;
      window.locks = 0;
      navigator.wakeLock.request = async () => {
        isAllowed ||= window.event?.type === "click";
        if (!isAllowed) throw new DOMException("Permission was denied", "NotAllowedError");
        window.locks += 1;
        return { release: async () => { window.locks -= 1; } };
      };
      DeviceMotionEvent.requestPermission = () =>
        new Promise((answer) => setTimeout(answer, 0, "granted"));
    }"""
    async with running(**LAN) as client, phone_at(client, user_agent=IPHONE) as page:
        await page.evaluate(as_webkit_locks)
        await button(page, "Start").click()
        await expect(button(page, "Stop")).to_be_visible()
        assert await page.evaluate("window.locks") == 1
        await button(page, "Stop").click()
        assert await page.evaluate("window.locks") == 0
