"""A cluster of real processes under load, and the faults that can be done to it."""

import asyncio
import contextlib
import json
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path
from typing import Any

import nats

from harken.client.events import Feed
from harken.system.network import free_port
from tools.harness.crowd import Crowd
from tools.harness.processes import LOOPBACK, Host, Nats, Node

MODEL = "shoulder"
_LAST_EVENTS_S = 180
"""Long, because a stream that was held up passes for a slow sender, and falls silent later."""


class Cluster:
    """An ingest node, workers and API nodes, with a crowd that sends and a client.

    `new_host` says where each node runs.
    """

    def __init__(
        self,
        servers: Sequence[Nats],
        stack: contextlib.ExitStack,
        wearers: int,
        new_host: Callable[[], Host] = lambda: LOOPBACK,
        token: str | None = None,
    ) -> None:
        self._new_host, self._token = new_host, token
        self.servers, self._stack, self.mqtt_port = servers, stack, free_port()
        self.crowd = Crowd(range(wearers))
        self.apis: list[Node] = []
        self.workers: list[Node] = []
        self.events: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._silent: set[str] = set()

    async def add(self, role: str, *flags: object) -> Node:
        """Start a node, and wait until it is ready."""
        url = ",".join(server.url for server in self.servers)
        node = self._stack.enter_context(
            Node("--cluster", url, "--role", role, *flags, host=self._new_host(), token=self._token)
        )
        await asyncio.to_thread(node.wait)
        {"api": self.apis, "worker": self.workers}.get(role, []).append(node)
        return node

    async def start(self, workers: int, apis: int) -> None:
        """Start the nodes. Only the first is given the model."""
        self.ingest, *_ = await asyncio.gather(
            self.add("ingest", "--mqtt-port", self.mqtt_port, "--model", MODEL),
            *(self.add(role) for role in ["worker"] * workers + ["api"] * apis),
        )
        await self.settled()

    async def settled(self) -> None:
        """Wait until the workers that are alive share all the partitions, and have caught up."""
        alive = {f":{node.port}" for node in self.workers}
        while True:
            status = await asyncio.to_thread(self.apis[-1].get, "status")
            partitions = status["cluster"]["partitions"]
            owners = {f":{str(each['worker']).rpartition(':')[2]}" for each in partitions}
            if status["models"] and owners == alive and max(each["lag"] for each in partitions) < 5:
                return
            await asyncio.sleep(0.2)

    @contextlib.asynccontextmanager
    async def under_load(self, pace: float) -> AsyncIterator[None]:
        """Keep the crowd sending for a `with` block; then wait for every wearer's last event."""
        is_over = False

        async def send() -> None:
            while not is_over:
                await self.crowd.send(
                    self.mqtt_port, 4, pace, address=self.ingest.host.address, token=self._token
                )

        async with asyncio.timeout(None) as limit, asyncio.TaskGroup() as group:
            group.create_task(send())
            group.create_task(self._listen())
            yield
            is_over = True
            limit.reschedule(asyncio.get_running_loop().time() + _LAST_EVENTS_S)

    async def _listen(self) -> None:
        """Follow the first API node that is alive, going on from the last id that was seen."""
        after = 0

        def tell(is_up: bool) -> None:
            if not is_up:
                raise ConnectionAbortedError

        while len(self._silent) < len(self.crowd.wearers):
            following = Feed(self.apis[0].url, self._token).follow(after, str, tell)
            try:
                async with contextlib.aclosing(following):
                    async for frame in following:
                        after = self._note(json.loads(frame))
                        if len(self._silent) == len(self.crowd.wearers):
                            return
            except ConnectionAbortedError:
                await asyncio.sleep(0.1)

    def _note(self, event: dict[str, Any]) -> int:
        number, stream = int(event.pop("id")), event["stream"]
        if event["type"] == "stream":
            (self._silent.discard if event["state"] == "live" else self._silent.add)(stream)
        elif event["type"] != "discovery":
            self.events[stream].append(event)
            (received_s,) = self.crowd.received_s.setdefault((stream, MODEL), [[]])
            received_s.append(time.perf_counter())
        return number

    async def kill_a_worker(self) -> None:
        """End one as kill -9 does."""
        self.workers.pop(0).kill()
        await self.settled()

    async def freeze_a_worker(self) -> None:
        """Stop one until others have taken over, and let it wake up with what it had."""
        (frozen := self.workers.pop(0)).process.suspend()
        await self.settled()
        frozen.process.resume()
        self.workers.append(frozen)
        await self.settled()

    async def add_a_worker(self) -> None:
        """Start one more."""
        await self.add("worker")
        await self.settled()

    async def kill_an_api_node(self) -> None:
        """End the one that the client is following."""
        self.apis.pop(0).kill()

    async def leader(self) -> Nats:
        """Return the NATS server that leads the log of samples."""
        connection = await nats.connect([server.url for server in self.servers])
        about = (await connection.jetstream().stream_info("hk_samples")).cluster
        await connection.close()
        return next(server for server in self.servers if about and server.name == about.leader)

    async def kill_the_leader(self) -> None:
        """End that server."""
        (await self.leader()).kill()
        await asyncio.sleep(20)
        await self.settled()


def three_servers(
    folder: Path, stack: contextlib.ExitStack, new_host: Callable[[], Host] = lambda: LOOPBACK
) -> list[Nats]:
    """Start a NATS cluster."""
    hosts = [new_host() for _ in range(3)]
    places = [f"{host.address}:{free_port()}" for host in hosts]
    routes = [f"nats://{place}" for place in places]
    return [
        stack.enter_context(
            Nats(
                folder / f"n{n}", hosts[n], cluster={"name": "h", "listen": place, "routes": routes}
            )
        )
        for n, place in enumerate(places)
    ]
