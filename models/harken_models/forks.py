"""Work in a fork of this process, which has its arrays and its compiled kernels at no cost."""

import contextlib
import io
import itertools
import os
import pickle
import signal
import sys
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Any, Self

CAN_FORK = sys.platform == "linux"
"""On macOS a fork is unsafe, and Windows has none."""


class Fork:
    """Goes through some work during a `with` block, and leaves its results in a file."""

    def __init__(self, work: Iterable[object]) -> None:
        self._work, self._pid = work, 0
        self._file: IO[bytes] = io.BytesIO()

    def __enter__(self) -> Self:
        parent = os.getpid()
        # Where SIGCHLD is ignored, nothing could learn how the fork has ended.
        if sys.platform == "linux" and signal.getsignal(signal.SIGCHLD) != signal.SIG_IGN:
            with contextlib.suppress(OSError):  # with no file or no process, there are no results
                self._file = tempfile.TemporaryFile()
                self._pid = os.fork()
        if os.getpid() == parent:
            return self
        try:
            for result in itertools.takewhile(lambda _: os.getppid() == parent, self._work):
                pickle.dump(result, self._file)
            self._file.flush()
            os._exit(0)
        finally:
            os._exit(1)  # the parent will do the work, and so meet the fault and tell of it

    def results(self) -> Iterator[Any]:
        """Wait for the work, and yield its results; none if it failed."""
        has_failed = not self._pid or os.waitpid(self._pid, 0)[1]
        self._pid, size = 0, self._file.seek(0, os.SEEK_END)
        self._file.seek(0)
        while not has_failed and self._file.tell() < size:
            yield pickle.load(self._file)

    def __exit__(self, *_: object) -> None:
        if sys.platform == "linux" and self._pid:
            os.kill(self._pid, signal.SIGKILL)  # SIGTERM would run this process's handler there
            os.waitpid(self._pid, 0)
        self._file.close()
