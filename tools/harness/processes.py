"""Daemons and NATS servers in processes of their own."""

import asyncio
import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import psutil

from harken.system.nats_server import find_nats_server
from harken.system.network import free_port


class Host(NamedTuple):
    """Where a process runs: its address, and the words that put a command there."""

    address: str = "127.0.0.1"
    prefix: tuple[str, ...] = ()


LOOPBACK = Host()


class Node:
    """`harken serve` in a process of its own. Off loopback it needs a `token`."""

    def __init__(
        self,
        *flags: object,
        launcher: Sequence[str] = ("-m", "harken"),
        port: int = 0,
        host: Host = LOOPBACK,
        token: str | None = None,
    ) -> None:
        self.host, self.port = host, port or free_port()
        self.url = f"http://{host.address}:{self.port}"
        self._started_s = time.perf_counter()
        command = [sys.executable, *launcher, "serve", "--port", str(self.port), *map(str, flags)]
        self.process = psutil.Popen(
            [*host.prefix, *command, *(() if host == LOOPBACK else ("--host", host.address))],
            stderr=subprocess.DEVNULL,
            env=os.environ | ({"HARKEN_TOKEN": token} if token else {}),
        )
        headers = {"authorization": f"Bearer {token}"} if token else {}
        self._http = httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False)

    def __enter__(self) -> "Node":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._http.close()

    def wait(self) -> float:
        """Wait until it is ready, and return how long after its start that was."""
        while self.process.poll() is None:
            with contextlib.suppress(httpx.TransportError):
                if self._http.get("/readyz").is_success:
                    return time.perf_counter() - self._started_s
            time.sleep(0.02)
        raise RuntimeError("harken did not start")

    def kill(self) -> None:
        """End it as kill -9 does."""
        _kill(self.process)

    def get(self, path: str, **query: Any) -> Any:
        """Return the JSON of a route under `/v1`."""
        return self._http.get(f"/v1/{path}", params=query).raise_for_status().json()

    def send(self, method: str, path: str, body: Any = None) -> Any:
        """Send JSON to a route under `/v1`, and return the JSON of its answer."""
        return self._http.request(method, f"/v1/{path}", json=body).raise_for_status().json()

    async def wait_for_samples(self, stream: str, count: int) -> None:
        """Wait until a stream has had so many samples."""
        while True:
            answer = await asyncio.to_thread(self._http.get, f"/v1/streams/{stream}")
            if answer.is_success and answer.json()["samples"] >= count:
                return
            await asyncio.sleep(0.1)

    def has_lost_samples(self) -> bool:
        """Whether it has rejected a message, or dropped a sample."""
        status = self.get("status")
        return status["sources"][0]["rejected"] > 0 or any(s["dropped"] for s in status["streams"])

    def require_no_loss(self) -> None:
        """Raise an error if samples were lost, since any figure would then flatter."""
        if self.has_lost_samples():
            raise RuntimeError("samples were lost, so the figures would flatter")

    def events(self, after: int = 0) -> Iterator[dict[str, Any]]:
        """Yield the stored events."""
        while page := self.get("events", after=after, limit=10_000)["events"]:
            yield from page
            after = page[-1]["id"]


class Nats:
    """A JetStream server that can be killed, and started again with what it had stored."""

    def __init__(self, folder: Path, host: Host = LOOPBACK, **config: Any) -> None:
        self.host, self.port, self._file = host, free_port(), folder / "nats.conf"
        self.url, self.name = f"nats://{host.address}:{self.port}", folder.name
        own = {"listen": f"{host.address}:{self.port}", "jetstream": {"store_dir": str(folder)}}
        folder.mkdir()
        self._file.write_text(json.dumps({"server_name": self.name} | own | config))

    def __enter__(self) -> "Nats":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        """Start it. Nodes wait for it by themselves."""
        self.process = psutil.Popen(
            [*self.host.prefix, find_nats_server(), "-c", self._file], stderr=subprocess.DEVNULL
        )

    def kill(self) -> None:
        """End it as kill -9 does."""
        _kill(self.process)


def _kill(process: psutil.Popen) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        process.kill()
    process.wait()


def cpu_s(process: psutil.Process) -> float:
    """Return the processor time that a process has had, without its children's."""
    return sum(process.cpu_times()[:2])
