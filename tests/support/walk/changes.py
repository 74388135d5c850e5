"""The steps of a walk that change something, each by hand or straight through the API.

A step first brings its tab to the right place, and yields: the other tab may then go there too.
It then makes its change, and checks that the API has it. If it yields again, the page offers to
undo the change.
"""

import datetime as dt
from dataclasses import replace
from pathlib import Path

from playwright.async_api import expect

from tests.support.announcements import a_set, send
from tests.support.browser import button, drag
from tests.support.movements import save, session
from tests.support.programs import until
from tests.support.walk.moves import show_day, visit
from tests.support.walk.walker import DAYS, place_of

EXERCISES = ("curl", "side_raise", "row")
SPANS = ("zip", "nap", "up")  # the plot has shortcuts of these letters


async def do_a_set(walker, wearer, date):
    earlier = (await walker.client.get("summary", wearer=wearer, date=date))["sets"]
    start_s = dt.datetime.fromisoformat(f"{date}T08:00Z").timestamp() + 600 * len(earlier)
    label, count = walker.dice.choice(EXERCISES), walker.dice.randint(3, 12)
    send(walker.client, a_set(label, start_s, count, stream=wearer))
    await walker.comes_true(
        "summary", lambda day: len(day["sets"]) > len(earlier), wearer=wearer, date=date
    )


async def exercise_while_offline(walker, page, wearer, _by_hand):
    await visit(walker, page, "day", wearer)
    await show_day(walker, page, date := walker.dice.choice(DAYS))
    yield
    await page.context.set_offline(True)
    await page.evaluate("hurry()")
    await expect(page.get_by_text("may be out of date")).to_be_visible()
    await do_a_set(walker, wearer, date)
    await page.context.set_offline(False)


async def correct_a_set(walker, page, wearer, by_hand):
    await visit(walker, page, "day", wearer)
    await show_day(walker, page, date := walker.dice.choice(DAYS))
    yield
    old = walker.dice.choice((await walker.client.get("summary", wearer=wearer, date=date))["sets"])
    count = old["repetitions"] + walker.dice.randint(1, 3)
    if by_hand:
        await page.locator(f"[data-set='{old['id']}']").click()
        await page.get_by_label("Repetitions", exact=True).fill(str(count))
        await page.keyboard.press("Enter")
    else:
        await walker.client.do("PATCH", f"sets/{old['id']}", {"count": count})
    wanted = (old["id"], count)
    await walker.comes_true(
        "summary",
        lambda day: wanted in [(each["id"], each["repetitions"]) for each in day["sets"]],
        wearer=wearer,
        date=date,
    )
    if by_hand:
        yield


async def enrol_or_erase(walker, page, _wearer, by_hand):
    """The wearer who is erased is the one whom the tab has chosen."""
    is_there = "cy" in (await walker.client.get("wearers"))["wearers"]
    await visit(walker, page, "wearers", "cy" if is_there else None)
    yield
    if not by_hand:
        await walker.client.do("DELETE" if is_there else "PUT", "wearers/cy", {})
    elif is_there:
        await button(page, "Erase cy").click()
        await button(page, "Erase for good").click()
    else:
        await page.get_by_label("Name", exact=True).fill("cy")
        await button(page, "Add").click()
    await walker.comes_true("wearers", lambda found: ("cy" in found["wearers"]) != is_there)


async def _pair(walker, url):
    return await walker.client.do("POST", "pairings/redeem", {"code": url.partition("#")[2]})


async def _new_phone(walker, wearer):
    return await _pair(
        walker, (await walker.client.do("POST", "pairings", {"wearer": wearer}))["url"]
    )


async def pair(walker, page, wearer, by_hand):
    await visit(walker, page, "connect")
    yield
    if by_hand:
        await page.get_by_label("Whose phone").fill(wearer)
        await page.keyboard.press("Enter")
        link = page.get_by_role("link", name="open it")
        assert (await _pair(walker, await link.get_attribute("href")))["wearer"] == wearer
        await page.evaluate("hurry()")
        await link.wait_for(state="detached")
    else:
        await _new_phone(walker, wearer)


async def unpair(walker, page, wearer, by_hand):
    phone = await _new_phone(walker, wearer)
    await visit(walker, page, "connect")
    yield
    if by_hand:
        await button(page.get_by_role("group", name=f"({phone['stream']})"), "Unpair").click()
        await button(page, "Unpair it").click()
    else:
        await walker.client.do("DELETE", f"tokens/{phone['name']}")
    await until(lambda: not walker.client.daemon.tokens.find(phone["token"]))


async def ignore_a_discovery(walker, page, _wearer, by_hand):
    waiting = (await walker.client.get("discoveries", state="open"))["discoveries"]
    await visit(walker, page, "inbox", waiting[0]["wearer"] if waiting else None)
    yield
    if not waiting:
        return
    if by_hand:
        await button(page, "Ignore").click()
        await button(page, "Ignore it").click()
    else:
        await walker.client.do("POST", f"discoveries/{waiting[0]['id']}/ignore")
    await walker.comes_true(
        "discoveries", lambda left: len(left["discoveries"]) < len(waiting), state="open"
    )


async def _open_a_recording(walker, page, wearer):
    """Return the path of the wearer's one labelling."""
    await visit(walker, page, "label", wearer)
    if found := (await walker.client.get("labellings", wearer=wearer))["labellings"]:
        await page.locator(f".saved a[href$='{found[0]['id']}']").click()
    else:
        file = save(replace(session(("curl", 10)), labels=()), Path("trial.csv"))
        await page.locator("input[type=file]").set_input_files(file)
    await page.wait_for_url(lambda _: "open" in place_of(page))
    await walker.settle(page)
    return f"labellings/{place_of(page)['open']}"


async def _set_spans(walker, path, names):
    """They lie in the first half of the recording."""
    now = await walker.client.get(path)
    spans = [
        {"start": now["start"] + place + 0.1, "end": now["start"] + place + 0.9, "label": name}
        for place, name in enumerate(names)
    ]
    await walker.client.do("PATCH", path, {"revision": now["revision"], "spans": spans})


async def label_a_span(walker, page, wearer, by_hand):
    path = await _open_a_recording(walker, page, wearer)
    await _set_spans(walker, path, names := walker.dice.choices(SPANS, k=2))
    await walker.settle(page)
    yield
    names.append(walker.dice.choice(SPANS))
    if by_hand:
        await drag(page, 0.6, 0.8)
        await page.keyboard.type(names[-1] + "\n")
    else:
        await _set_spans(walker, path, names)
    await walker.comes_true(path, lambda now: [span["label"] for span in now["spans"]] == names)


async def remove_a_span(walker, page, wearer, by_hand):
    """Through the API, the whole labelling goes."""
    path = await _open_a_recording(walker, page, wearer)
    await _set_spans(walker, path, walker.dice.sample(SPANS, 2))
    await walker.settle(page)
    yield
    if by_hand:
        await button(page, "Next").click()
        await button(page, "Remove").click()
        await walker.comes_true(path, lambda now: len(now["spans"]) == 1)
        yield
    else:
        await walker.client.do("DELETE", path)


CHANGES = [
    exercise_while_offline,
    correct_a_set,
    enrol_or_erase,
    pair,
    unpair,
    ignore_a_discovery,
    label_a_span,
    remove_a_span,
]
