"""Runs the event loop, and turns Ctrl-C and SIGTERM into a request to stop."""

import asyncio
import contextlib
import logging
import signal
import sys
from collections.abc import AsyncIterator, Callable, Collection, Coroutine
from typing import Any, TypeVar

_log = logging.getLogger(__name__)

_T = TypeVar("_T")

CLEAN_UP_S = 6.0
"""Long enough for a device or a broker to be left in good order."""


def run(main: Coroutine[Any, Any, _T], *, fast: bool = False) -> _T | None:
    """Run `main` to its end, or cancel it at the first signal and let it clean up.

    With `fast` it runs on uvloop, where a simulator's pseudo-terminal would lose bytes.
    """
    factory: Callable[[], asyncio.AbstractEventLoop] | None = None
    if sys.platform == "win32":  # its default loop cannot watch a socket, which MQTT needs
        factory = asyncio.SelectorEventLoop
    elif fast:
        import uvloop

        factory = uvloop.new_event_loop
    with asyncio.Runner(loop_factory=factory) as runner:
        return runner.run(_until_signal(main))


async def _until_signal(main: Coroutine[Any, Any, _T]) -> _T | None:
    loop, task = asyncio.get_running_loop(), asyncio.create_task(main)
    stopping = False

    def stop(*_: object) -> None:
        # A terminal and `make` each pass Ctrl-C on, and the second must not cut the clean-up short.
        nonlocal stopping
        if not stopping:
            stopping = True
            loop.call_soon_threadsafe(task.cancel)

    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop)
        except NotImplementedError:
            signal.signal(number, stop)
    with contextlib.suppress(asyncio.CancelledError):
        return await task
    return None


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


class Chores:
    """Work that was started by code that cannot wait for it, such as a write."""

    def __init__(self) -> None:
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self, chore: Coroutine[Any, Any, None]) -> None:
        """Start a chore. If it fails, that is logged."""
        self._tasks.add(task := asyncio.create_task(chore))
        task.add_done_callback(self._forget)

    async def finish(self) -> None:
        """Wait until none is left."""
        while self._tasks:
            await asyncio.wait(self._tasks)

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and task.exception():
            _log.warning("%s", task.exception())
