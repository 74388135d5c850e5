"""Runs of a model's parts on made-up samples, each of which calls some of its kernels."""

from collections.abc import Callable

import numpy as np

from harken_models.discovery.discoverer import describer
from harken_models.methods import Forest
from harken_models.methods.forest.rhythm import RhythmFeatures
from harken_models.model import Model
from harken_models.recogniser import Recogniser
from harken_models.signal.arrays import Samples, Times
from harken_models.signal.grid import Grid
from harken_models.signal.resampling import Resampler
from harken_models.stages.base import Ending, Verdict

FEATURES = "features"
"""The part that `forest` and discovery share."""

_DURATION_S = 24


def parts_of(model: Model) -> dict[str, Callable[[], object]]:
    """Return runs that share few kernels, the slowest to compile first.

    Runs of different models have the same name if they call much the same kernels.
    """
    rhythm, method = _rhythm(model, model.rate_hz), model.method
    values = rhythm[1]
    parts: dict[str, Callable[[], object]] = {}
    if isinstance(method, Forest):
        parts[FEATURES] = lambda: run_discovery(model)
        parts["classifier"] = lambda: method.learnt_.judge(method.learnt_.centres[np.newaxis])
        if method.rhythm:
            features = RhythmFeatures([0, 1, 2], model.rate_hz)
            table = np.empty((1, features.count), np.float32)
            parts["rhythm"] = lambda: features(values[np.newaxis], table, 0)
    return parts | {
        model.segmenter.name: lambda: model.cutter().push(values, ends_run=True),
        "resampling": lambda: Resampler(model.rate_hz).push(*rhythm, ends_run=True),
        method.name: lambda: _run_method(model),
        "dropouts": lambda: Grid(model.channels, 1).bridge.push(*rhythm),
        "smoothing": lambda: _run_smoother(model),
    }


def run_whole(model: Model) -> None:
    """Put a rhythm through every stage and path of a model's recogniser, but for discovery."""
    if model.fallback:
        run_whole(model.fallback)
    recogniser = Recogniser(model)
    for rate_hz in (model.rate_hz, 1.3 * model.rate_hz):
        times, values = _rhythm(model, rate_hz)
        values[: len(times) // 8] = values[-len(times) // 4 : -len(times) // 8] = 0
        values[-len(times) // 16, 0] = np.nan
        for rows in np.array_split(np.arange(len(times)), 20):
            recogniser.push(times[rows], values[rows])
        recogniser.nearness()
        Recogniser.restore(model, recogniser.state()).finish()
        recogniser.finish()
    recogniser.explanation()
    _run_method(model)
    _run_smoother(model)


def run_discovery(model: Model) -> None:
    """Run what describes a movement that the model does not know."""
    times, values = _rhythm(model, model.rate_hz)
    if model.discoverer or isinstance(model.method, Forest):
        describer(model.channels, model.rate_hz)([values[:64]])
    if model.discoverer and model.discoverer.mixture:
        Recogniser(model, discover=True).push(times, values)


def _rhythm(model: Model, rate_hz: float) -> tuple[Times, Samples]:
    times = np.arange(_DURATION_S * rate_hz) / rate_hz
    phases = 2 * np.pi * times[:, np.newaxis] / 1.5 + np.arange(len(model.channels))
    return times, (10 * np.sin(phases)).astype(np.float32)


def _run_method(model: Model) -> None:
    model.kind.run_kernels(model, _rhythm(model, model.rate_hz)[1][:100])


def _run_smoother(model: Model) -> None:
    smoother = model.smoothing.smoother()
    smoother.push(Verdict(0, 1, np.ones(len(model.learnt_labels) + 1)))
    smoother.end(Ending.RUN)
