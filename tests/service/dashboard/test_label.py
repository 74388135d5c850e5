"""The Label view as people use it: with reloads, slips, second thoughts and a second tab."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.async_api import expect

from harken_drivers import read_recordings
from tests.support.browser import button, check_with_axe, drag, page_of, saved_by
from tests.support.daemon import running
from tests.support.movements import save, session
from tests.support.programs import until

START_S = 1.8e9
NARROW = {"width": 390, "height": 750}


async def saves(client, *labels):
    """Wait until the daemon has spans with these names."""

    async def has_them():
        found = client.daemon.labellings.find()
        return found and tuple(span.label for span in found[0].spans) == labels

    await until(has_them)


async def mark(page, first, last, typed):
    await drag(page, first, last)
    await page.keyboard.type(typed)


async def trained(page, wearer):
    await page.get_by_label("Train it for").fill(wearer)
    await button(page, "Train").click()
    await expect(page.get_by_text(f"is trained for {wearer}")).to_be_visible()


async def test_names_outlast_a_reload_and_training_again_replaces_only_its_wearers_take():
    parts = ("curl", 20), ("wave", 20), ("rest", 20)
    async with running() as client:
        await client.do("PATCH", "streams/anna", {"record": True, "wearer": "ada"})
        await client.play(session(*parts, start_s=START_S))
        async with page_of(client, "#label", viewport=NARROW, excused="status of 4(04|10)") as page:
            page.on("dialog", lambda dialog: dialog.accept())
            await button(page, "Open it").click()
            await button(page, "Export the labels").click()
            await expect(page.get_by_text("nothing to export")).to_be_visible()

            # These names are full of the plot's shortcuts, and get no Enter.
            await mark(page, 0.01, 0.31, "curl")
            await mark(page, 0.35, 0.65, "zip n pull!")
            await page.keyboard.press("Backspace")
            await mark(page, 0.7, 0.97, "pause")
            await page.reload()
            await saves(client, "curl", "zip n pull", "pause")
            await expect(page.get_by_text("1 span", exact=True)).to_have_count(3)

            await page.get_by_role("application").focus()
            for key in ("n", "Delete"):
                await page.keyboard.press(key)
            await saves(client, "zip n pull", "pause")
            await page.locator("#toast").get_by_role("button", name="Undo").click()
            await saves(client, "curl", "zip n pull", "pause")

            await page.get_by_label("Name of the model").fill("arms")
            await page.get_by_label("An exercise").check()
            await trained(page, "ada")
            await expect(page.get_by_text("“pause” is left out")).to_be_visible()
            await trained(page, "bo")
            await check_with_axe(page)

            await page.go_back()
            await expect(page.get_by_text(re.compile("ada · .* · 3 spans"))).to_be_visible()
            await check_with_axe(page)
            await button(page, "Open it").click()
            await page.get_by_role("application").focus()
            for key in ("n", "n", "Enter"):
                await page.keyboard.press(key)
            await page.keyboard.type("wave")
            await trained(page, "ada")
            takes = (await client.get("takes", model="arms"))["takes"]
            assert [(take["wearer"], take["labels"][-1]) for take in takes] == [
                ("bo", "zip n pull"),
                ("ada", "wave"),
            ]
            assert (await client.get("models/arms", wearer="ada"))["labels"] == ["curl", "wave"]

            await client.do("DELETE", "wearers/ada")
            await expect(page.get_by_text("This recording is gone")).to_be_visible()


async def test_two_tabs_keep_each_others_spans_and_a_clash_is_told():
    file = save(replace(session(("curl", 20)), labels=()), Path("trial.csv"))
    async with running() as client, page_of(client, "#label", excused="409|ERR_FAILED") as page:
        await page.locator("input[type=file]").set_input_files(file)
        await mark(page, 0.05, 0.2, "one")
        await saves(client, "one")
        other = await page.context.browser.new_page()
        await other.goto(page.url)
        await mark(other, 0.3, 0.45, "two")
        await expect(page.get_by_text("two", exact=True)).to_be_visible()
        await button(page, "Undo").click()
        await saves(client, "", "two")

        await page.route("**/v1/labellings/*", lambda route: route.abort())
        await mark(page, 0.5, 0.65, "mine")
        await mark(page, 0.8, 0.95, "late")
        await expect(page.get_by_text("changes are not saved")).to_be_visible()
        await mark(other, 0.75, 0.9, "early")
        await saves(client, "", "two", "early")
        await page.unroute("**/v1/labellings/*")
        await saves(client, "", "two", "mine", "early")
        await expect(page.get_by_text("Not saved: your late")).to_be_visible()
        await expect(other.get_by_text("mine", exact=True)).to_be_visible()

        await button(other, "Close").click()
        await other.get_by_role("button", name="Delete trial").click()
        await page.close()
        await button(other, "Delete it").click()
        await until(lambda: not client.daemon.labellings.find())


async def test_exported_labels_open_with_their_recording_and_say_what_they_lack(model_file):
    trial = session(("curl", 15), ("wave", 15), start_s=START_S)
    clock = np.datetime_as_string((1000 * trial.times).round().astype("datetime64[ms]"))
    rows = (",".join(map(str, [at, *row])) for at, row in zip(clock, trial.values, strict=True))
    Path("trial.csv").write_text("\n".join([",".join(["time", *trial.channels]), *rows, ""]))
    async with (
        running(model_file) as client,
        page_of(client, "#label?wearer=ada", timezone_id="Asia/Tokyo", excused="400") as page,
    ):
        await page.locator("input[type=file]").set_input_files("trial.csv")
        await mark(page, 0.1, 0.4, "=curl")
        assert client.daemon.labellings.find("ada")[0].start == START_S - 9 * 3600
        await button(page, "Suggest spans").click()
        await expect(page.get_by_text("leave out 1 suggestion")).to_be_visible()
        shutil.copy(await saved_by(page, "Export the labels"), "trial.labels (1).csv")
        await expect(page.get_by_text("Exported 1 span, without 1 suggestion")).to_be_visible()

        await page.goto(page.url.partition("#")[0] + "#label?wearer=bo")
        await expect(page.get_by_text("kept as bo")).to_be_visible()
        await page.locator("input[type=file]").set_input_files(
            ["trial.labels (1).csv", "trial.csv"]
        )
        await expect(page.get_by_text("Read 1 span")).to_be_visible()
        await saves(client, "=curl")
        await page.locator("input[type=file]").set_input_files("trial.csv")
        await expect(page.get_by_text("needs the columns start, end and label")).to_be_visible()

        # They fit the file for a command too, which knows nothing of the browser's time zone.
        shutil.copy("trial.labels (1).csv", "trial.labels.csv")
        (span,) = read_recordings("trial.csv")[0].labels
        (saved,) = client.daemon.labellings.find("bo")[0].spans
        np.testing.assert_allclose(
            [span.start_s - START_S, span.end_s - START_S], [3, 12], atol=0.1
        )
        assert abs(saved.start + 9 * 3600 - span.start_s) < 0.01
