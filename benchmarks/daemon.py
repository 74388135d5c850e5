"""Measures the whole daemon, from MQTT to WebSocket with history on. The load is this process.

python -m benchmarks.daemon [cost] [messages] [delay] [overload] [--days FOLDER]

With a folder of the public data sets, it also measures whole days beside release 0.2.
"""

import argparse
import asyncio
import contextlib
import dataclasses
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.figures import spread
from harken.ingest.broker import Broker
from harken.settings import Settings
from harken.system import loop, process
from harken.system.network import free_port
from harken_drivers.recordings.recording import LabelSpan
from harken_models import Model, load_model, save_model, train
from tools import stitching
from tools.harness.crowd import (
    SINGLES_HZ,
    Crowd,
    demo_recordings,
    packed_payload,
    payloads_of,
    single_payload,
)
from tools.harness.processes import Node, cpu_s
from tools.harness.releases import TODAY, launcher_of_release_2

_SETTLING_S = 12
"""By then every buffer is full but the ring."""
_ROUNDS, _ROUND_S = 3, 6
_WEARERS, _GESTURING = 300, 20
_TIMED_MESSAGES = 80
_TAKE_S = 2.5


class Load(NamedTuple):
    """A crowd, the port of the broker that it sends to, and the process that must keep up."""

    crowd: Crowd
    port: int
    process: psutil.Process


@contextlib.contextmanager
def daemon_of(
    *models: str, launcher: Sequence[str] = TODAY, config: str = ""
) -> Iterator[tuple[Node, int]]:
    """Run a daemon with its built-in broker, and give that broker's port."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "harken.toml").write_text(config, "utf-8")
        flags = ["--mqtt-port", port, "--config", f"{folder}/harken.toml", "--data", f"{folder}/d"]
        with Node(*flags, *(f"--model={name}" for name in models), launcher=launcher) as node:
            node.wait()
            yield node, port


@contextlib.asynccontextmanager
async def on_harken(
    crowd: Crowd, *models: str, launcher: Sequence[str] = TODAY, config: str = ""
) -> AsyncIterator[Load]:
    """Run a daemon and one client of it, and check afterwards that it lost nothing."""
    with daemon_of(*models, launcher=launcher, config=config) as (node, port):
        async with crowd.listening(node.url):
            yield Load(crowd, port, node.process)
        node.require_no_loss()


@contextlib.asynccontextmanager
async def on_the_script(crowd: Crowd) -> AsyncIterator[Load]:
    """Run the peer on a broker of its own."""
    broker = Broker(Settings(mqtt_port=0))
    async with broker.child.running():
        command = [sys.executable, "-m", "benchmarks.usual_script", str(broker.port)]
        with psutil.Popen(command, stdout=subprocess.PIPE) as script:
            try:
                await asyncio.to_thread(script.stdout.readline)
                yield Load(crowd, broker.port, script)
            finally:
                script.kill()


async def cost_us(load: Load) -> list[float]:
    """Return the processor time for one second of one wearer, in each of a few rounds."""
    crowd, readings = load.crowd, []
    messages = round((_SETTLING_S + _ROUNDS * _ROUND_S + 1) / crowd.step_s)
    sending = asyncio.create_task(crowd.send(load.port, messages))
    for wait_s in (_SETTLING_S, *[_ROUND_S] * _ROUNDS):
        await asyncio.sleep(wait_s)
        readings.append((sum(map(len, crowd.sent_s.values())), cpu_s(load.process)))
    await sending
    sent, spent_s = np.diff(readings, axis=0).T
    return list(1e6 * spent_s / (sent * crowd.step_s))


async def print_side_by_side(
    title: str, ways: Mapping[str, contextlib.AbstractAsyncContextManager[Load]]
) -> None:
    """Run all at once, so that a change in the machine's speed meets each. The peer is first."""
    print(f"\n| {title} | µs for a wearer's second | times less than the first | MB |")
    print("|---|--:|--:|--:|")
    async with contextlib.AsyncExitStack() as stack:
        loads = [await stack.enter_async_context(way) for way in ways.values()]
        costs = await asyncio.gather(*map(cost_us, loads))
        for name, load, own in zip(ways, loads, costs, strict=True):
            ratios = spread(list(np.divide(costs[0], own)), ".2f")
            megabytes = load.process.memory_info().rss / 1e6
            print(f"| {name} | {spread(own)} | {ratios} | {megabytes:.0f} |", flush=True)


