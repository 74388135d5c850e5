"""Every route with every narrow token, amid handovers, restarts and erasures.

All that is a wearer's is marked: by their name, which is in their takes' labels too, or by the
first digits of their samples' times. No answer to a narrow token may have another's mark.
"""

import asyncio
import contextlib
import io
import itertools
import random
import re
import zipfile
from dataclasses import replace

import pytest
import websockets

from harken.labelling import packed
from harken.streams import stream
from tests.support.daemon import LAN, running
from tests.support.movements import session
from tests.support.programs import until

STREAMS = ("left", "right")
SCOPES = ("send", "read", "manage")
FIRST_S, APART_S = 1_600_100_000, 100_000
QUERY = {"date": "2020-09-14", "until": "2020-10-14", "after": 0, "name": "a.csv", "model": "moves"}
SPAN = {"since": 0, "until": 2e9}
DAYS_BOUNDS = re.compile(rb'\n  "start": \S+\n  "end": \S+')
"""In an archive. A day's midnights can lie among the times that mark another wearer."""
PATIENCE_S = 0.05
"""A socket that has sent nothing for so long has sent all that it had. Too short only sees less."""


class Machine:
    def __init__(self, seed, start):
        self.random, self.start = random.Random(seed), start
        self.numbers, self.clock_s = itertools.count(), itertools.count(10_000, 100)
        self.first_s, self.wearers, self.tokens, self.worn = {}, [], [], {}
        self.owner, self.seen_own = None, set()

    async def prepare(self):
        self.owner = await self.start()
        for _ in range(3):
            await self.enrol()
        for name, wearer in zip(STREAMS, self.wearers, strict=False):
            await self.hand_over(name, wearer)
        self.tokens.append(await self.owner.token(*SCOPES, stream="left"))
        await self.pair("right")

    async def enrol(self):
        number = next(self.numbers)
        self.wearers.append(wearer := f"wearer-{number}-x")
        self.first_s[wearer] = FIRST_S + number * APART_S
        self.tokens.append(await self.owner.token(*SCOPES, wearer=wearer))
        take = session(("sweep", 12), start_s=self.first_s[wearer])
        take = replace(take, labels=[take.labels[0]._replace(label=f"label-of-{wearer}")])
        kept = await self.owner.upload(take, wearer=wearer, model="moves")
        await self.owner.do("POST", f"takes/{kept['id']}/labelling")
        job = await self.owner.do("POST", "jobs", {"model": "moves", "wearer": wearer})
        assert (await self.owner.outcome(job))["state"] == "done"

    async def hand_over(self, name=None, wearer=None):
        name = name or self.random.choice(STREAMS)
        wearer = wearer or self.random.choice([w for w in self.wearers if w != self.worn.get(name)])
        await self.owner.do("PATCH", f"streams/{name}", {"wearer": wearer, "record": True})
        self.worn[name], start_s = wearer, self.first_s[wearer] + next(self.clock_s)
        await self.owner.play(session(("curl", 14), ("stir", 24), name=name, start_s=start_s))
        await until(lambda: self.owner.events(wearer=wearer, since=start_s, type="activity"))

    async def pair(self, name=None):
        order = {"stream": name or self.random.choice(STREAMS)}
        code = (await self.owner.do("POST", "pairings", order))["url"].partition("#")[2]
        self.tokens.append(await self.owner.do("POST", "pairings/redeem", {"code": code}))

    async def make_token(self):
        ties = {"wearer": self.random.choice(self.wearers), "stream": self.random.choice(STREAMS)}
        self.tokens.append(await self.owner.token(*SCOPES, **ties))

    async def revoke(self):
        token = self.random.choice(self.tokens[4:])
        await self.owner.http.delete(f"/v1/tokens/{token['name']}")
        headers = {"authorization": f"Bearer {token['token']}"}
        assert (await self.owner.http.get("/v1/events", headers=headers)).status_code == 401

    async def restart(self):
        self.owner = await self.start()

    async def erase(self):
        name = self.random.choice(STREAMS)
        self.wearers.remove(wearer := self.worn[name])
        await self.owner.do("DELETE", f"wearers/{wearer}")
        await self.enrol()
        for each in (each for each in STREAMS if self.worn[each] == wearer):
            await self.hand_over(each)

    async def check(self):
        document = (await self.owner.http.get("/openapi.json")).json()
        routes = [(m.upper(), path) for path, own in document["paths"].items() for m in own]
        routes += [("WS", path) for path in document["x-websockets"]]
        for token in self.tokens:
            own = token["wearer"] or self.worn[token["stream"]]
            other = self.random.choice([wearer for wearer in self.wearers if wearer != own])
            before, names = self.stored_apart_from(own), await self.names_of(other, own)
            for method, path in routes:
                for answer in await self.answers(token, method, path, names):
                    marked = {wearer for wearer in self.first_s if self.is_marked(answer, wearer)}
                    assert marked <= {own, token["wearer"]}, (method, path, token)
                    self.seen_own |= {(method, path)} if marked else set()
            assert self.stored_apart_from(own) == before, token

    def is_marked(self, answer, wearer):
        digits = str(self.first_s[wearer])[:-5]
        return wearer.encode() in answer or re.search(
            rb"(?<![\w.])%b\d{5}\b" % digits.encode(), answer
        )

    def stored_apart_from(self, own):
        daemon = self.owner.daemon
        stores = (daemon.takes, daemon.corrections, daemon.labellings, daemon.discoveries)
        return [
            {each.id: each for each in daemon.tokens},
            {name: daemon.stream_store.get(name) for name in STREAMS},
            {slot: model.digest for slot, model in daemon.models if slot.wearer != own},
            [{r.id: r for r in each.records if r.wearer != own} for each in stores[:3]],
            {each.id for each in daemon.jobs.records if each.wearer != own},
            {r.id for r in stores[3].records if r.state != "open" and r.wearer != own},
        ]

    async def names_of(self, other, own):
        """Return what to put in a path: the other's things, and for reading one's own too."""

        async def things(wearer):
            found = {"wearer": wearer, "name": "moves", "version": 1, "source": "1"}
            for name in ("take", "job", "labelling", "discovery"):
                path = "discoveries" if name == "discovery" else f"{name}s"
                listed = (await self.owner.get(path, wearer=wearer))[path]
                found[name] = listed[-1]["id"] if listed else "none"
            day = await self.owner.get(
                "summary", wearer=wearer, date=QUERY["date"], until=QUERY["until"]
            )
            return found | {"set_id": day["sets"][-1]["id"] if day["sets"] else "none"}

        others, owns = await things(other), await things(own)
        return [others | {"stream": name} for name in STREAMS] + [owns | {"stream": STREAMS[0]}]

    async def answers(self, token, method, path, names):
        headers, found = {"authorization": f"Bearer {token['token']}"}, []
        own = token["wearer"] or self.worn[token["stream"]]
        is_reading = method in ("GET", "WS")
        for each in names if is_reading else names[:-1]:
            if not is_reading and self.worn[each["stream"]] == own:
                continue
            query = QUERY | ({"stream": each["stream"]} | SPAN if "labelling" in path else {})
            query = {"after": 0} if path.endswith(("events", "recording")) else query
            # The first time it asks for no wearer, and the second for the other one.
            query |= {"wearer": each["wearer"]} if each["stream"] == STREAMS[1] else {}
            request = self.owner.http.build_request(
                method, path.format(**each), params=query, headers=headers, json=body_of(path, each)
            )
            found.append(await (frames(request) if method == "WS" else self.content(request)))
        return found

    async def content(self, request):
        answer = await self.owner.http.send(request)
        assert answer.status_code < 500, (request.url, answer.text)
        if answer.is_success and re.search("labelling(/session|s/.*/samples)", request.url.path):
            return str(packed.unpack(answer.content).times.tolist()).encode()
        if zipfile.is_zipfile(file := io.BytesIO(answer.content)):
            with zipfile.ZipFile(file) as archive:
                whole = b" ".join(name.encode() + archive.read(name) for name in archive.namelist())
            return DAYS_BOUNDS.sub(b"", whole)
        # A refusal may repeat the id that was asked for.
        return answer.content.replace(f"'{request.url.path.rpartition('/')[2]}'".encode(), b"")


