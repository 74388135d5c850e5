"""Gets a model's kernels compiled and loaded, before a wearer waits for them.

numba compiles on one core and holds the GIL for much of it. So other processes compile, and this
one loads what they have cached. Each part of the work has a lock beside the cache, so that all
processes that need the same kernels share the work, whoever started them.
"""

import atexit
import contextlib
import functools
import gc
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence

import filelock

from harken_models.files.model_file import decode_model
from harken_models.kernels import interpreting
from harken_models.kernels.compiling import NotCachedError, cache_folder, only_cached
from harken_models.model import Model
from harken_models.warming import runs

_Helper = subprocess.Popen[bytes]

_CORES = min(os.cpu_count() or 1, 2)
_POLL_S = 0.02
_PATIENCE_S = 60.0
"""How long to wait for a part that another process has taken, which may have been suspended."""

_ahead: list[_Helper] = []
_compiling_discovery = threading.Lock()


@contextlib.contextmanager
def compiling_ahead(files: Sequence[bytes]) -> Iterator[None]:
    """Within a `with` block, another core compiles for models that will be needed in this order."""
    with _helpers(files, compile_ahead, _CORES - 1) as helpers:
        _ahead[:] = helpers
        yield


def decode_warm(
    file: bytes, name: str, *, is_alone: bool = False, given_up: threading.Event | None = None
) -> Model:
    """Return the model that a file's bytes hold, with the kernels loaded that give its labels.

    If this thread `is_alone`, with no other that it could hold up, it compiles too; or, while
    kernels are interpreted, it leaves that for later. Once it is `given_up`, it raises
    `NotCachedError` rather than wait or begin on another kernel.
    """
    with contextlib.suppress(NotCachedError), only_cached():
        return _loaded(file, name)
    if is_alone and interpreting.is_on.is_set():
        return decode_model(file, name, tries_it=False)
    given_up = given_up or threading.Event()
    at_work = is_alone + sum(helper.poll() is None for helper in _ahead)
    count = max(_CORES - at_work, not is_alone)
    with _helpers([file], compile_whole, count) as helpers, only_cached(given_up.is_set):
        if is_alone:
            compile_whole([decode_model(file, name, tries_it=False)])
        else:
            while any(helper.poll() is None for helper in helpers) and not given_up.wait(_POLL_S):
                pass
        return _loaded(file, name)


def compile_all(file: bytes, name: str) -> None:
    """Compile every kernel of a model now, those of discovery too."""
    runs.run_discovery(decode_warm(file, name, is_alone=True))


def warm_discovery(model: Model, file: bytes) -> None:
    """Load the kernels of discovery, or else have them compiled while labels flow.

    They take long to compile, and a movement is no discovery until it has gone on for a while.
    If they are needed sooner, the recogniser compiles them itself.
    """
    try:
        with only_cached():
            runs.run_discovery(model)
    except NotCachedError:
        threading.Thread(target=_await_discovery, args=(model, file), daemon=True).start()


def is_compiling_discovery() -> bool:
    """Whether `warm_discovery` has left work that is not done yet."""
    return _compiling_discovery.locked()


def compile_ahead(models: Sequence[Model]) -> None:
    """Compile those parts of some models that no other process is at."""
    for model in models:
        for name, run in runs.parts_of(model).items():
            _run_locked(name, run, 0)


def compile_whole(models: Sequence[Model]) -> None:
    """Compile all that gives some models' labels, or wait for the process that does."""
    gc.disable()  # numba makes millions of objects; collecting them takes a tenth of its time
    try:
        for model in models:
            parts = runs.parts_of(model)
            taken = [name for name, run in parts.items() if not _run_locked(name, run, 0)]
            for name in taken:
                _run_locked(name, parts[name], _PATIENCE_S)
            _run_locked("whole", functools.partial(runs.run_whole, model), _PATIENCE_S)
    finally:
        gc.enable()


def compile_discovery(models: Sequence[Model]) -> None:
    """Compile discovery, for which nobody waits."""
    if hasattr(os, "nice"):
        os.nice(10)
    for model in models:
        _run_locked(runs.FEATURES, functools.partial(runs.run_discovery, model), _PATIENCE_S)


def be_helper(job: Callable[[Sequence[Model]], None]) -> None:
    """Do a job for the models that this process is given."""
    job([decode_model(file, "the model", tries_it=False) for file in pickle.load(sys.stdin.buffer)])


def _loaded(file: bytes, name: str) -> Model:
    model = decode_model(file, name)
    runs.run_whole(model)
    return model


def _run_locked(name: str, run: Callable[[], object], patience_s: float) -> bool:
    """Run a part and return True, unless another process keeps its lock for too long."""
    with contextlib.ExitStack() as stack:
        try:
            if folder := cache_folder():
                lock = filelock.FileLock(folder / f"{name}.lock")
                stack.enter_context(lock.acquire(patience_s, poll_interval=_POLL_S))
        except filelock.Timeout:
            return False
        except (OSError, NotImplementedError):
            pass  # without locks, some work is only done twice
        run()
    return True


def _await_discovery(model: Model, file: bytes) -> None:
    with _compiling_discovery:
        with contextlib.suppress(NotCachedError), only_cached():
            runs.run_discovery(model)  # for another model, they may have been compiled by now
            return
        with _helpers([file], compile_discovery, 1) as helpers:
            for helper in helpers:
                helper.wait()
        runs.run_discovery(model)


@contextlib.contextmanager
def _helpers(
    files: Sequence[bytes], job: Callable[[Sequence[Model]], None], count: int
) -> Iterator[list[_Helper]]:
    """Give helpers. They only save time, so they may be missing; with no cache they save none."""
    with contextlib.ExitStack() as stack:
        children = []
        with contextlib.suppress(OSError):
            wanted = range(count if cache_folder() else 0)
            children = [stack.enter_context(_helper(job.__name__, files)) for _ in wanted]
        yield children


@contextlib.contextmanager
def _helper(job: str, files: Sequence[bytes]) -> Iterator[_Helper]:
    # Someone waits for it, so it spends no time on garbage, and none on tidying up at its end.
    code = (
        f"import gc, os; gc.disable(); import {__name__} as warming; "
        f"warming.be_helper(warming.{job}); os._exit(0)"
    )
    command, quiet = [sys.executable, "-P", "-c", code], subprocess.DEVNULL
    # A model may hold a wearer's examples, so its copy has no name, and cannot be left behind.
    with tempfile.TemporaryFile() as copy:
        pickle.dump(files, copy)
        copy.seek(0)
        child = subprocess.Popen(command, stdin=copy, stdout=quiet, stderr=quiet)
    with child:
        atexit.register(child.kill)
        try:
            yield child
        finally:
            child.kill()
            atexit.unregister(child.kill)
