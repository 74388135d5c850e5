"""Seeded rounds of requests, made at once, with erasures and restarts among them.

After each erasure nothing that is stored or retained may name the wearer, and everyone else
must have the labels that they had taught.
"""

import asyncio
import contextlib
import itertools
import random
import time
from dataclasses import replace

import httpx
import pytest

from harken.storage.erasures import digest_of_wearer
from harken.streams import stream
from harken.teaching import unteaching
from harken_models import save_model, train
from tests.support.daemon import running
from tests.support.movements import gestures, session
from tests.support.programs import until
from tests.support.traces import retained, traces

STREAMS = ("left", "right")
ROUNDS, AT_ONCE = 12, 6


class Machine:
    """Each step is a request that a user may make at any moment. It may be refused, but not fail.

    Every wearer is erased at most once, and teaches a label with their name in it.
    """

    def __init__(self, seed, broker_port):
        self.random, self.broker_port = random.Random(seed), broker_port
        self.names = (f"wearer-{number}-x" for number in itertools.count())
        self.wearers = list(itertools.islice(self.names, 3))
        self.erased, self.lost_a_take, self.taught = [], set(), set()
        self.clock_s = itertools.count(round(time.time()), 8)
        self.sending = {name: asyncio.Lock() for name in STREAMS}
        self.client = None

    async def prepare(self):
        """Give the streams wearers, and put every wearer's examples in a model."""
        for name, wearer in zip(STREAMS, self.wearers, strict=False):
            await self.send(name)
            await self.client.stream(name)
            await self.hand_over(name, wearer)
        for wearer in self.wearers:
            await self.teach(wearer, everyone=wearer != self.wearers[-1])
        await self.rest()

    async def play_round(self, *, erases):
        choice, leaving = self.random.choice, None
        if erases:
            leaving = self.wearers.pop(self.random.randrange(len(self.wearers)))
            self.wearers.append(next(self.names))
        steps = [
            lambda: self.send(choice(STREAMS)),
            lambda: self.take(choice(STREAMS), choice(["last_s", "seconds"])),
            lambda: self.hand_over(choice(STREAMS), choice(self.wearers)),
            lambda: self.teach(choice(self.wearers), everyone=choice([True, False])),
            lambda: self.cancel(self.random.random()),
            lambda: self.delete_take(self.random.random()),
        ]
        chosen = [step() for step in self.random.choices(steps, [3, 3, 1, 2, 1, 1], k=AT_ONCE)]
        if leaving:
            chosen.append(self.client.do("DELETE", f"wearers/{leaving}"))
        await asyncio.gather(*(after(self.random.uniform(0, 0.04), step) for step in chosen))
        if leaving:
            self.erased.append(leaving)
            await self.check_erased()

    async def send(self, name):
        async with self.sending[name]:
            await self.client.post(session(("curl", 8), name=name, start_s=next(self.clock_s)), 8)

    async def take(self, name, how):
        await self.ask("POST", "takes", {"stream": name, "label": "x", "model": "spare", how: 3})

    async def hand_over(self, name, wearer):
        await self.ask("PATCH", f"streams/{name}", {"wearer": wearer})

    async def teach(self, wearer, *, everyone):
        take = gestures("shake")
        take = replace(take, labels=(take.labels[0]._replace(label=f"label-of-{wearer}"),))
        await self.client.upload(take, wearer=wearer, model="flicks", kind="gesture")
        await self.ask("POST", "jobs", {"model": "flicks", "wearer": wearer, "everyone": everyone})

    async def cancel(self, share):
        if jobs := [job for job in self.client.daemon.jobs.find() if not job.is_over]:
            await self.ask("POST", f"jobs/{jobs[int(share * len(jobs))].id}/cancel")

    async def delete_take(self, share):
        if takes := self.client.daemon.takes.find():
            take = takes[int(share * len(takes))]
            if take.model == "flicks":
                self.lost_a_take.add(take.wearer)
            await self.ask("DELETE", f"takes/{take.id}")

    async def ask(self, method, path, body=None):
        answer = await self.client.http.request(method, f"/v1/{path}", json=body)
        assert answer.status_code < httpx.codes.INTERNAL_SERVER_ERROR, answer.text

    async def rest(self):
        """Wait for all training, and check that no one has lost what they had taught."""
        daemon = self.client.daemon
        await until(
            lambda: (
                not any(daemon.unteaching.records)
                and all(job.is_over for job in daemon.jobs.find() if job.model == "flicks")
            )
        )
        knowing = {
            w for w in self.wearers if f"label-of-{w}" in daemon.models.of(w)["flicks"].labels
        }
        assert self.taught - self.lost_a_take - set(self.erased) <= knowing
        self.taught = knowing

    async def check_erased(self):
        for wearer in self.erased:
            # Another wearer's take may have been compared with a label that was shared.
            warning = f"it is more like label-of-{wearer}".encode()
            words = wearer, digest_of_wearer(wearer)
            assert await traces(self.client, *words, ignoring=warning) == []
            # Other wearers' entities list a shared label until they are announced again.
            on_broker = str(await retained(self.broker_port))
            assert wearer not in on_broker.replace(f"label-of-{wearer}", "")


async def after(delay_s, step):
    await asyncio.sleep(delay_s)
    await step


@pytest.mark.usefixtures("either_backend")
@pytest.mark.parametrize("seed", [2])
async def test_erasure_holds_whatever_else_is_going_on(seed, forest_file, mosquitto, monkeypatch):
    monkeypatch.setattr(unteaching, "_RETRY_S", 0)
    monkeypatch.setattr(stream, "SILENT_S", 1000)
    save_model(train([gestures("wave")]), "flicks.harken")
    settings = {"output": mosquitto.url, "home_assistant": True}
    machine = Machine(seed, mosquitto.port)
    async with contextlib.AsyncExitStack() as stack:

        async def restart():
            await stack.aclose()
            daemon = running("flicks.harken", forest_file, **settings)
            machine.client = await stack.enter_async_context(daemon)

        await restart()
        await machine.prepare()
        erasing = machine.random.sample(range(ROUNDS), 4)
        restarting = machine.random.sample(range(ROUNDS), 2)
        for number in range(ROUNDS):
            await machine.play_round(erases=number in erasing)
            if number in restarting:
                await restart()
            if number in erasing:
                await machine.rest()
        await restart()
        await machine.rest()
        await machine.check_erased()
