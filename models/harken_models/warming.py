"""Runs a model once, so that its kernels are compiled before a wearer waits for them."""

import functools
from collections.abc import Callable

import numpy as np
from numba.core import event

from harken_models.discovery.discoverer import describer
from harken_models.model import Model
from harken_models.recogniser import Recogniser

_DURATION_S = 20


def warm(model: Model) -> Model:
    """Put a rhythm through every stage of a model's recogniser, and return the model."""
    times = np.arange(_DURATION_S * model.rate_hz) / model.rate_hz
    phases = 2 * np.pi * times[:, np.newaxis] / 1.5 + np.arange(len(model.channels))
    recogniser = Recogniser(model, discover=True)
    recogniser.push(times, 10 * np.sin(phases))
    recogniser.finish()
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