async def print_cost(folder: Path) -> None:
    """Set three kinds of model beside the usual script."""
    save_model(train(demo_recordings(), method="forest"), forest := folder / "forest.harken")
    for model in ("everyday", str(forest), "shoulder"):
        ways = {
            "the script": on_the_script(Crowd(range(_WEARERS))),
            Path(model).stem: on_harken(Crowd(range(_WEARERS)), model),
        }
        await print_side_by_side(f"{_WEARERS} wearers", ways)


async def print_messages() -> None:
    """Set other forms of message beside the usual script, which always gets JSON."""
    ways = {
        "the script": on_the_script(Crowd(range(1000))),
        "everyday": on_harken(Crowd(range(1000), packed_payload), "everyday"),
    }
    await print_side_by_side("1,000 wearers, packed", ways)
    ways = {
        "the script": on_the_script(Crowd(range(20), single_payload, 1 / SINGLES_HZ)),
        "everyday": on_harken(Crowd(range(20), single_payload, 1 / SINGLES_HZ), "everyday"),
    }
    await print_side_by_side("20 boards, single samples", ways)


async def print_days(data: Path) -> None:
    """Set the README's models beside release 0.2, each wearer at another moment of a day."""
    message = payloads_of(stitching.Stitcher(data).day(0).watch, stitching.RATE_HZ)
    launchers = {"release 0.2": launcher_of_release_2(), "today": TODAY}
    ways = {
        name: on_harken(Crowd(range(_WEARERS), message), "everyday", "reps", launcher=launcher)
        for name, launcher in launchers.items()
    }
    await print_side_by_side("`everyday` and `reps` on whole days", ways)


def _gestures() -> Model:
    """Take a moment of each of the demo's exercises for a gesture, so that the crowd makes them."""
    takes = []
    for recording in demo_recordings():
        block, label = list(recording.blocks(_TAKE_S))[2], recording.labels[0].label
        span = LabelSpan(block.times[0], block.times[-1], label)
        takes.append(
            dataclasses.replace(recording, times=block.times, values=block.values, labels=(span,))
        )
    return train(takes, segment="match")


async def print_delay(folder: Path) -> None:
    """Time each label, from the message that completes its movement to its frame."""
    save_model(_gestures(), gestures := folder / "gestures.harken")
    print("\n| wearers | model | frames | median, ms | 95% | 99% |\n|--:|---|--:|--:|--:|--:|")
    for count in (_GESTURING, _WEARERS):
        crowd = Crowd(range(count))
        others = (wearer for wearer in crowd.wearers if wearer % (count // _GESTURING))
        config = "".join(f'streams.w{wearer}.models = ["everyday"]\n' for wearer in others)
        async with on_harken(crowd, "everyday", str(gestures), config=config) as load:
            await crowd.send(load.port, _TIMED_MESSAGES)
            await asyncio.sleep(0.5)
        for model in (load_model(gestures), load_model("everyday")):
            delays = crowd.delays_ms(model)
            cells = " | ".join(f"{each:.1f}" for each in np.percentile(delays, [50, 95, 99]))
            print(f"| {count} | `{model.name}` | {len(delays):,} | {cells} |", flush=True)


async def print_overload() -> None:
    """Send far more than it can take, and see what it says and how soon it is well again."""
    with daemon_of("shoulder") as (node, port):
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
        recovery_s = time.perf_counter() - ended_s
        shed = node.get("status")["sources"][0]["rejected"]
    print(f"\nOf 300,000 messages, at up to 30,000 a second, it shed {shed:,}: {sorted(said)}.")
    print(f"The status took {spread(answers_s, '.1f')} s; labels came {recovery_s:.1f} s after.")


async def main() -> None:
    """Print the figures of the speed page."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--days", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    process.allow_many_files()
    with tempfile.TemporaryDirectory() as folder:
        parts: dict[str, Callable[[], Awaitable[None]]] = {
            "cost": lambda: print_cost(Path(folder)),
            "messages": print_messages,
            "delay": lambda: print_delay(Path(folder)),
            "overload": print_overload,
        }
        for name in arguments.parts or ([] if arguments.days else parts):
            await parts[name]()
    if arguments.days:
        await print_days(arguments.days)


if __name__ == "__main__":
    loop.run(main(), fast=True)
