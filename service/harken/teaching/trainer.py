"""Trains in a process of its own, so that labels keep flowing and a job can be cancelled.

The daemon pipes in a `TrainingInput`, and gets back progress and then the model's file. These are
pickles, but only ever pass between the daemon and its own child.
"""

import asyncio
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any, NamedTuple

import msgspec

from harken.errors import ServiceError
from harken.system.process import beyond_ctrl_c
from harken_drivers import Recording
from harken_models import Model, ModelError, teach, train
from harken_models.interface import (
    Lineage,
    Movement,
    Progress,
    decode_model,
    decode_warm,
    encode_model,
    on_compiling,
    options_for_takes,
)


class TrainingInput(NamedTuple):
    """Takes to add to the model in `base`, or without one to train on as `lineage` says."""

    recordings: list[Recording]
    base: bytes | None
    lineage: Lineage
    kind: Movement


async def train_apart(given: TrainingInput, progress: Progress) -> bytes:
    """Return the file of the model that an input gives. Cancelling this ends the process."""
    # With fewer collections of garbage, its imports take a quarter less time.
    code = f"import gc; gc.set_threshold(100_000); import {__name__} as trainer; trainer.serve()"
    command = [sys.executable, "-P", "-c", code]
    # Not asyncio's subprocess, which the loop that harken uses on Windows lacks.
    options = beyond_ctrl_c()
    options.update(stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    child: subprocess.Popen[Any] = await asyncio.to_thread(subprocess.Popen, command, **options)
    loop = asyncio.get_running_loop()
    talk = loop.run_in_executor(
        None, _talk, child, given, lambda *report: loop.call_soon_threadsafe(progress, *report)
    )
    try:
        answer = await asyncio.shield(talk)
    finally:
        child.kill()
        await talk
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve() -> None:
    """Be the child."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that a library prints gets into the pipe
    given: TrainingInput = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_daemon, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        file = file_from(given, lambda *report: _send(pipe, report))
        # This process has imported what compiling needs, which a helper of the daemon's has not.
        with on_compiling(lambda: _send(pipe, ("Compiling, only this once", 0, 1))):
            decode_warm(file, "the model", is_alone=True)
        _send(pipe, file)
    except ModelError as error:
        _send(pipe, error)
    except Exception as error:
        _send(pipe, ServiceError(f"training failed unexpectedly with {error!r}"))
        raise


def file_from(given: TrainingInput, progress: Progress) -> bytes:
    """Learn an input in this process, and return the model's file."""
    model = _learn(given, progress)
    provenance = msgspec.structs.replace(model.provenance, lineage=given.lineage)
    takes_of = Counter(
        label for take in given.recordings for label in {s.label for s in take.labels}
    )
    if not given.base and given.kind == "exercise" and min(takes_of.values(), default=0) < 2:
        # What is held out of an only set says nothing of how often the next set is named.
        provenance = msgspec.structs.replace(provenance, validation=None)
    return encode_model(replace(model, provenance=provenance))


def _talk(child: Any, given: TrainingInput, progress: Callable[..., object]) -> bytes | Exception:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), child:
        _send(child.stdin, given)
        while isinstance(answer := pickle.load(child.stdout), tuple):
            progress(*answer)
        return answer if isinstance(answer, bytes | ServiceError) else ModelError(str(answer))
    return ServiceError("training stopped unexpectedly, perhaps for lack of memory; see the log")


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _end_with_the_daemon() -> None:
    os.read(0, 1)
    os._exit(1)


def _learn(given: TrainingInput, progress: Progress) -> Model:
    if given.base:
        progress("Teaching", 0, 1)
        return teach(decode_model(given.base, "the model"), given.recordings)
    options = options_for_takes(given.recordings, given.kind, given.lineage.options)
    return train(given.recordings, **options, progress=progress)
