"""Runs a model once, so that its kernels are compiled before a wearer waits for them."""

import functools
from collections.abc import Callable

import numpy as np
from numba.core import event

from harken_models.discovery.discoverer import describer
from harken_models.matching.method import Matching
from harken_models.model import Model
from harken_models.recogniser import Recogniser
from harken_models.segmenters import Segment
from harken_models.smoothing.base import Verdict
from harken_models.steps import Pedometer

_DURATION_S = 24


def warm(model: Model) -> Model:
    """Put a rhythm through every stage and path of a model's recogniser, and return the model."""
    if model.fallback:
        warm(model.fallback)
    recogniser = Recogniser(model, discover=True)
    for rate_hz in (model.rate_hz, 1.3 * model.rate_hz):
        times = np.arange(_DURATION_S * rate_hz) / rate_hz
        values = 10 * np.sin(
            2 * np.pi * times[:, np.newaxis] / 1.5 + np.arange(len(model.channels))
        )
        values[: len(times) // 8] = values[-len(times) // 4 : -len(times) // 8] = 0
        values[-len(times) // 16, 0] = np.nan
        for rows in np.array_split(np.arange(len(times)), 20):
            recogniser.push(times[rows], values[rows])
        recogniser.nearness()
        Recogniser.restore(model, recogniser.state(), discover=True).finish()
        recogniser.finish()
    recogniser.explanation()
    if isinstance(model.method, Matching):
        # The rhythm matches no template, so it has reached neither of these.
        model.method.explain(values.astype(np.float32))
        smoother = model.smoothing.smoother()
        smoother.push(Verdict(0, 1, np.ones(len(model.learnt_labels) + 1)))
        smoother.finish()
    if model.gaits:
        labels = model.learnt_labels
        pedometer = Pedometer(model.gaits, labels, model.channels, model.rate_hz)
        pedometer.steps_in(Segment(0, len(values), values.astype(np.float32)), np.ones(len(labels)))
    describer(model.channels, model.rate_hz)(np.zeros((64, len(model.channels)), np.float32))
    return model


def on_compiling(tell: Callable[[], None]) -> None:
    """Call `tell` the first time that a kernel has to be compiled, as it is not cached."""
    tell_once = functools.cache(tell)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            tell_once()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
