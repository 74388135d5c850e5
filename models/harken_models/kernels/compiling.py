"""Notices when a kernel is not cached and has to be compiled, which takes long enough to tell."""

import contextlib
import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core import event

from harken_models.kernels import interpreting, kernel

_EVENT = "numba:compile"
_PACKAGE = __name__.partition(".")[0]
_PATIENCE_S = 1.0


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell = tell

    def on_start(self, compiling: Any) -> None:
        if str(compiling.data["dispatcher"].py_func.__module__).startswith(_PACKAGE):
            self._tell()

    def on_end(self, _: object) -> None:
        pass


@contextlib.contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` the first time that a kernel is compiled within a `with` block."""
    with event.install_listener(_EVENT, _Listener(functools.cache(tell))):
        yield


class NotCachedError(Exception):
    """A kernel would have to be compiled."""


@contextlib.contextmanager
def only_cached(when: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """Within a `with` block, this thread raises `NotCachedError` rather than compile a kernel."""
    thread = threading.get_ident()

    def refuse() -> None:
        if threading.get_ident() == thread and when():
            raise NotCachedError

    before = interpreting.is_exempt.set(True)
    try:
        with event.install_listener(_EVENT, _Listener(refuse)):
            yield
    finally:
        interpreting.is_exempt.reset(before)


@functools.cache
def cache_folder() -> Path | None:
    """Return a folder of numba's cache; None if kernels are not cached, or not compiled."""
    stats = getattr(kernel(lambda: None), "stats", None)
    return Path(stats.cache_path) if stats and stats.cache_path else None


def show_progress() -> None:
    """From now on, tell whoever watches a terminal or a notebook what a long wait is for."""
    count, first_s, told_s = 0, 0.0, 0.0

    def tell() -> None:
        nonlocal count, first_s, told_s
        count, now_s = count + 1, time.monotonic()
        first_s = first_s or now_s
        is_watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
        if is_watched and now_s - first_s > _PATIENCE_S and now_s - told_s > 5 * _PATIENCE_S:
            told_s = now_s
            sys.stderr.write(f"harken is compiling its kernels, only this once: {count} so far\n")

    event.register(_EVENT, _Listener(tell))
