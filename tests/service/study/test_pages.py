"""A study's pages, and its paragraph of methods."""

import dataclasses
import datetime as dt
import html
import re
from pathlib import Path
from urllib.parse import unquote
from zoneinfo import ZoneInfo

import pytest

from harken.study.pages import wearer_page
from harken.study.pages.methods import methods_of
from harken.study.pages.strips import Axis, looks_of, strips_of
from harken.study.records import DayRow, FileRow, ModelFacts, Study, WearerRows
from harken.study.results import Evidence, result_of
from harken.study.writing import write_study
from harken_models.interface import Thresholds, digest_of, ready_file
from tests.support.browser import check_with_axe, page_of

LONDON = ZoneInfo("Europe/London")
MARKUP = '<img src=x onerror="alert(1)">&amp; {{ 1 }}'
EVERYDAY = ModelFacts(
    name="everyday",
    digest=digest_of(ready_file("everyday")),
    activities=("stationary", "walking"),
    gestures=(),
    routines=(),
    counts_steps=True,
    counts_sets=False,
    detects_wear=True,
)


def at(moment):
    return dt.datetime.fromisoformat(moment).replace(tzinfo=LONDON).timestamp()


def did(label, start_s, seconds, **more):
    said = {"type": "activity", "stream": "wrist", "model": "everyday", "confidence": 0.9}
    timed = {"label": label, "start": start_s, "end": start_s + seconds}
    return said | timed | {"count": None, "final": True} | more


def wearer(name, start, hours, *events):
    recorded = [(at(start), at(start) + 3600 * hours)]
    evidence = Evidence(
        wearer=name, zone=LONDON, events_near=lambda _: events, recorded=recorded, models=[EVERYDAY]
    )
    return result_of(evidence, Thresholds())


def study_of(*wearers, **more):
    usual = {"versions": {"harken": "9.9", "numpy": "2"}, "thresholds": Thresholds()}
    return Study(wearers=wearers, **(usual | {"models": [EVERYDAY]} | more))


def walks_in(result):
    """Return the cells of each strip's walks. On a whole day's axis, a cell is a minute."""
    strips = strips_of(result.days[0], Axis.of(result.days), looks_of([]), 100)
    return [re.findall(r"M(\d+) \d+H(\d+)", strip.bouts["walking"]) for strip in strips]


@pytest.mark.parametrize(
    ("date", "hours", "rows"),
    [
        ("2025-06-01", 24, [[("60", "90"), ("120", "150"), ("720", "750")]]),
        ("2025-03-30", 23, [[("120", "150"), ("180", "210"), ("720", "750")]]),
        ("2025-10-26", 25, [[("60", "90"), ("720", "750")], [("60", "90")]]),
    ],
)
def test_a_strip_keeps_to_the_clock_when_it_changes(date, hours, rows):
    starts_s = at(date) + 3600, at(date) + 7200, at(f"{date} 12:00")
    result = wearer("ana", date, hours, *(did("walking", s, 1800) for s in starts_s))
    assert walks_in(result) == rows
    assert (f"has {hours} hours" in wearer_page(study_of(), result)) == (hours != 24)


def test_a_short_session_fills_its_strip():
    result = wearer("ana", "2025-06-01 10:00", 0.5, did("walking", at("2025-06-01 10:15"), 900))
    assert Axis.of(result.days).ticks[::6] == ["10:00", "10:30"]
    assert walks_in(result) == [[("720", "1440")]]


def test_a_day_of_thousands_of_bouts_makes_a_small_page():
    labels, start_s = ("walking", "stationary"), at("2025-06-01")
    events = [did(labels[n % 2], start_s + 27 * n, 27) for n in range(3200)]
    result = wearer("ana", "2025-06-01", 24, *events)
    assert len(list(result.days[0].bouts)) == 3200
    assert len(wearer_page(study_of(), result)) < 40_000