def body_of(path, names):
    stream_of_another = {"stream": names["stream"]}
    return {
        "/v1/jobs": {"model": "moves", "takes": [names["take"]]},
        "/v1/takes": stream_of_another | {"label": "x", "last_s": 20},
        "/v1/takes/counter-example": stream_of_another,
        "/v1/takes/{take}": {"enabled": False},
        "/v1/labellings/{labelling}": {"revision": 1, "spans": []},
        "/v1/labellings/{labelling}/train": {"model": "moves"},
        "/v1/sets/{set_id}": {"count": 1},
        "/v1/streams/{stream}": {"mirror": True},
        "/v1/discoveries/{discovery}/name": {"label": "x", "seconds": 0},
    }.get(path, {})


async def frames(request):
    url, found = str(request.url.copy_with(scheme="ws")), []
    headers = {"authorization": request.headers["authorization"]}
    with contextlib.suppress(websockets.InvalidStatus, TimeoutError):
        async with websockets.connect(url, additional_headers=headers, proxy=None) as socket:
            while True:
                found.append(await asyncio.wait_for(socket.recv(decode=False), PATIENCE_S))
    return b" ".join(found)


@pytest.mark.usefixtures("either_backend")
async def test_no_narrow_token_finds_or_changes_anything_of_anothers(model_file, monkeypatch):
    monkeypatch.setattr(stream, "SILENT_S", 1000)
    async with contextlib.AsyncExitStack() as stack:

        async def start():
            await stack.aclose()
            return await stack.enter_async_context(running(model_file, **LAN))

        machine = Machine(1, start)
        await machine.prepare()
        await machine.hand_over("left")
        if not machine.owner.daemon.settings.cluster:
            await machine.make_token()
            await machine.check()
            for step in (machine.revoke, machine.hand_over, machine.restart):
                await step()
        await machine.erase()
        await machine.check()

    # The marks can be seen: the same tokens find their own wearer's.
    for path in ("events", "summary", "takes/{take}/file", "streams/{stream}/recording", "models"):
        assert ("GET", f"/v1/{path}") in machine.seen_own
    assert ("GET", "/v1/archive") in machine.seen_own
    assert {("WS", "/v1/events"), ("WS", "/v1/streams/{stream}/signal")} <= machine.seen_own
