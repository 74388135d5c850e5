"""Measures the whole daemon, from MQTT to WebSocket with history on. The load is this process.

python -m benchmarks.daemon [cost] [delay] [overload] [start]
"""

import asyncio
import contextlib
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks.figures import spread
from harken.ingest.broker import Broker
from harken.settings import Settings
from harken.system import loop, process
from harken.system.network import free_port
from harken_models import load_model, save_model, train
from tools.harness.crowd import (
    SINGLES_HZ,
    STEP_S,
    Crowd,
    demo_recordings,
    packed_payload,
    payload,
    single_payload,
)
from tools.harness.processes import Node, cpu_s

_SETTLING_S = 12
"""By then every buffer is full but the ring."""
_ROUNDS, _ROUND_S = 3, 4
_TIMED_MESSAGES = 50
_LOADS = (
    ("300 wearers, JSON", 300, payload, STEP_S),
    ("1,000 wearers, packed", 1000, packed_payload, STEP_S),
    ("20 boards, single samples", 20, single_payload, 1 / SINGLES_HZ),
)


@contextlib.contextmanager
def daemon_of(model: str) -> Iterator[tuple[Node, int]]:
    """Run a daemon with its built-in broker, and give that broker's port."""
    port = free_port()
    with (
        tempfile.TemporaryDirectory() as data,
        Node("--model", model, "--mqtt-port", port, "--data", data) as node,
    ):
        node.wait()
        yield node, port


@contextlib.asynccontextmanager
async def usual_script() -> AsyncIterator[tuple[psutil.Process, int]]:
    """Run the peer on a broker of its own, and give that broker's port."""
    broker = Broker(Settings(mqtt_port=0))
    async with broker.child.running():
        command = [sys.executable, "-m", "benchmarks.usual_script", str(broker.port)]
        with psutil.Popen(command, stdout=subprocess.PIPE) as script:
            try:
                await asyncio.to_thread(script.stdout.readline)
                yield script, broker.port
            finally:
                script.kill()


async def cost_us(crowd: Crowd, port: int, watched: psutil.Process) -> list[float]:
    """Return the processor time for one second of one wearer, in each of a few rounds."""
    await crowd.send(port, round(_SETTLING_S / crowd.step_s))
    costs = []
    for _ in range(_ROUNDS):
        before_s = cpu_s(watched)
        await crowd.send(port, round(_ROUND_S / crowd.step_s))
        costs.append(1e6 * (cpu_s(watched) - before_s) / len(crowd.wearers) / _ROUND_S)
    return costs


async def print_cost(models: dict[str, str]) -> None:
    """Set the processor time for each wearer beside the usual script's, under the same load."""
    print("| load | | µs for a wearer's second | script's over harken's | MB |")
    print("|---|---|--:|--:|--:|")
    for title, count, message, step_s in _LOADS:
        async with usual_script() as (script, port):
            as_json = payload if message is packed_payload else message
            usual = await cost_us(Crowd(range(count), as_json, step_s), port, script)
        print(f"| {title} | the script | {spread(usual)} | | |")
        for name in models if message is payload else ["everyday"]:
            with daemon_of(models[name]) as (node, port):
                crowd = Crowd(range(count), message, step_s)
                async with crowd.listening(node.url):
                    own = await cost_us(crowd, port, node.process)
                node.require_no_loss()
                megabytes = node.process.memory_info().rss / 1e6
            ratio = np.median(usual) / np.median(own)
            print(f"| | `{name}` | {spread(own)} | {ratio:.2f} | {megabytes:.0f} |", flush=True)


async def print_delay(models: dict[str, str]) -> None:
    """Time each label, from the message that completes its segment to its frame."""
    print("| | wearers | frames | median, ms | 99th percentile, ms |\n|---|--:|--:|--:|--:|")
    for count, name in itertools.product((20, 300), models):
        with daemon_of(models[name]) as (node, port):
            crowd = Crowd(range(count))
            async with crowd.listening(node.url):
                await crowd.send(port, _TIMED_MESSAGES)
                await asyncio.sleep(0.5)
            node.require_no_loss()
        delays = crowd.delays_ms(load_model(models[name]))
        median, worst = np.percentile(delays, [50, 99])
        print(
            f"| `{name}` | {count} | {len(delays):,} | {median:.1f} | {worst:.1f} |",
            flush=True,
        )


async def print_overload(models: dict[str, str]) -> None:
    """Send far more than it can take, and see what it says and how soon it is well again."""
    with daemon_of(models["sax"]) as (node, port):
        crowd, answers_s, said = Crowd(range(500)), [], set()
        flood = asyncio.create_task(crowd.send(port, 600, pace=30))
        while not flood.done():
            began_s = time.perf_counter()
            said |= set((await asyncio.to_thread(node.get, "status"))["warnings"])
            answers_s.append(time.perf_counter() - began_s)
            await asyncio.sleep(1)
        ended_s, calm = time.perf_counter(), Crowd([500])
        async with calm.listening(node.url, ["w500"]):
            sending = asyncio.create_task(calm.send(port, 600, pace=10))
            while not (calm.received_s or sending.done()):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
            sending.cancel()
        recovery_s, shed = (
            time.perf_counter() - ended_s,
            node.get("status")["sources"][0]["rejected"],
        )
    print(f"At 30,000 messages a second for 10 s it shed {shed:,} and said {sorted(said)}.")
    print(f"The status took {spread(answers_s, '.1f')} s; labels came {recovery_s:.1f} s after.")


def print_start(models: dict[str, str]) -> None:
    """Time the start, with the kernels cached, and `--help`."""
    ready_s, help_s = [], []
    for _ in range(5):
        with (
            tempfile.TemporaryDirectory() as data,
            Node(
                "--model", models["sax"], "--model", "wrist", "--mqtt-port", 0, "--data", data
            ) as node,
        ):
            ready_s.append(node.wait())
        began_s = time.perf_counter()
        subprocess.run([sys.executable, "-m", "harken", "--help"], check=True, capture_output=True)
        help_s.append(time.perf_counter() - began_s)
    print(f"Ready in {spread(ready_s, '.2f')} s; --help in {spread(help_s, '.2f')} s.")


async def main(parts: list[str]) -> None:
    """Print the tables of the speed page."""
    with tempfile.TemporaryDirectory() as folder:
        models = {"sax": "shoulder", "forest": str(Path(folder, "forest.harken"))}
        models["everyday"] = "everyday"
        process.allow_many_files()
        save_model(train(demo_recordings(), method="forest"), models["forest"])
        for name, part in (
            ("cost", print_cost),
            ("delay", print_delay),
            ("overload", print_overload),
        ):
            if name in parts:
                await part(models)
        if "start" in parts:
            print_start(models)


if __name__ == "__main__":
    loop.run(main(sys.argv[1:] or ["cost", "delay", "overload", "start"]), fast=True)
