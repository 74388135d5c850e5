"""Finds how many wearers one daemon can keep up with, beside release 0.1.

python -m benchmarks.capacity    (in a clone, which has that release in its history)

A daemon recognises on one core. So its processor time for each wearer, measured on a crowd that
sends in real time, says how many wearers would fill that core, with nothing to spare.
"""

import asyncio
import contextlib
import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.daemon import cost_us
from benchmarks.figures import spread
from harken.system import loop, process
from harken.system.network import free_port
from tools.harness.crowd import Crowd, packed_payload, payload
from tools.harness.processes import Node

_RELEASE = "f7fe0a3"
_WEARERS = 400


def launcher_of_release(folder: Path) -> tuple[str, ...]:
    """Unpack release 0.1, and return the arguments with which Python runs it."""
    archive = subprocess.run(["git", "archive", _RELEASE], check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    paths = [str(folder / part) for part in ("drivers", "models", "service")]
    return "-c", f"import sys; sys.path[:0] = {paths!r}; from harken.cli import main; main()"


async def wearers_held(node: Node, port: int, crowd: Crowd) -> list[float]:
    """Return the wearers who would fill a daemon's core, by each of a few rounds."""
    async with crowd.listening(node.url):
        costs_us = await cost_us(crowd, port, node.process)
    node.require_no_loss()
    return [1e6 / cost for cost in costs_us]


async def main() -> None:
    """Print the table of the speed page. All run the file that was `shoulder` in release 0.1."""
    process.allow_many_files()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        release, present = launcher_of_release(Path(folder)), ("-m", "harken")
        model = Path(folder, "models/harken_models/ready/shoulder.harken")
        ways = {
            "release 0.1, JSON": (release, payload),
            "JSON": (present, payload),
            "packed": (present, packed_payload),
        }
        loads = []
        for launcher, message in ways.values():
            port = free_port()
            flags = ("--model", model, "--mqtt-port", port, "--data", Path(folder, str(port)))
            node = stack.enter_context(Node(*flags, launcher=launcher))
            node.wait()
            loads.append((node, port, Crowd(range(_WEARERS), message)))
        # All at once, so that a change in the machine's speed meets each of them.
        found = await asyncio.gather(*(wearers_held(*load) for load in loads))
        held = dict(zip(ways, found, strict=True))
    print("| | wearers | times release 0.1's |\n|---|--:|--:|")
    for name, own in held.items():
        ratio = np.median(own) / np.median(held["release 0.1, JSON"])
        print(f"| {name} | {spread(own)} | {ratio:.2f} |")


if __name__ == "__main__":
    loop.run(main(), fast=True)
