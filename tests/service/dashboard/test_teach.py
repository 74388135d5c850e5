"""Teach, Models and Inbox show what runs, whoever changes it, and let a change be taken back."""

import asyncio
import time
from pathlib import Path

import pytest
from playwright.async_api import expect

from harken.teaching import collecting, teacher
from tests.service.teaching.test_poses import Arm
from tests.service.teaching.test_undoing import known, teach
from tests.support.browser import button, check_with_axe, go, page_of
from tests.support.daemon import running
from tests.support.movements import gestures, lifts, near_miss, save, session
from tests.support.muscles import POSES
from tests.support.programs import until

pytestmark = pytest.mark.usefixtures("quick_silence")


def leniency_of(client, label):
    return client.daemon.models.of("anna")["gestures"].method.dials()[label]


def row(page, name):
    return page.get_by_role("listitem", name=name, exact=True)


async def test_what_was_taught_is_shown_changed_and_deleted_with_no_sensor(monkeypatch):
    async with running() as client:
        await teach(client, gestures("wave"), gestures("shake"))
        await client.do("PUT", "wearers/aaron", {})
        async with page_of(client, "#teach?wearer=anna") as page:
            await expect(row(page, "wave").get_by_role("status")).to_have_text("Learnt")

            path = f"takes/{client.daemon.takes.find()[0].id}"
            await row(page, "wave").get_by_text("Take of").click()
            await client.do("PATCH", path, {"enabled": False}, train=True)
            await expect(row(page, "wave").get_by_label("Use")).not_to_be_checked()
            await expect(row(page, "wave")).to_contain_text("Not learnt: no take is in use")
            await row(page, "wave").get_by_label("Use").check()
            dial = page.get_by_label("Leniency of wave")
            await expect(dial).to_have_value("0.5")
            await client.do("PATCH", "models/gestures", {"leniency": {"wave": 0.2}}, wearer="anna")
            await expect(dial).to_have_value("0.2")

            await button(page, "Delete wave").click()
            await button(page.get_by_role("dialog"), "Cancel").click()
            with monkeypatch.context() as patch:
                patch.setattr(teacher, "train_apart", lambda *_: asyncio.Event().wait())
                await button(page, "Delete wave").click()
                await button(page, "Delete gesture").click()
                await expect(row(page, "wave")).to_contain_text("Being forgotten")
                await check_with_axe(page)
            await client.do("POST", f"jobs/{client.daemon.jobs.find()[-1].id}/cancel")
            await expect(row(page, "wave")).to_have_count(0)
            assert known(client) == ["shake"]

            # A program may delete a take and never train.
            await client.do("DELETE", f"takes/{client.daemon.takes.find()[0].id}")
            await expect(row(page, "shake")).to_contain_text("Known, but no take is in use")
            await button(page, "Delete shake").click()
            await button(page, "Delete gesture").click()
            await until(lambda: not known(client))

            await page.get_by_label("An exercise").check()
            file = save(lifts(("raise", 10)), Path("a.csv"))
            await page.locator("input[type=file]").set_input_files(file)
            await expect(row(page, "raise").get_by_role("status")).to_have_text("Learnt")
            await page.get_by_label("An activity").check()
            file = save(gestures("stir"), Path("b.csv"))
            await page.locator("input[type=file]").set_input_files(file)
            await expect(row(page, "stir")).to_contain_text("An activity")
            await go(page, "Models")
            card = page.get_by_role("article", name="exercises")
            await expect(card).to_contain_text("Its accuracy is not measured")


async def test_a_take_is_checked_first_followed_after_a_reload_and_told_if_cut_short(monkeypatch):
    async with running() as client:
        for name in ("aaron", "anna"):
            await client.play(session(("rest", 1), name=name))
        async with page_of(client, "#teach?wearer=anna&kind=activity") as page:
            await expect(page.get_by_label("An activity")).to_be_checked()
            name = page.get_by_label("What is it called?")
            for text, fault in (("  ", "Give it a name"), ("unknown", "Choose another")):
                await name.fill(text)
                await name.press("Enter")
                await expect(page.locator(".fault")).to_contain_text(fault)
            assert await page.locator(".countdown").count() == 0

            order = {"stream": "anna", "label": "nap", "kind": "gesture", "seconds": 4}
            await client.do("POST", "takes", order | {"train": True})
            await expect(page.get_by_text("Make the gesture once")).to_be_visible()
            await page.reload()
            await expect(page.get_by_text("Make the gesture once")).to_be_visible()
            await client.play(session(("rest", 5), start_s=1))
            fault = "No gesture could be found in the take; record it again"
            await expect(page.get_by_text(fault)).to_be_visible()

            await client.do(
                "POST", "takes", order | {"label": "stir", "seconds": 20, "train": True}
            )
            monkeypatch.setattr(collecting, "PATIENCE_S", 0.5)
            await client.play(gestures("stir").starting_at(6))
            await expect(row(page, "stir").get_by_role("status")).to_contain_text("cut short")
            await expect(row(page, "stir")).to_contain_text("of 20 s, as the sensor stopped")


