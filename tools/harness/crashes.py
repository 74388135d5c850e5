"""Kills a daemon under load, and checks what it had stored."""

import asyncio
import contextlib
import json
import random
import sqlite3
from pathlib import Path
from typing import Any, NamedTuple

from websockets import ConnectionClosed
from websockets.asyncio.client import connect

from harken.system.network import free_port
from tools.harness.crowd import Crowd
from tools.harness.processes import Node


class Outcome(NamedTuple):
    """Of the events that a client saw, those not stored so; and the activities that never ended."""

    seen: int
    lost: int
    left_open: int
    integrity: str


async def crash(rounds: int, data: Path) -> Outcome:
    """Kill a daemon at a random event in each round, and start one more to look."""
    crowd, chance, seen = Crowd(range(20)), random.Random(0), list[dict[str, Any]]()
    for _ in range(rounds):
        port = free_port()
        with Node("--model", "shoulder", "--mqtt-port", port, "--data", data) as node:
            await asyncio.to_thread(node.wait)
            async with connect(f"ws://127.0.0.1:{node.port}/v1/events", proxy=None) as socket:
                sending = asyncio.create_task(crowd.send(port, 10_000, pace=20))
                last = len(seen) + chance.randint(50, 300)
                with contextlib.suppress(ConnectionClosed):
                    async for frame in socket:
                        seen.append(json.loads(frame))
                        if len(seen) == last:
                            node.kill()
                            sending.cancel()
                sending.cancel()
                await asyncio.gather(sending, return_exceptions=True)
            crowd.messages += 10  # a gap, so that no activity has the start of an earlier one
    with Node("--no-broker", "--data", data) as node:
        await asyncio.to_thread(node.wait)
        stored = {event["id"]: event for event in node.events()}
    with contextlib.closing(sqlite3.connect(data / "harken.db")) as database:
        (integrity,) = database.execute("PRAGMA integrity_check").fetchone()
    ends = {(e["stream"], e["start"]): e["final"] for e in stored.values() if "final" in e}
    lost = sum(stored.get(event["id"]) != event for event in seen)
    return Outcome(len(seen), lost, list(ends.values()).count(False), integrity)
