"""Plays a day through the daemon, with wearers, clients and the broker coming and going.

python -m benchmarks.soak [HOURS]    (24 by default)

Two wearers send at a time, each for a quarter of an hour, so an hour is two wearer-hours. Samples
come as fast as they are taken, and the daemon's waits for silence are shortened to match.
"""

import asyncio
import contextlib
import sys
import tempfile
from collections.abc import AsyncIterator, Callable
from pathlib import Path

import psutil

from benchmarks.load import ROWS, STEP_S, Crowd
from benchmarks.rig import Node, cpu_s
from benchmarks.stalls import StallWatch
from harken import cli, server
from harken.local import LocalSite
from harken.status import NodeView
from harken.streams import stream as streams
from harken.system.loop import in_background
from harken.system.network import free_port

_HURRIED = "from benchmarks.soak import serve_hurried; serve_hurried()"
_STALL_FILE = "longest-stall"
_VISIT_S, _BURST = 900, 300
_AT_ONCE, _VISITS_AN_HOUR = 2, 3600 // _VISIT_S


class _WatchedSite(LocalSite):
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
    streams.SILENT_S, streams.GONE_S, streams.FORGOTTEN_S = 1, 2, 3
    vars(server)["LocalSite"] = _WatchedSite
    cli.main()


def _samples_of(node: Node, stream: str) -> int:
    return sum(each["samples"] for each in node.get("streams")["streams"] if each["id"] == stream)


async def _visit(node: Node, port: int, crowd: Crowd) -> None:
    """Let some wearers stay a quarter of an hour, with clients that follow them."""
    streams = [f"w{wearer}" for wearer in crowd.wearers]
    async with crowd.listening(node.url, ["", *streams]):
        for _ in range(round(_VISIT_S / STEP_S / _BURST)):
            await crowd.send(port, _BURST, pace=1e6)
            while _samples_of(node, streams[-1]) < ROWS * crowd.messages:  # noqa: ASYNC110
                await asyncio.sleep(0.05)
    node.get("summary", wearer=streams[0], date="2027-01-15")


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
    flags = ("--model", "shoulder", "--home-assistant", "--mqtt-port", port)
    with (
        tempfile.TemporaryDirectory() as data,
        Node(*flags, "--data", data, launcher=("-c", _HURRIED)) as node,
    ):
        node.wait()
        print("| hour | MB | descriptors | threads | events | longest stall so far, ms |")
        print("|--:|--:|--:|--:|--:|--:|")
        for hour in range(1, hours + 1):
            for visit in range(_VISITS_AN_HOUR * hour, _VISITS_AN_HOUR * (hour + 1)):
                await _visit(node, port, Crowd(range(_AT_ONCE * visit, _AT_ONCE * (visit + 1))))
            await _kill_broker(node)
            await asyncio.sleep(1.5)
            process: psutil.Process = node.process
            sizes = (process.memory_info().rss / 1e6, process.num_fds(), process.num_threads())
            events = node.get("status")["history"]["last_id"]
            stall_ms = 1000 * float(await asyncio.to_thread(Path(data, _STALL_FILE).read_text))
            figures = " | ".join(f"{n:,.0f}" for n in (*sizes, events, stall_ms))
            print(f"| {hour} | {figures} |", flush=True)
        print(
            f"\n{_AT_ONCE * hours} wearer-hours from {_AT_ONCE * _VISITS_AN_HOUR * hours} wearers, "
            f"{_AT_ONCE} at a time, took the daemon {cpu_s(node.process):.0f} s of processor time."
        )


if __name__ == "__main__":
    asyncio.run(soak(int(sys.argv[1]) if sys.argv[1:] else 24))
