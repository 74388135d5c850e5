"""Plays a day through the daemon, with wearers, clients and the broker coming and going.

python -m benchmarks.soak [HOURS]    (24 by default)

Samples come as fast as they are taken, and the daemon's waits for silence are shortened to match.
"""

import asyncio
import sys
import tempfile

import psutil

from benchmarks.load import ROWS, STEP_S, Crowd
from benchmarks.rig import Node
from harken.system.network import free_port

_HURRIED = """
from harken.streams import stream
stream.SILENT_S, stream.GONE_S, stream.FORGOTTEN_S = 1, 2, 3
from harken.cli import main
main()
"""
_VISIT_S, _BURST = 900, 300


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
    """Print the daemon's size after each hour."""
    port = free_port()
    flags = ("--model", "shoulder", "--home-assistant", "--mqtt-port", port)
    with (
        tempfile.TemporaryDirectory() as data,
        Node(*flags, "--data", data, launcher=("-c", _HURRIED)) as node,
    ):
        node.wait()
        print("| hour | MB | descriptors | threads | events |\n|--:|--:|--:|--:|--:|")
        for hour in range(1, hours + 1):
            for visit in range(4 * hour, 4 * hour + 4):
                await _visit(node, port, Crowd(range(2 * visit, 2 * visit + 2)))
            await _kill_broker(node)
            await asyncio.sleep(1.5)
            process: psutil.Process = node.process
            sizes = (process.memory_info().rss / 1e6, process.num_fds(), process.num_threads())
            events = node.get("status")["history"]["last_id"]
            print(f"| {hour} | {' | '.join(f'{n:,.0f}' for n in (*sizes, events))} |", flush=True)


if __name__ == "__main__":
    asyncio.run(soak(int(sys.argv[1]) if sys.argv[1:] else 24))
