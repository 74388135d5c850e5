"""Plays hours of a crowd through the daemon, while people come and go, teach and are erased.

python -m benchmarks.soak [HOURS]    (4 by default, which is 2,000 wearer-hours)

Samples come as fast as they are taken, and the daemon's waits for silence are shortened to match.
"""

import asyncio
import contextlib
import functools
import sys
import tempfile
from collections import Counter
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from harken import cli, server
from harken.local_backend import LocalBackend
from harken.status import NodeView
from harken.streams import stream as streams
from harken.system import loop
from harken.system.network import free_port
from harken.system.process import allow_many_files
from harken.system.tasks import in_background
from tools.harness.crowd import ROWS, STEP_S, Crowd, packed_payload
from tools.harness.processes import Node, cpu_s
from tools.harness.stalls import StallWatch

_HURRIED = "from benchmarks.soak import serve_hurried; serve_hurried()"
_STALL_FILE = "longest-stall"
_AT_ONCE, _RECORDED, _LEAVING = 500, 25, 25
_STEPS, _BURST = 5, 8
"""A message holds so many half seconds, and each wearer sends so many before all wait."""
_TURN_S = 600
"""After so much of the samples' time, some wearers leave, one teaches, and one is erased."""
_TURNS_AN_HOUR = 3600 // _TURN_S


class _WatchedBackend(LocalBackend):
    """It keeps the longest stall of its event loop in a file of the data folder."""

    @contextlib.asynccontextmanager
    async def at_work(self, describe: Callable[[], NodeView]) -> AsyncIterator[None]:
        async with (
            super().at_work(describe),
            StallWatch().watching() as watch,
            in_background(self._keep_noting(watch)),
        ):
            yield

    async def _keep_noting(self, watch: StallWatch) -> None:
        while True:
            (draft := self._folder / f"{_STALL_FILE}.new").write_text(str(watch.longest_s))
            draft.replace(self._folder / _STALL_FILE)
            await asyncio.sleep(0.5)


def serve_hurried() -> None:
    """Be the daemon of the soak."""
    streams.SILENT_S, streams.GONE_S, streams.FORGOTTEN_S = 20, 25, 30
    vars(server)["LocalBackend"] = _WatchedBackend
    cli.main()


class _Ward:
    """The wearers who are present, and what they do besides sending."""

    def __init__(self, node: Node, port: int) -> None:
        self._node, self._port, self._present = node, port, list(range(_AT_ONCE))
        payload = functools.partial(packed_payload, steps=_STEPS)
        self.crowd = Crowd(self._present, payload, _STEPS * STEP_S)
        self._teachers: list[tuple[int, str]] = []
        self.done = Counter({"wearers": _AT_ONCE})

    async def take_a_turn(self) -> None:
        """Send for `_TURN_S`. Meanwhile one wearer teaches, and an earlier one is erased."""
        # The last wearer never leaves, so their samples show when all have been taken.
        bursts = round(_TURN_S / self.crowd.step_s / _BURST)
        for burst in range(bursts):
            await self.crowd.send(self._port, _BURST, pace=1e6)
            samples = ROWS * _STEPS * self.crowd.messages
            await self._node.wait_for_samples(f"w{self._present[-1]}", samples)
            if burst == 1:
                await asyncio.to_thread(self._teach)
            if burst == bursts // 2 and len(self._teachers) > 3:
                await asyncio.to_thread(self._erase)
        await asyncio.to_thread(self._node.require_no_loss)
        for place in range(-1 - _LEAVING, -1):
            self._replace(place)

    def start_recording(self) -> None:
        """Have the samples of some wearers kept."""
        for wearer in self._present[:_RECORDED]:
            self._node.send("PATCH", f"streams/w{wearer}", {"record": True})

    def _teach(self) -> None:
        place = self.done["taught"]
        kind, last_s = (("gesture", 3), ("activity", 30))[place % 2]
        order = {"stream": f"w{self._present[place]}", "label": "taught", "kind": kind}
        job = self._node.send("POST", "takes", order | {"last_s": last_s, "train": True})
        self._teachers.append((place, job["id"]))
        self.done["taught"] += 1

    def _erase(self) -> None:
        place, job_id = self._teachers.pop(0)
        self.done[f"jobs {self._node.get(f'jobs/{job_id}', wait_s=50)['state']}"] += 1
        self._node.send("DELETE", f"wearers/w{self._present[place]}")
        self.done["erased"] += 1
        self._replace(place)
        self._node.send("PATCH", f"streams/w{self._present[place]}", {"record": True})

    def _replace(self, place: int) -> None:
        self._present[place] = self.done["wearers"]
        self.done["wearers"] += 1


async def _kill_broker(node: Node) -> None:
    before = node.get("status")["sources"][0]["connections"]
    for child in node.process.children(recursive=True):
        if child.name() == "nats-server":
            child.kill()
    while node.get("status")["sources"][0]["connections"] == before:  # noqa: ASYNC110
        await asyncio.sleep(0.1)


async def soak(hours: int) -> None:
    """Print the daemon's size after each hour, and the longest stall of its event loop."""
    port = free_port()
    flags = ("--model", "everyday", "--mqtt-port", port)
    allow_many_files()
    with (
        tempfile.TemporaryDirectory() as data,
        Node(*flags, "--data", data, launcher=("-c", _HURRIED)) as node,
    ):
        node.wait()
        ward = _Ward(node, port)
        ward.start_recording()
        print(
            "| hour | MB | descriptors | threads | events | longest stall so far, ms | disk, MB |"
        )
        print("|--:|--:|--:|--:|--:|--:|--:|")
        for hour in range(1, hours + 1):
            async with ward.crowd.listening(node.url, ["", "w100", "w101"]):
                for _ in range(_TURNS_AN_HOUR):
                    await ward.take_a_turn()
            await _kill_broker(node)
            figures = await asyncio.to_thread(_figures_of, node, Path(data))
            print(f"| {hour} | {' | '.join(f'{n:,.0f}' for n in figures)} |", flush=True)
        print(
            f"\n{_AT_ONCE * hours:,} wearer-hours, {_AT_ONCE} at once, took the daemon "
            f"{cpu_s(node.process):.0f} s of processor time: {dict(ward.done)}."
        )


def _figures_of(node: Node, data: Path) -> list[float]:
    process = node.process
    return [
        process.memory_info().rss / 1e6,
        process.num_fds(),
        process.num_threads(),
        node.get("status")["history"]["last_id"],
        1000 * float((data / _STALL_FILE).read_text()),
        sum(path.stat().st_size for path in data.glob("*/**/*") if path.is_file()) / 1e6
        + (data / "harken.db").stat().st_size / 1e6,
    ]


if __name__ == "__main__":
    loop.run(soak(int(sys.argv[1]) if sys.argv[1:] else 4), fast=True)
