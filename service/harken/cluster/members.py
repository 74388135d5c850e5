"""Who is in the cluster, and which worker has which partition.

Each node rewrites a message that NATS expires after two seconds. Partition p goes to the worker at
place p mod N in the sorted list of those messages. Nothing but speed depends on their agreeing.
"""

import asyncio
import contextlib
import secrets
from collections.abc import Callable

from pydantic import BaseModel

from harken.cluster.link import NODE_LIFE_S, NODES, SAMPLES, Link
from harken.cluster.worker import Worker
from harken.errors import ServiceError
from harken.status import ClusterView, NodeView, PartitionView


class _Heartbeat(BaseModel):
    node: NodeView
    partitions: list[PartitionView]


class Member:
    """This node."""

    def __init__(self, link: Link, describe: Callable[[], NodeView], worker: Worker | None) -> None:
        self._link, self._describe, self._worker = link, describe, worker
        self._subject = f"{NODES}.{'worker' if worker else 'other'}.{secrets.token_hex(6)}"

    async def run(self) -> None:
        """Take part until cancelled; then leave, so that no one has to wait for the expiry."""
        try:
            while True:
                with contextlib.suppress(ServiceError):
                    await self.beat()
                if self._link.client.is_closed:
                    raise ServiceError(
                        f"NATS has closed the connection: {self._link.client.last_error}"
                    )
                await asyncio.sleep(NODE_LIFE_S / 5)
        finally:
            if self._worker:
                await self._worker.work_on(())
            with contextlib.suppress(ServiceError):
                await self._link.purge(self._subject)

    async def beat(self) -> None:
        """Say that this node is alive, and take its share of the partitions."""
        node = self._describe()
        beat = _Heartbeat(
            node=node, partitions=self._worker.views(node.name) if self._worker else []
        )
        await self._link.publish(self._subject, beat.model_dump_json().encode())
        if self._worker:
            workers = sorted(await self._link.counts(f"{NODES}.worker.*"))
            if self._subject in workers:
                place = workers.index(self._subject)
                await self._worker.work_on(range(place, self._link.partitions, len(workers)))

    async def keep_probing(self) -> None:
        """Call on the log of samples, so that `steady_s` tells whether samples could get in."""
        while self._worker:
            with contextlib.suppress(ServiceError):
                await self._link.newest(SAMPLES)
            await asyncio.sleep(1)


async def describe_cluster(link: Link) -> ClusterView:
    """Return what the nodes last said; nothing, while NATS is away."""
    beats = []
    with contextlib.suppress(ServiceError):
        messages = await asyncio.gather(*map(link.last, await link.counts(f"{NODES}.>")))
        beats = [_Heartbeat.model_validate_json(m.data) for m in messages if m and m.data]
    owned = {each.number: each for beat in beats for each in beat.partitions}
    return ClusterView(
        nodes=sorted((beat.node for beat in beats), key=lambda node: node.name),
        partitions=[
            owned.get(number) or PartitionView(number=number, worker=None, streams=0, lag=0)
            for number in range(link.partitions)
        ],
    )
