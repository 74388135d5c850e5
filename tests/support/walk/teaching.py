"""The steps of a walk that change a wearer's gestures. They go as those of `changes` do."""

from dataclasses import replace

from tests.support.browser import button
from tests.support.movements import gestures
from tests.support.programs import until
from tests.support.walk.moves import visit
from tests.support.walk.views import title_of

GESTURES = {"flick": "wave", "tap": "shake", "swipe": "sweep"}
"""Each one's movement. Under a name that the shared model knows, it would be taught to that."""
MODEL = "models/gestures"


def _row(page, label):
    return page.get_by_role("listitem", name=label, exact=True)


def _card(page, wearer):
    return page.get_by_role("article", name=title_of({"name": "gestures", "wearer": wearer}))


async def _takes(walker, wearer):
    return (await walker.client.get("takes", wearer=wearer))["takes"]


async def _upload(walker, wearer, label):
    recording = replace(gestures(GESTURES[label], seed=walker.dice.randrange(3)), labels=())
    await walker.client.upload(recording, wearer=wearer, label=label, kind="gesture")
    job = await walker.client.do("POST", "jobs", {"model": "gestures", "wearer": wearer})
    assert (await walker.client.outcome(job))["state"] == "done"


async def _with_two_gestures(walker, wearer):
    """Teach as much as is missing, and return the labels that are in use."""
    used = sorted({take["label"] for take in await _takes(walker, wearer) if take["enabled"]})
    while len(used) < 2:
        used.append(next(label for label in GESTURES if label not in used))
        await _upload(walker, wearer, used[-1])
    return used


async def _runs_its_takes(walker, wearer):
    """Wait until the model knows just the gestures whose takes are in use."""
    used = {take["label"] for take in await _takes(walker, wearer) if take["enabled"]}
    await walker.comes_true(MODEL, lambda model: set(model["labels"]) == used, wearer=wearer)


async def teach_a_gesture(walker, page, wearer, by_hand):
    await visit(walker, page, "teach", wearer)
    yield
    label, count = walker.dice.choice(list(GESTURES)), len(await _takes(walker, wearer))
    if by_hand:
        await page.get_by_label("What is it called?").fill(label)
        await page.keyboard.press("Enter")
        jobs = walker.client.daemon.jobs
        await until(lambda: any(job.state == "recording" for job in jobs.find(wearer)))
        await walker.send(wearer, gestures(GESTURES[label]))
        await walker.settle()
    else:
        await _upload(walker, wearer, label)
    assert [take["label"] for take in await _takes(walker, wearer)][count:] == [label]
    await _runs_its_takes(walker, wearer)


async def delete_a_gesture(walker, page, wearer, by_hand):
    label = walker.dice.choice(await _with_two_gestures(walker, wearer))
    await visit(walker, page, "teach", wearer)
    yield
    if by_hand:
        await button(page, f"Delete {label}").click()
        await button(page, "Delete gesture").click()
    else:
        await walker.client.do("DELETE", "takes", wearer=wearer, label=label)
    await walker.comes_true(MODEL, lambda model: label not in model["labels"], wearer=wearer)
    await walker.settle(page)
    await _runs_its_takes(walker, wearer)


async def tick_a_use_box(walker, page, wearer, by_hand):
    await _with_two_gestures(walker, wearer)
    await visit(walker, page, "teach", wearer)
    yield
    takes = await _takes(walker, wearer)
    take = walker.dice.choice(takes)
    path, enabled = f"takes/{take['id']}", not take["enabled"]
    if by_hand:
        place = [each for each in takes if each["label"] == take["label"]].index(take)
        details = _row(page, take["label"]).locator("details").nth(place)
        await _unfold(details)
        await details.get_by_label("Use").click()
    else:
        await walker.client.do("PATCH", path, {"enabled": enabled}, train=True)
    await walker.comes_true(path, lambda now: now["enabled"] == enabled)
    await _runs_its_takes(walker, wearer)


async def turn_a_dial(walker, page, wearer, by_hand):
    label = walker.dice.choice(await _with_two_gestures(walker, wearer))
    await visit(walker, page, view := walker.dice.choice(["teach", "models"]), wearer)
    yield
    leniency = walker.dice.randrange(1, 20) / 20
    if by_hand:
        within = _card(page, wearer) if view == "models" else page
        await within.get_by_label(f"Leniency of {label}").fill(str(leniency))
    else:
        await walker.client.do("PATCH", MODEL, {"leniency": {label: leniency}}, wearer=wearer)
    await walker.comes_true(MODEL, lambda now: now["leniency"][label] == leniency, wearer=wearer)


async def switch_a_model(walker, page, wearer, by_hand):
    """Switch it twice, or else once, so that later steps also meet one that is off."""
    await _with_two_gestures(walker, wearer)
    await visit(walker, page, "models", wearer)
    yield
    for _ in range(walker.dice.randint(1, 2)):
        is_on = not (await walker.client.get(MODEL, wearer=wearer))["enabled"]
        if by_hand:
            await button(_card(page, wearer), "Switch on" if is_on else "Switch off").click()
        else:
            await walker.client.do("PATCH", MODEL, {"enabled": is_on}, wearer=wearer)
        await walker.client.stream(
            wearer, lambda now, on=is_on: ("gestures" in now["models"]) == on
        )
        await walker.settle(page)


async def restore_a_version(walker, page, wearer, by_hand):
    await _with_two_gestures(walker, wearer)
    await visit(walker, page, "models", wearer)
    yield
    digest = (await walker.client.get(MODEL, wearer=wearer))["digest"]
    versions = (await walker.client.get(f"{MODEL}/versions", wearer=wearer))["versions"]
    old = walker.dice.choice([each for each in versions if each["digest"] != digest])
    if by_hand:
        await _unfold(_card(page, wearer).locator("details", has_text="Earlier versions"))
        await button(_card(page, wearer), f"Restore version {old['version']}").click()
    else:
        await walker.client.do("POST", f"{MODEL}/versions/{old['version']}/restore", wearer=wearer)
    await walker.comes_true(MODEL, lambda now: now["digest"] == old["digest"], wearer=wearer)
    await walker.comes_true(
        "takes",
        lambda now: {t["label"] for t in now["takes"] if t["enabled"]} == set(old["labels"]),
        wearer=wearer,
    )


async def _unfold(details):
    if await details.get_attribute("open") is None:
        await details.locator("summary").click()


TEACHING = [
    teach_a_gesture,
    delete_a_gesture,
    tick_a_use_box,
    turn_a_dial,
    switch_a_model,
    restore_a_version,
]
