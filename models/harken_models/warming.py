"""Runs a model once, so that its kernels are compiled before a wearer waits for them."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

from harken_models.arrays import Samples
from harken_models.compiling import on_compiling
from harken_models.discovery.discoverer import describer
from harken_models.matching.method import Matching
from harken_models.model import Model
from harken_models.model_file import decode_model, encode_model
from harken_models.recogniser import Recogniser
from harken_models.segmenters import Segment
from harken_models.smoothing.base import Verdict
from harken_models.steps import Pedometer

_DURATION_S = 24


def warm(model: Model) -> Model:
    """Compile or load all the kernels that a model needs, and return the model."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(on_compiling(lambda: stack.enter_context(_second_process(model))))
        _run_every_stage(model)
    return model


def warm_from_the_end() -> None:
    """Be the second process, which finds the model's file on its standard input."""
    model = decode_model(sys.stdin.buffer.read(), "the model")
    _run_last_stages(model)
    if not isinstance(model.method, Matching):
        model.judge([Segment(0, len(values := _rhythm(model, model.rate_hz)[:100]), values)])


@contextlib.contextmanager
def _second_process(model: Model) -> Iterator[None]:
    """Numba compiles on one core, so another process caches what this one will need last."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # it only saves time
            if (os.cpu_count() or 1) > 1:
                file = stack.enter_context(tempfile.TemporaryFile())
                file.write(encode_model(model))
                file.seek(0)
                code = f"import {__name__} as warming; warming.warm_from_the_end()"
                command, quiet = [sys.executable, "-P", "-c", code], subprocess.DEVNULL
                child = subprocess.Popen(command, stdin=file, stdout=quiet, stderr=quiet)
                stack.callback(child.wait)
                stack.callback(child.kill)
        yield


def _rhythm(model: Model, rate_hz: float) -> Samples:
    times = np.arange(_DURATION_S * rate_hz) / rate_hz
    phases = 2 * np.pi * times[:, np.newaxis] / 1.5 + np.arange(len(model.channels))
    return (10 * np.sin(phases)).astype(np.float32)


def _run_every_stage(model: Model) -> None:
    """Put a rhythm through every stage and path of a model's recogniser."""
    if model.fallback:
        _run_every_stage(model.fallback)
    recogniser = Recogniser(model, discover=True)
    for rate_hz in (model.rate_hz, 1.3 * model.rate_hz):
        values = _rhythm(model, rate_hz)
        times = np.arange(len(values)) / rate_hz
        values[: len(times) // 8] = values[-len(times) // 4 : -len(times) // 8] = 0
        values[-len(times) // 16, 0] = np.nan
        for rows in np.array_split(np.arange(len(times)), 20):
            recogniser.push(times[rows], values[rows])
        recogniser.nearness()
        Recogniser.restore(model, recogniser.state(), discover=True).finish()
        recogniser.finish()
    recogniser.explanation()
    _run_last_stages(model)


def _run_last_stages(model: Model) -> None:
    """Run those that the rhythm may not reach, as it is neither a gesture nor a walk."""
    values, labels = _rhythm(model, model.rate_hz), model.learnt_labels
    smoother = model.smoothing.smoother()
    smoother.push(Verdict(0, 1, np.ones(len(labels) + 1)))
    smoother.finish()
    if model.gaits:
        pedometer = Pedometer(model.gaits, labels, model.channels, model.rate_hz)
        pedometer.steps_in(Segment(0, len(values), values), np.ones(len(labels)))
    describer(model.channels, model.rate_hz)(np.zeros((64, len(model.channels)), np.float32))
    if isinstance(model.method, Matching):
        model.method.explain(values)