async def test_a_model_is_dialled_by_keyboard_restored_and_switched_off_and_on():
    async with running() as client:
        await teach(client, gestures("wave"), gestures("shake"))
        async with page_of(client, "#models", viewport={"width": 390, "height": 750}) as page:
            card = page.get_by_role("article", name="gestures")
            await card.get_by_label("Leniency of wave").focus()
            for leniency in (0.55, 0.6):
                await page.keyboard.press("ArrowRight")
                await until(lambda wanted=leniency: leniency_of(client, "wave") == wanted)
                await page.evaluate("import('/dashboard/lib/state.js').then((s) => s.refresh())")

            await button(card, "Switch off").click()
            await expect(card).to_contain_text("It is switched off")
            await card.get_by_text("Earlier versions").click()
            await expect(card.get_by_role("listitem")).to_contain_text("then: learnt shake")
            await button(card, "Restore version 1").click()
            await expect(card.get_by_role("listitem").last).to_contain_text("In use now")
            await check_with_axe(page)
            await go(page, "Teach")
            await expect(row(page, "shake")).to_contain_text("no take is in use")
            await button(row(page, "wave"), "Switch on").click()
            await expect(row(page, "wave").get_by_role("status")).to_have_text("Learnt")
            await teach(client, gestures("curl"))
            assert known(client) == ["curl", "wave"]

            await client.play(session(("rest", 1)))
            await go(page, "Live")
            await client.play(near_miss(0.5).starting_at(1))
            await button(page, "That was not wave").click()
            await expect(page.get_by_text("no longer counts as wave")).to_be_visible()
            await expect(button(page, "That was not wave")).to_have_count(0)
            await client.play(gestures("curl", seed=1).starting_at(20))
            await expect(button(page, "That was not curl")).to_be_visible()
            await page.clock.set_fixed_time(time.time() + 60)
            await expect(button(page, "That was not curl")).to_have_count(0)


async def test_a_discovery_is_named_while_its_model_is_switched_off(forest_file):
    async with running(forest_file) as client:
        await client.play(session(("stir", 24)))
        await until(client.daemon.discoveries.find)
        await client.do("PATCH", "models/moves", {"enabled": False})
        async with page_of(client, "#inbox?wearer=aaron") as page:
            await page.get_by_role("link", name="anna (1)").click()
            await page.get_by_label("Its name").fill("stir")
            await page.get_by_label("Record a minute more first").uncheck()
            await button(page, "Teach it").click()
            await expect(page.get_by_text("Learnt stir")).to_contain_text("but is switched off")


async def test_a_moved_band_is_mended_and_poses_that_are_too_alike_say_so():
    async with running() as client:
        arm = Arm(client)
        await arm.make()
        async with page_of(client, "#teach") as page:

            async def hold(*poses):
                await expect(page.locator(".cue")).to_contain_text("Relax your hand")
                await arm.make(*poses)
                await expect(page.locator(".cue")).to_have_count(0)

            await page.get_by_label("What is it called?").fill(", ".join(POSES))
            await button(page, "Record").click()
            await hold(*POSES)
            await client.stream("band-emg", lambda stream: stream["models"] == ["poses"])
            arm.turn = 2
            await arm.make(*POSES * 2)
            await button(page, "Hold each pose again").click()
            await hold(*POSES)
            await expect(button(page, "Hold each pose again")).to_be_hidden()

            await page.get_by_label("What is it called?").fill("grip")
            await button(page, "Record").click()
            await hold("fist")
            for name in ("fist", "grip"):
                await expect(row(page, name)).to_contain_text("fist and grip are too alike")
            await expect(row(page, "point")).not_to_contain_text("too alike")
