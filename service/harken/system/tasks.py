"""Background tasks, and the steps that a cancellation must not cut in half."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Collection, Coroutine
from typing import Any, TypeVar

_log = logging.getLogger(__name__)

_T = TypeVar("_T")

CLEAN_UP_S = 6.0
"""Long enough for a device or a broker to be left in good order."""


@contextlib.asynccontextmanager
async def in_background(*jobs: Coroutine[Any, Any, Any]) -> AsyncIterator[None]:
    """Run jobs for the length of a `with` block. One that fails ends the block with its error."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job) for job in jobs]
            try:
                yield
            finally:
                await cancel_all(tasks, CLEAN_UP_S)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None


async def cancel_all(tasks: Collection[asyncio.Task[Any]], clean_up_s: float = 0.5) -> None:
    """Cancel tasks until they have ended. Python 3.11's `wait_for` can swallow a cancellation."""
    left = set(tasks)
    while left:
        for task in left:
            task.cancel()
        _, left = await asyncio.wait(left, timeout=clean_up_s)


async def to_the_end(step: Coroutine[Any, Any, _T]) -> _T:
    """Run a step that must not be left half done. A cancellation meanwhile comes too late."""
    task = asyncio.create_task(step)
    while not task.done():
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.wait([task])
    return task.result()


class BackgroundTasks:
    """Work that was started by code that cannot wait for it, such as a write."""

    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        """Start a task. If it fails, that is logged."""
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._forget)

    async def finish(self) -> None:
        """Wait until none is left."""
        while self._tasks:
            await asyncio.wait(self._tasks)

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and task.exception():
            _log.warning("%s", task.exception())


async def uninterrupted(write: Coroutine[Any, Any, _T]) -> _T:
    """Run a write to its end. A cancellation meanwhile takes effect only afterwards.

    A thread or a server goes on with a write whoever stops waiting for it. Unlike with
    `asyncio.shield`, the caller keeps its locks until then, so nothing can overtake the write.
    """
    task, cancellation = asyncio.create_task(write), None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancellation = error
    if cancellation:
        raise cancellation from (None if task.cancelled() else task.exception())
    return task.result()
