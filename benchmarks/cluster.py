"""Puts a cluster of real processes through failures, and measures what it costs.

python -m benchmarks.cluster [faults] [cost]
"""

import asyncio
import contextlib
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

import numpy as np

from benchmarks.daemon import cost_us, on_harken
from benchmarks.figures import spread
from harken_models import load_model
from tools.harness.cluster import MODEL, Cluster, three_servers
from tools.harness.crowd import Crowd, expected
from tools.harness.processes import cpu_s


async def put_through(cluster: Cluster, faults: dict[str, Callable[[], Awaitable[None]]]) -> bool:
    """Give the longest delay of a label around each fault; return whether all events are right."""
    crowd, spans = cluster.crowd, {}
    async with cluster.under_load(pace=1):
        await asyncio.sleep(8)
        first = crowd.messages
        for name, fault in faults.items():
            await fault()
            await asyncio.sleep(6)
            spans[name], first = range(first, crowd.messages), crowd.messages
            await asyncio.sleep(2)  # or the next fault would hold up this one's last labels
    model = load_model(MODEL)
    wanted = {f"w{w}": expected(model, w, crowd.messages) for w in crowd.wearers}
    wrong = [name for name, own in wanted.items() if cluster.events[name] != [e for _, e in own]]
    for name in wrong:
        pairs = zip(wanted[name], cluster.events[name], strict=False)
        number = next((n for (n, event), got in pairs if event != got), crowd.messages)
        when = next((fault for fault, span in spans.items() if number < span.stop), "it ends")
        print(f"The events of {name} first differ when {when}.")
    if not wrong:  # or else an event cannot be matched with the message that caused it
        print("| when | the latest label, s |\n|---|--:|")
        for name, span in spans.items():
            print(f"| {name} | {max(crowd.delays_ms(model, span)) / 1000:.2f} |")
    right, count = len(wanted) - len(wrong), sum(map(len, cluster.events.values()))
    print(f"{right} of {len(wanted)} wearers got exactly their events, {count:,} in all.")
    return not wrong


async def print_faults(folder: Path) -> None:
    """Kill and freeze processes, and check every event."""
    with contextlib.ExitStack() as stack:
        cluster = Cluster(three_servers(folder, stack), stack, 48)
        await cluster.start(workers=2, apis=2)
        faults: dict[str, Callable[[], Awaitable[None]]] = {
            "nothing": lambda: asyncio.sleep(10),
            "a third worker is added": cluster.add_a_worker,
            "a worker is killed": cluster.kill_a_worker,
            "a worker is frozen": cluster.freeze_a_worker,
            "an API node is killed": cluster.kill_an_api_node,
            "the NATS leader is killed": cluster.kill_the_leader,
        }
        await put_through(cluster, faults)


async def print_cost(folder: Path, wearers: int = 300) -> None:
    """Give each process's time for a wearer, and the delay beside a single daemon's."""
    model = load_model(MODEL)
    print("| | µs of processor for a wearer's second | wearers to a core |\n|---|--:|--:|")

    def row(name: str, costs: list[float]) -> None:
        print(f"| {name} | {spread(costs)} | {1e6 / np.median(costs):,.0f} |")

    async with on_harken(alone := Crowd(range(wearers)), MODEL) as load:
        row("a single daemon", await cost_us(load))
    with contextlib.ExitStack() as stack:
        cluster = Cluster(three_servers(folder, stack), stack, wearers)
        await cluster.start(workers=1, apis=1)
        parts = {
            "an ingest node": [cluster.ingest],
            "a worker": cluster.workers,
            "an API node": cluster.apis,
        }
        processes = {name: [node.process for node in nodes] for name, nodes in parts.items()}
        processes["three NATS servers"] = [server.process for server in cluster.servers]
        readings = []
        async with cluster.under_load(pace=1):
            await asyncio.sleep(12)
            for _ in range(6):
                readings.append(
                    [time.perf_counter(), *(sum(map(cpu_s, own)) for own in processes.values())]
                )
                await asyncio.sleep(5)
    elapsed_s, *used_s = np.diff(readings, axis=0).T
    for name, own in zip(processes, used_s, strict=True):
        row(name, (1e6 * own / elapsed_s / wearers).tolist())
    for name, crowd in (("a single daemon", alone), ("the cluster", cluster.crowd)):
        median, worst = np.percentile(crowd.delays_ms(model), [50, 99])
        print(f"The delay of {name}: median {median:.1f} ms, 99th percentile {worst:.1f} ms.")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["faults", "cost"]:
        with tempfile.TemporaryDirectory() as scratch:
            asyncio.run({"faults": print_faults, "cost": print_cost}[part](Path(scratch)))
