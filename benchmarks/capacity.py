"""Finds how many wearers one daemon can keep up with, beside release 0.1.

python -m benchmarks.capacity    (in a clone, which has that release in its history)

A crowd sends some seconds of samples as fast as it can. The seconds of samples that the daemon then
takes in a second are the wearers that it could hold in real time, with nothing to spare.
"""

import io
import subprocess
import tarfile
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.figures import spread
from harken.system import loop, process
from harken.system.network import free_port
from tools.harness.crowd import ROWS, STEP_S, Crowd, packed_payload, payload
from tools.harness.processes import Node

_RELEASE = "f7fe0a3"
_WEARERS, _MESSAGES = 1000, 10
_SETTLING_ROUNDS, _ROUNDS = 2, 5


def launcher_of_release(folder: Path) -> tuple[str, ...]:
    """Unpack release 0.1, and return the arguments with which Python runs it."""
    archive = subprocess.run(["git", "archive", _RELEASE], check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    paths = [str(folder / part) for part in ("drivers", "models", "service")]
    return "-c", f"import sys; sys.path[:0] = {paths!r}; from harken.cli import main; main()"


async def wearers_held(launcher: Sequence[str], model: Path, crowd: Crowd) -> list[float]:
    """Return the seconds of samples that a daemon takes in a second, in each of a few rounds."""
    port, held = free_port(), []
    with (
        tempfile.TemporaryDirectory() as data,
        Node("--model", model, "--mqtt-port", port, "--data", data, launcher=launcher) as node,
    ):
        node.wait()
        async with crowd.listening(node.url):
            for _ in range(_SETTLING_ROUNDS + _ROUNDS):
                began_s = time.perf_counter()
                await crowd.send(port, _MESSAGES, pace=1e6)
                await node.wait_for_samples(f"w{_WEARERS - 1}", ROWS * crowd.messages)
                held.append(_WEARERS * _MESSAGES * STEP_S / (time.perf_counter() - began_s))
        node.require_no_loss()
    return held[_SETTLING_ROUNDS:]


async def main() -> None:
    """Print the table of the speed page. All run the file that was `wrist` in release 0.1."""
    process.allow_many_files()
    with tempfile.TemporaryDirectory() as folder:
        release, model = (
            launcher_of_release(Path(folder)),
            Path(folder, "models/harken_models/ready/wrist.harken"),
        )
        before = await wearers_held(release, model, Crowd(range(_WEARERS)))
        print("| | wearers | times release 0.1's |\n|---|--:|--:|")
        print(f"| release 0.1, JSON | {spread(before)} | |", flush=True)
        for name, message in (("JSON", payload), ("packed", packed_payload)):
            now = await wearers_held(("-m", "harken"), model, Crowd(range(_WEARERS), message))
            print(f"| {name} | {spread(now)} | {np.median(now) / np.median(before):.2f} |")


if __name__ == "__main__":
    loop.run(main(), fast=True)
