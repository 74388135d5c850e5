"""Two tabs on one daemon, and the wait until both show what the API says."""

import asyncio
import functools
import json
import random
import time
from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl

from tests.support.daemon import Client
from tests.support.programs import PATIENCE_S, until
from tests.support.walk.views import expected_at

WEARERS = ("anna", "bo")
DAYS = ("2026-03-27", "2026-03-28")

# The page goes by its own timers, at another pace: it polls when `hurry` tells it to, and seldom
# otherwise. It draws few frames, counts down at once, and offers to undo for long.
OWN_PACE = """{
  const [wait, now, polls] = [setTimeout, performance.now.bind(performance), new Set()];
  const INSTEAD_MS = { 200: 5000, 1000: 0, 20000: 600000 };
  let aheadMs = 0;
  performance.now = () => now() + aheadMs;
  window.requestAnimationFrame = (draw) => wait(() => draw(performance.now()), 1000);
  window.setTimeout = (work, ms) => {
    if (!(ms >= 1500 && ms < 2000)) return wait(work, INSTEAD_MS[ms] ?? ms);
    const poll = () => polls.delete(poll) && work();
    polls.add(poll);
    return wait(poll, 10000);
  };
  window.hurry = () => {
    aheadMs += 60000;
    for (const poll of [...polls]) poll();
  };
}"""
_DISAGREEMENTS = """async (text) => {
  const fits = (one, wanted) => one === wanted || (wanted.start && one.startsWith(wanted.start));
  const look = () => JSON.parse(text).flatMap(([selector, property, wanted]) => {
    const found = [...document.querySelectorAll(selector)]
      .filter((node) => !node.closest("[hidden]"))
      .map((node) => node[property]);
    const agrees = found.length === wanted.length && found.every((one, n) => fits(one, wanted[n]));
    if (agrees) return [];
    return `${selector} shows ${JSON.stringify(found)}, not ${JSON.stringify(wanted)}`;
  });
  const hash = location.hash;
  for (let turn = 0; turn < 25 && hash === location.hash && look().length; turn++) {
    if (turn === 2) hurry();
    await new Promise((resolve) => setTimeout(resolve, 30));
  }
  return look();
}"""


def place_of(page):
    """Return the view that a page's address names, with its parameters."""
    view, _, query = page.url.partition("#")[2].partition("?")
    return {"view": view} | dict(parse_qsl(query))


@dataclass
class Walker:
    client: Client
    tabs: list
    dice: random.Random
    patience_s: float = PATIENCE_S
    sent_until_s: dict = field(default_factory=dict)

    async def settle(self, *tabs):
        """Wait until no job runs, and every tab agrees with the API and with its own address."""
        await until(lambda: all(job.is_over for job in self.client.daemon.jobs.find()))
        for page in tabs or self.tabs:
            deadline_s = time.monotonic() + self.patience_s
            while wrong := await self._disagreements(page):
                assert time.monotonic() < deadline_s, f"at {page.url}: {wrong}"

    async def _disagreements(self, page):
        expected = await expected_at(self.client, place_of(page))
        sought = [[*key, wanted] for key, wanted in expected.items()]
        return await page.evaluate(_DISAGREEMENTS, json.dumps(sought))

    async def comes_true(self, path, holds, **query):
        """Wait until an answer of the API meets a condition."""

        async def look():
            return holds(await self.client.get(path, **query))

        await until(look)

    async def send(self, wearer, recording):
        """Play a recording as the next thing that a wearer does."""
        start_s = self.sent_until_s.get(wearer, time.time() - 3600)
        self.sent_until_s[wearer] = start_s + len(recording.times) / 50
        await self.client.play(replace(recording, name=wearer).starting_at(start_s))

    async def gets_back(self, wearer, work):
        """Wait until a wearer's work is as it was."""
        deadline_s = time.monotonic() + self.patience_s
        while (now := await self.work_of(wearer)) != work:
            assert time.monotonic() < deadline_s, f"undoing has left {now}, and not {work}"
            await asyncio.sleep(0.05)

    async def work_of(self, wearer):
        """Return what a wearer has made, which only a step of their own may change."""
        get = functools.partial(self.client.get, wearer=wearer)
        models = [each for each in (await get("models"))["models"] if each["wearer"] == wearer]
        labellings = [
            await get(f"labellings/{each['id']}")
            for each in (await get("labellings"))["labellings"]
        ]
        return {
            "takes": [(each["label"], each["enabled"]) for each in (await get("takes"))["takes"]],
            "models": [(m["name"], m["labels"], m["leniency"], m["enabled"]) for m in models],
            "spans": [each["spans"] for each in labellings],
            "sets": [
                (each["label"], each["repetitions"])
                for each in (await get("summary", date=DAYS[0], until=DAYS[-1]))["sets"]
            ],
        }
