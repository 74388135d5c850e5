"""Has this node's outputs clear what brokers retain of erased wearers."""

import asyncio
from collections.abc import Sequence

from harken.outputs.kinds import AnyOutput
from harken.storage.erasures import Erasure, Erasures
from harken.system.tasks import cancel_all

_PATIENCE_S = 10.0


class Clearing:
    """A broker that is away is cleared when it is back, for as long as this process runs."""

    def __init__(self, outputs: Sequence[AnyOutput], erasures: Erasures) -> None:
        self._outputs, self._erasures = outputs, erasures
        self._elsewhere: dict[str, Erasure] = {}
        """The erasures under way that this node has yet to clear up after."""
        self._tasks: set[asyncio.Task[None]] = set()
        erasures.records.listeners.append(self._follow)

    async def clear(self, erasure: Erasure) -> None:
        """Clear up after an erasure, and wait for the outputs that are connected."""
        self._elsewhere.pop(erasure.id, None)
        tasks = [(output, self._start(output, erasure)) for output in self._outputs]
        if soon := [task for output, task in tasks if output.view().state != "retrying"]:
            await asyncio.wait(soon, timeout=_PATIENCE_S)

    async def close(self) -> None:
        """Give up on the brokers that are still away."""
        await cancel_all(list(self._tasks))

    def _follow(self, erasure_id: str) -> None:
        """Each node of a cluster has outputs of its own, and clears them as an erasure ends."""
        if erasure := self._erasures.records.get(erasure_id):
            self._elsewhere[erasure_id] = erasure
        elif ended := self._elsewhere.pop(erasure_id, None):
            for output in self._outputs:
                self._start(output, ended)

    def _start(self, output: AnyOutput, erasure: Erasure) -> asyncio.Task[None]:
        self._tasks.add(task := asyncio.create_task(output.erase(erasure.wearer, erasure.streams)))
        task.add_done_callback(self._tasks.discard)
        return task
