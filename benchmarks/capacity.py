"""Finds how many wearers one daemon holds, beside release 0.2, by adding more until it lags.

python -m benchmarks.capacity FOLDER [--rounds 3]    (FOLDER holds the public data sets)

The README's models run, and each wearer is at another moment of a day. The broker and the sender
share the machine with the daemon, so the wearers send through a few connections, as from gateways.
"""

import argparse
import asyncio
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from benchmarks.daemon import daemon_of
from benchmarks.figures import spread
from harken.system import loop
from harken.system.tasks import in_background
from harken_drivers.mqtt.packets import Outgoing, packet_of
from tools import stitching
from tools.harness.crowd import ROWS, STEP_S, Crowd, connect_packet, payloads_of
from tools.harness.processes import Node, cpu_s
from tools.harness.releases import TODAY, launcher_of_release_2

_GATEWAYS = 25
_FIRST, _MOST = 800, 10_000
"""The wearers at the start, and the limit of a daemon's streams."""
_SETTLING_S, _TRIAL_S = 7, 5
_LATE_S = 1.0
_LEAST_GROWTH, _MOST_GROWTH = 1.07, 2.0


class GrowingCrowd:
    """Sends in real time for however many `wearers` there are at the moment."""

    def __init__(self, message: Callable[[int, int], bytes]) -> None:
        self.wearers, self._message = _FIRST, message
        self._began_s = time.perf_counter()

    async def send(self, port: int) -> None:
        """Send for ever. The gateways take turns, so the messages are spread in time."""
        links = [await asyncio.open_connection("127.0.0.1", port) for _ in range(_GATEWAYS)]
        for reader, writer in links:
            writer.write(connect_packet())
            await reader.readexactly(4)
        self._began_s, turn = time.perf_counter(), 0
        while True:
            number, gateway = divmod(turn, _GATEWAYS)
            messages = (
                Outgoing(f"harken/samples/w{wearer}", self._message(wearer, number))
                for wearer in range(gateway, self.wearers, _GATEWAYS)
            )
            links[gateway][1].write(b"".join(map(packet_of, messages)))
            turn += 1
            await asyncio.sleep(self._began_s + turn * STEP_S / _GATEWAYS - time.perf_counter())

    async def lateness_s(self, node: Node) -> float:
        """Return how far the first wearer's samples, in the daemon, are behind the clock."""
        stream = await asyncio.to_thread(node.get, "streams/w0")
        return float(time.perf_counter() - self._began_s - stream["samples"] / ROWS * STEP_S)


async def wearers_held(launcher: Sequence[str], message: Callable[[int, int], bytes]) -> int:
    """Return the most wearers with whom a daemon was never a second late, and lost nothing."""
    held, crowd = 0, GrowingCrowd(message)
    with daemon_of("everyday", "reps", launcher=launcher) as (node, port):
        async with Crowd([]).listening(node.url), in_background(crowd.send(port)):
            while held < _MOST:
                await asyncio.sleep(_SETTLING_S)
                before_s, began_s, late_s = cpu_s(node.process), time.perf_counter(), []
                for _ in range(_TRIAL_S):
                    await asyncio.sleep(1)
                    late_s.append(await crowd.lateness_s(node))
                busy = (cpu_s(node.process) - before_s) / (time.perf_counter() - began_s)
                megabytes = node.process.memory_info().rss / 1e6
                state = f"{busy:.0%} busy, {max(late_s):.1f} s late, {megabytes:.0f} MB"
                print(f"{crowd.wearers:,} wearers: {state}", flush=True)
                if max(late_s) > _LATE_S or await asyncio.to_thread(node.has_lost_samples):
                    break
                held = crowd.wearers
                growth = np.clip(0.85 / busy, _LEAST_GROWTH, _MOST_GROWTH)
                crowd.wearers = min(round(held * growth), _MOST)
    return held


async def main() -> None:
    """Print the figures of the speed page. The two daemons take turns."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    message = payloads_of(stitching.Stitcher(arguments.folder).day(0).watch, stitching.RATE_HZ)
    release, before, now = launcher_of_release_2(), [], []
    for _ in range(arguments.rounds):
        before.append(await wearers_held(release, message))
        now.append(await wearers_held(TODAY, message))
    print(f"Release 0.2 holds {spread(before)} wearers, and today's daemon {spread(now)}:")
    print(f"{spread(list(np.divide(now, before)), '.2f')} times as many.")


if __name__ == "__main__":
    loop.run(main(), fast=True)
