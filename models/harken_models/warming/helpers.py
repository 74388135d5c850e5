"""Gets a model's kernels compiled and loaded, before a wearer waits for them.

numba compiles on one core and holds the GIL for much of it. So other processes compile, each
taking the next stage that none has claimed, and this one loads what they have cached.
"""

import atexit
import contextlib
import gc
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from harken_models.files.model_file import decode_model
from harken_models.kernels.compiling import NotCachedError, only_cached
from harken_models.model import Model
from harken_models.warming import runs

_Helper = subprocess.Popen[bytes]
_compiling_discovery = threading.Lock()


def decode_warm(file: bytes, name: str, *, is_alone: bool = False) -> Model:
    """Return the model that a file's bytes hold, with the kernels loaded that give its labels.

    If this thread `is_alone`, with no other that it could hold up, it compiles too.
    """
    with contextlib.suppress(NotCachedError), only_cached():
        return _loaded(file, name)
    cores = min(os.cpu_count() or 1, 2)
    with _helpers(file, "compile_stages", cores - 1 if is_alone else cores) as (folder, helpers):
        if not (is_alone and _compile_unclaimed(decode_model(file, name, tries_it=False), folder)):
            for helper in helpers:
                helper.wait()
    return _loaded(file, name)


def compile_all(file: bytes, name: str) -> None:
    """Compile every kernel of a model now, those of discovery too."""
    runs.run_discovery(decode_warm(file, name, is_alone=True))


def warm_discovery(model: Model, file: bytes) -> None:
    """Load the kernels of discovery, or else have them compiled while labels flow.

    They take as long to compile as all the rest, and a movement is no discovery until it has
    gone on for a while. If they are needed sooner, the recogniser compiles them itself.
    """
    try:
        with only_cached():
            runs.run_discovery(model)
    except NotCachedError:
        threading.Thread(target=_compile_discovery, args=(model, file), daemon=True).start()


def compile_stages(folder: Path) -> None:
    """Be a helper that compiles whichever stages it can claim. A wearer waits for them."""
    _compile_unclaimed(_given_model(), folder)


def compile_discovery(_: Path) -> None:
    """Be the helper that compiles discovery, for which nobody waits."""
    if hasattr(os, "nice"):
        os.nice(10)
    runs.run_discovery(_given_model())


def _loaded(file: bytes, name: str) -> Model:
    model = decode_model(file, name)
    runs.run_whole(model)
    return model


def _given_model() -> Model:
    return decode_model(sys.stdin.buffer.read(), "the model", tries_it=False)


def _compile_unclaimed(model: Model, folder: Path | None) -> bool:
    """Compile the stages that no other process has claimed, and return whether that was all."""
    has_all = True
    gc.disable()  # numba makes millions of objects; collecting them takes a tenth of its time
    try:
        for number, run in enumerate(runs.stages_of(model)):
            if folder is None or _claim(folder / str(number)):
                run()
            else:
                has_all = False
    finally:
        gc.enable()
    return has_all


def _claim(path: Path) -> bool:
    try:
        path.mkdir()
    except OSError:
        return False
    return True


def _compile_discovery(model: Model, file: bytes) -> None:
    with _compiling_discovery:
        with contextlib.suppress(NotCachedError), only_cached():
            runs.run_discovery(model)  # for another model, they may have been compiled by now
            return
        with _helpers(file, "compile_discovery", 1) as (_, helpers):
            for helper in helpers:
                helper.wait()
        runs.run_discovery(model)


@contextlib.contextmanager
def _helpers(file: bytes, job: str, count: int) -> Iterator[tuple[Path | None, list[_Helper]]]:
    """Give helpers, and the folder of their claims. They only save time, so they may be missing."""
    with contextlib.ExitStack() as stack:
        folder, children = None, []
        with contextlib.suppress(OSError):
            made = tempfile.TemporaryDirectory(prefix="harken-", ignore_cleanup_errors=True)
            folder = Path(stack.enter_context(made))
            children = [stack.enter_context(_helper(job, folder, file)) for _ in range(count)]
        yield folder, children


@contextlib.contextmanager
def _helper(job: str, folder: Path, file: bytes) -> Iterator[_Helper]:
    # Someone waits for it, so it spends no time on garbage, and none on tidying up at its end.
    code = (
        f"import gc, os, pathlib, sys; gc.disable(); import {__name__} as warming; "
        f"warming.{job}(pathlib.Path(sys.argv[1])); os._exit(0)"
    )
    command, quiet = [sys.executable, "-P", "-c", code, str(folder)], subprocess.DEVNULL
    # A model may hold a wearer's examples, so its copy has no name, and cannot be left behind.
    with tempfile.TemporaryFile() as copy:
        copy.write(file)
        copy.seek(0)
        child = subprocess.Popen(command, stdin=copy, stdout=quiet, stderr=quiet)
    with child:
        atexit.register(child.kill)
        try:
            yield child
        finally:
            child.kill()
            atexit.unregister(child.kill)