def test_each_of_thirty_labels_has_a_look_of_its_own():
    looks = looks_of(f"label {n}" for n in range(30))
    assert len(set(looks.values())) == len(looks)
    assert len({look[1:] for look in list(looks.values())[:10]}) == 10  # also in grey


def test_means_are_of_valid_days_and_names_stay_text():
    walks = [did("walking", at(f"2025-06-0{n} 23:00"), 600, steps=1000 * n) for n in (1, 2, 3)]
    names = ["ana", "index", "a b#?%20", MARKUP]
    write_study(study_of(*(wearer(n, "2025-06-01 20:00", 52, *walks) for n in names)), Path("out"))
    index = Path("out/index.html").read_text("utf-8")
    assert index.count(">2 of 3") == 4
    assert index.count("<td>2,500") == 5
    links = re.findall(r'scope="row"><a href="(.*?)">(.*?)</a>', index)
    assert [html.unescape(name) for _, name in links] == names
    for link, name in links:
        assert f"<h1>{name}</h1>" in Path("out", unquote(link)).read_text("utf-8")


def methods(files=(), figures=None, **more):
    figures = {"mvpa_min": 1, "enmo_mg": 2, "sleep_min": 3} if figures is None else figures
    row = DayRow(wearer="ana", date=dt.date(2025, 6, 1), recorded_min=60, worn_min=60, **figures)
    rows = WearerRows(name="ana", page="ana.html", zone="Europe/London", rows=[row], notes=[])
    return methods_of(study_of(files=files, **more), [rows])


def test_the_methods_say_what_was_done():
    good = FileRow(path="a", set_rate_hz=30, calibration="applied")
    as_it_was = FileRow(path="b", set_rate_hz=100, calibration="not applied")
    files = [good, as_it_was, FileRow(path="c", status="failed")]
    paragraph, references = methods(files, thresholds=Thresholds(mvpa_mg=70, valid_hours=16))
    for fact in ("harken 9.9", "30 to 100 Hz", "in 1 of the 2", "one file that", "70 mg", "16 h"):
        assert fact in paragraph
    assert "ready model “everyday”" in paragraph
    assert set(re.findall(r"\[(\d)]", paragraph)) == {"1", "2", "3", "4"}
    assert len(references) == 4
    assert "applied to no recording" in methods([as_it_was]).paragraph

    paragraph, references = methods([as_it_was], calibrates=False)
    assert "was not calibrated" in paragraph
    assert not any("2014" in reference for reference in references)

    own = dataclasses.replace(EVERYDAY, digest="0123")
    paragraph, references = methods(figures={}, models=[own])
    assert "custom model “everyday”" in paragraph
    assert "a model judged wear" in paragraph
    assert not re.search("calibrated|ENMO|Rest", paragraph)
    assert references == []


def test_the_methods_state_every_threshold():
    usual = methods().paragraph
    for name, value in dataclasses.asdict(Thresholds()).items():
        assert methods(thresholds=Thresholds(**{name: 2 * value})).paragraph != usual, name


async def test_the_pages_need_nothing_else_and_pass_axe():
    noon_s = at("2025-10-26 12:00")
    events = did("walking", noon_s, 600, steps=999), did(MARKUP, noon_s + 900, 30, count=10)
    result = dataclasses.replace(wearer(MARKUP, "2025-10-25 20:00", 40, *events), notes=[MARKUP])
    files = [FileRow(path=MARKUP, status="failed", notes=[MARKUP])]
    write_study(study_of(result, files=files), Path("out"))
    origin, phone = Path("out").resolve().as_uri(), {"width": 360, "height": 700}
    async with page_of(None, "index.html", origin=origin, viewport=phone) as page:
        assert (await page.inner_text("main")).count(MARKUP) == 5
        await check_with_axe(page)
        await page.get_by_role("link", name=MARKUP).first.click()
        assert await page.get_by_role("heading", level=1).text_content() == MARKUP
        # Three days, and the hour that came twice.
        assert await page.get_by_role("img", name="What was done").count() == 4
        assert await page.locator("script, img").count() == 0
        await check_with_axe(page)
