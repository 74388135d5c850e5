"""Measures the whole daemon, from MQTT to WebSocket with history on. The load is this process.

python -m benchmarks.daemon [cost] [delay] [overload] [start]
"""

import asyncio
import contextlib
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.load import STEP_S, Crowd
from benchmarks.rig import Node, cpu_s, demo_recordings, spread
from harken.feeds.broker import Broker
from harken.settings import Settings
from harken.system import loop
from harken.system.network import free_port
from harken_models import load_model, save_model, train

_SETTLING = 24
"""After so many messages every buffer is full but the ring."""
_ROUNDS, _ROUND = 5, 6
_CROWDS = (200, 1000, 2000)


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


async def cost_us(crowd: Crowd, port: int, process: psutil.Process, pace: float = 1) -> list[float]:
    """Return the processor time for one second of one wearer, in each of a few rounds."""
    await crowd.send(port, _SETTLING, pace)
    costs = []
    for _ in range(_ROUNDS):
        before_s = cpu_s(process)
        await crowd.send(port, _ROUND, pace)
        costs.append(1e6 * (cpu_s(process) - before_s) / len(crowd.wearers) / _ROUND / STEP_S)
    return costs


async def print_cost(models: dict[str, str]) -> None:
    """Set the processor time and the memory for each wearer beside the usual script's."""
    broker = Broker(Settings(mqtt_port=0))
    async with broker.child.running():
        command = [sys.executable, "-m", "benchmarks.usual_script", str(broker.port)]
        with psutil.Popen(command, stdout=subprocess.PIPE) as script:
            await asyncio.to_thread(script.stdout.readline)
            usual = await cost_us(Crowd(range(20)), broker.port, script)
            script.kill()
    print("| | wearers | pace | µs for a wearer's second | times less | MB allocated |")
    print(f"|---|--:|--:|--:|--:|--:|\n| the usual script | 20 | 1 | {spread(usual)} | | |")
    added_kb = {}
    for name, model in models.items():
        capacity, sizes = math.inf, []
        for count in _CROWDS:
            with daemon_of(model) as (node, port):
                crowd, idle = Crowd(range(count)), node.process.memory_info().data
                # Where one core cannot take them all in real time, they send more slowly.
                pace = min(0.9 * capacity / count, 1)
                async with crowd.listening(node.url):
                    own = await cost_us(crowd, port, node.process, pace)
                capacity = 1e6 / float(np.median(own))
                # All that is allocated, since the rings are not yet full and so not all resident.
                sizes.append(node.process.memory_info().data - idle)
                _require_no_loss(node.get("status"))
            ratio = np.median(usual) / np.median(own)
            cells = (
                f"`{name}`",
                f"{count:,}",
                f"{pace:.2g}",
                spread(own),
                f"{ratio:.0f}",
                f"{sizes[-1] / 1e6:.0f}",
            )
            print(f"| {' | '.join(cells)} |", flush=True)
        added_kb[name] = round((sizes[-1] - sizes[0]) / (_CROWDS[-1] - _CROWDS[0]) / 1000)
    print(f"Each added wearer takes, in kB: {added_kb}.")


async def print_delay(models: dict[str, str]) -> None:
    """Time each label, from the message that completes its segment to its frame."""
    print(
        "| | wearers | clients | frames | median, ms | 99th percentile, ms |\n"
        "|---|--:|---|--:|--:|--:|"
    )
    each = [f"w{wearer}" for wearer in range(200)]
    cases = [(name, 1, "1", [""], 1000, 30) for name in models]
    cases += [(name, 300, "1", [""], 60, 1) for name in models]
    cases += [("sax", 300, "200, of one wearer each", each, 60, 1)]
    cases += [("sax", 1, "200, all of that wearer", [""] * 200, 200, 10)]
    for name, count, clients, streams, messages, pace in cases:
        with daemon_of(models[name]) as (node, port):
            crowd = Crowd(range(count))
            async with crowd.listening(node.url, streams):
                await crowd.send(port, messages, pace)
                await asyncio.sleep(0.5)
            _require_no_loss(node.get("status"))
        delays = crowd.delays_ms(load_model(models[name]))
        median, worst = np.percentile(delays, [50, 99])
        print(
            f"| `{name}` | {count} | {clients} | {len(delays):,} | {median:.1f} | {worst:.1f} |",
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


def _require_no_loss(status: dict[str, Any]) -> None:
    if status["sources"][0]["rejected"] or any(s["dropped"] for s in status["streams"]):
        raise RuntimeError("samples were lost, so the figures would flatter")


async def main(parts: list[str]) -> None:
    """Print the tables of docs/speed.md."""
    with tempfile.TemporaryDirectory() as folder:
        models = {"sax": "shoulder", "forest": str(Path(folder, "forest.harken"))}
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
