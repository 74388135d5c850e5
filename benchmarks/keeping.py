"""Measures what it costs to keep samples.

python -m benchmarks.keeping
"""

import asyncio
import contextlib
import tempfile
from pathlib import Path

import numpy as np
import psutil

from benchmarks.figures import spread
from harken.recordings.files import SampleFile
from harken.recordings.folder import FolderSamples
from harken.system import loop
from harken.system.network import free_port
from harken_drivers import Block
from tools.harness.crowd import ROWS, STEP_S, Crowd, demo_recordings
from tools.harness.processes import Node, cpu_s

_WEARERS, _PACE = 20, 15
_ROUNDS, _ROUND = 5, 640
"""A round is long enough for each wearer's journal to be packed once."""


def megabytes_an_hour(values: np.ndarray) -> float:
    """Return the room on disk for an hour at 50 Hz, on a clock with 2 ms of jitter."""
    rows = 50 * 3600
    jitter_s = np.random.default_rng(0).uniform(-0.002, 0.002, rows).round(3)
    times, channels = 1.8e9 + np.arange(rows) / 50 + jitter_s, demo_recordings()[0].channels
    whole = Block("anna", times, np.resize(values, (rows, 6)).astype(np.float32), channels)
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.closing(FolderSamples(Path(folder), 86_400, 10**9)) as kept:
            for first in range(0, rows, ROWS):
                kept.keep(whole.part(first, first + ROWS), "anna")
        for file in SampleFile.all_in(Path(folder)):
            file.pack()
        return sum(file.disk_bytes for file in SampleFile.all_in(Path(folder))) / 1e6


async def cost_ratios() -> list[float]:
    """Return the processor time of a daemon that keeps samples over that of one that does not."""
    with contextlib.ExitStack() as stack:
        daemons: list[tuple[psutil.Process, int, Crowd]] = []
        for record in ("true", "false"):
            folder, port = Path(stack.enter_context(tempfile.TemporaryDirectory())), free_port()
            config = folder / "harken.toml"
            config.write_text(
                "".join(f"streams.w{n}.record = {record}\n" for n in range(_WEARERS)), "utf-8"
            )
            flags = ("--model", "everyday", "--mqtt-port", port, "--config", config)
            node = stack.enter_context(Node(*flags, "--data", folder / "data"))
            node.wait()
            daemons.append((node.process, port, Crowd(range(_WEARERS))))
        ratios = []
        for _ in range(_ROUNDS):
            before = [cpu_s(process) for process, *_ in daemons]
            await asyncio.gather(*(crowd.send(port, _ROUND, _PACE) for _, port, crowd in daemons))
            keeping_s, plain_s = np.subtract([cpu_s(process) for process, *_ in daemons], before)
            ratios.append(keeping_s / plain_s)
    return ratios


async def main() -> None:
    """Print the room on disk, and the processor time."""
    real = np.concatenate([recording.values for recording in demo_recordings()])
    noise = np.random.default_rng(0).normal(0, 3, (50 * 3600, 6))
    print(
        f"An hour takes {megabytes_an_hour(real):.2f} MB; of noise {megabytes_an_hour(noise):.2f}."
    )
    print(f"With {_WEARERS} wearers at {_PACE} times real time, for {_ROUND * STEP_S:g} s a round,")
    print(f"keeping takes {spread(await cost_ratios(), '.2f')} times the processor time.")


if __name__ == "__main__":
    loop.run(main(), fast=True)
