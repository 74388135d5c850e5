"""Labelling by eye: the routes, and the Label view in Chromium."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.async_api import expect

from harken.errors import UsageError
from harken.labelling import packed, suggestions
from harken_drivers import read_recordings
from harken_drivers.recordings import LabelSpan
from tests.support.browser import button, check_with_axe, drag, go, page_of, saved_by
from tests.support.daemon import running
from tests.support.movements import gestures, save, session
from tests.support.programs import shared, until

MIXED = session(*[("curl", 20), ("wave", 20), ("shake", 20)] * 3, start_s=1.8e9)
COUNT_STROKES = """() => {
  const lineTo = CanvasRenderingContext2D.prototype.lineTo;
  window.strokes = 0;
  CanvasRenderingContext2D.prototype.lineTo = function (x, y) {
    strokes++;
    lineTo.call(this, x, y);
  };
}"""


def overlap_s(found, truth):
    return sum(
        max(min(a.end_s, b.end_s) - max(a.start_s, b.start_s), 0) for a in found for b in truth
    )


@given(st.integers(0, 200), st.binary(max_size=3))
def test_a_packed_recording_comes_back_whole_or_is_refused(place, damage):
    short = session(("curl", 0.2))
    data = packed.pack(short)
    back = packed.unpack(data)
    assert (back.labels, back.values.tolist()) == (short.labels, short.values.tolist())
    try:
        damaged = packed.unpack(data[:place] + damage + data[place + len(damage) :])
    except UsageError:
        return
    assert damaged.values.shape == short.values.shape


def test_the_others_like_a_gesture_are_found_by_its_shape():
    recording = gestures("wave", "stir", "wave", "sweep", "wave")
    waves = [span for span in recording.labels if span.label == "wave"]
    found = suggestions.like(waves[0], recording)
    np.testing.assert_allclose([s.start_s for s in found], [s.start_s for s in waves], atol=0.3)


@pytest.mark.parametrize("label", ["walking", "laying"])
def test_the_others_like_a_real_activity_are_found(label):
    (recording,) = read_recordings(min(shared("data/hapt").glob("s02_*")))
    own = [span for span in recording.labels if span.label == label]
    found = suggestions.like(own[0], recording)
    others = [span for span in recording.labels if span.label != label]
    assert overlap_s(found, own) > 0.5 * overlap_s(own, own)
    assert overlap_s(found, others) < 0.25 * overlap_s(found, found)


async def test_a_researcher_labels_a_file_trains_and_reads_how_well_it_does():
    file = save(replace(MIXED, labels=()), Path("trial.csv"))
    async with running() as client, page_of(client, "#label") as page:
        await check_with_axe(page)
        await page.locator("input[type=file]").set_input_files(file)
        name = page.get_by_label("Name of the span")
        for first, label in ((0.01, "curl"), (0.12, "=wave")):
            await drag(page, first, first + 0.09)
            await name.fill(label)
            await page.keyboard.press("Enter")
            await button(page, "Find others like it").click()
            await expect(button(page, "Discard them")).to_be_visible()
            await check_with_axe(page)
            await button(page, "Accept all suggestions").click()
        await expect(page.get_by_text("3 spans")).to_have_count(2)

        # The third by the keyboard, where each press moves a hundredth of the 180 s.
        await drag(page, 0.9, 0.9)
        await name.fill("")
        await page.get_by_role("application").focus()
        for key in ["Space", *["ArrowRight"] * 8, "Space"]:
            await page.keyboard.press(key)
        await page.keyboard.type("shake\n")
        await expect(page.get_by_text(re.compile(r"shake, 2:4[12].* to 2:56"))).to_be_visible()
        for key in ("Delete", "z"):
            await page.keyboard.press(key)
        await go(page, "Models")
        await page.go_back()

        shutil.copy(await saved_by(page, "Export the labels"), "trial.labels.csv")
        (labelled,) = read_recordings(file)
        assert [span.label for span in labelled.labels] == ["curl", "=wave"] * 3 + ["shake"]
        for span in labelled.labels:
            truth = [each for each in MIXED.labels if each.label == span.label.lstrip("=")]
            assert overlap_s([span], truth) > 0.9 * (span.end_s - span.start_s) > 12

        await button(page, "Train").click()
        await expect(page.get_by_text("of the time right")).to_be_visible()
        await expect(page.get_by_role("group", name="Confusion matrix")).to_be_visible()
        await check_with_axe(page)


async def test_a_kept_session_is_opened_and_a_model_suggests_its_spans(model_file):
    async with running(model_file) as client:
        await client.play(session(("rest", 1), start_s=1.8e9 - 1))
        async with page_of(client, "#label", viewport={"width": 390, "height": 750}) as page:
            await page.get_by_label("Keep the samples of anna").check()
            await client.stream("anna", lambda stream: stream["settings"]["record"])
            await client.play(session(("curl", 15), ("wave", 15), start_s=1.8e9))
            await expect(page.get_by_label("To", exact=True)).to_have_value(re.compile(":30$"))
            assert len((await saved_by(page, "Save as CSV")).read_text().splitlines()) == 1501
            await button(page, "Open it").click()
            await button(page, "Suggest spans").click()
            await expect(page.get_by_text("Found 2 spans")).to_be_visible()
            await button(page, "Next").click()
            await expect(page.get_by_text("Suggested: curl")).to_be_visible()
            await check_with_axe(page)


async def test_an_hour_at_100_hz_is_drawn_with_no_more_work_than_the_screen_has_pixels():
    async with running() as client, page_of(client, "#label") as page:
        await client.daemon.labellings.open(session(("curl", 3600), rate_hz=100), "anna")
        await page.get_by_role("main").get_by_role("link").click()
        await expect(page.get_by_role("application")).to_be_visible()
        await expect(page.get_by_text("1 h 0 min")).to_be_visible()
        await page.evaluate(COUNT_STROKES)
        for _ in range(12):
            await page.evaluate("strokes = 0")
            await button(page, "Zoom in").click()
            strokes = await until(lambda: page.evaluate("strokes"))
            assert strokes < 9 * 2 * 1280


async def test_a_file_that_does_not_say_its_rate_is_asked_for_it():
    rows = session(("curl", 10)).values
    Path("board.csv").write_text("ax,ay,az\n" + "".join(f"{x},{y},{z}\n" for x, y, z, *_ in rows))
    async with running() as client, page_of(client, "#label", excused="400") as page:
        await page.locator("input[type=file]").set_input_files("board.csv")
        await expect(page.get_by_text("no column of times")).to_be_visible()
        await page.get_by_label("Rate").fill("50")
        await button(page, "Try again").click()
        await expect(page.get_by_role("heading", name="board 10 s")).to_be_visible()


def test_a_span_with_no_samples_is_refused():
    with pytest.raises(UsageError, match="at least"):
        suggestions.like(LabelSpan(0, 1, "curl"), MIXED)


@pytest.mark.parametrize(
    ("step_s", "rows", "channels", "spans", "fault"),
    [
        (0.5, 5000, 256, 0, "may last"),
        (0.5, 400_000, 1, 0, "may last"),
        (0.6, 30_000, 1, 0, "gaps"),
        (0.02, 100, 3, 5, "on top"),
        (0.02, 100, 3, 100_000, "labels take"),
    ],
)
def test_a_small_body_that_would_take_much_work_is_refused(step_s, rows, channels, spans, fault):
    odd = replace(
        MIXED,
        times=step_s * np.arange(rows),
        values=np.zeros((rows, channels), np.float32),
        channels=tuple(f"c{n}" for n in range(channels)),
        labels=(LabelSpan(0, 10, "curl"),) * spans,
    )
    with pytest.raises(UsageError, match=fault):
        packed.unpack(packed.pack(odd))
