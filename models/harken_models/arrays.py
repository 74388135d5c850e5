"""The array types that the models pass around, and the decorator for their hot loops."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
"""Seconds, one for each sample."""

Samples = NDArray[np.float32]
"""Samples by channels."""

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Labels = NDArray[Any]
"""Strings, or whatever else a caller of a method uses for its classes."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Free to reorder sums, so that they vectorise, but not to assume that there is no NaN or infinity.
_VECTORISE = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: _Function) -> _Function:
    """Compile a hot loop: cached on disk, and run without the GIL."""
    # No kernel is called from C, so none needs the wrapper for that to be compiled.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(fastmath=_VECTORISE, **options)(function)
    with contextlib.suppress(RuntimeError):  # no folder can be written, so each start compiles
        compiled.enable_caching()
    return cast("_Function", compiled)


def no_samples(channels: int = 0) -> Samples:
    """Return an array of no samples, to which others can be joined."""
    return np.empty((0, channels), np.float32)


def no_times() -> Times:
    """Return an array of no times."""
    return np.empty(0)


def interpolated(samples: Floats, places: Floats) -> Floats:
    """Return the samples at places between them, by a Catmull-Rom spline."""
    rows = places.astype(int)
    share = (places - rows)[:, np.newaxis]
    a, b, c, d = (samples.take(rows + shift, axis=0, mode="clip") for shift in range(-1, 3))
    bend = 2 * a - 5 * b + 4 * c - d + share * (3 * (b - c) + d - a)
    return np.asarray(b + share / 2 * (c - a + share * bend))
