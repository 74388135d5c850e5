"""Keeps a cancellation from cutting a write in half."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

_T = TypeVar("_T")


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
