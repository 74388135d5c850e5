"""Shares tasks among processes. One that dies loses only the task that it had."""

import contextlib
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import wait
from typing import Any, TypeVar

import psutil
from threadpoolctl import threadpool_limits

_Task = TypeVar("_Task")

_BYTES_EACH = 500 * 2**20


def usable_cores() -> int:
    """Return how many processes this machine has the cores and the memory for."""
    if multiprocessing.current_process().daemon:
        return 1  # such a process may start no others
    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count()
    return max(min(cores or 1, psutil.virtual_memory().available // _BYTES_EACH), 1)


def share_out(
    work: Callable[[_Task], None], tasks: Sequence[_Task], processes: int
) -> Iterator[_Task]:
    """Yield each task once it is done, or its process has died. `work` must be picklable."""
    context, waiting = multiprocessing.get_context("spawn"), deque(tasks)
    busy: dict[Any, _Task] = {}
    with contextlib.ExitStack() as stack:

        def started() -> Any:
            ours, theirs = context.Pipe()
            child = context.Process(target=_serve, args=(work, theirs), daemon=True)
            with theirs:
                child.start()
            for end in (ours.close, child.join, child.kill):
                stack.callback(end)
            return ours

        idle: list[Any] = []
        while waiting or busy:
            while waiting and len(busy) < processes:
                pipe = idle.pop() if idle else started()
                busy[pipe] = waiting.popleft()
                with contextlib.suppress(OSError):  # its death shows below
                    pipe.send(busy[pipe])
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                try:
                    pipe.recv()
                    idle.append(pipe)
                except (EOFError, OSError):
                    pipe.close()
                yield busy.pop(pipe)


def _serve(work: Callable[[Any], None], pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers itself
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for SciPy's own copy, which is loaded later
    with contextlib.suppress(EOFError, ConnectionError), threadpool_limits(1):
        while True:
            work(pipe.recv())
            pipe.send(None)
