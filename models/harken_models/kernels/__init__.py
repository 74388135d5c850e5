"""Kernels: the hot loops that numba compiles."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from harken_models.kernels.interpreting import Kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Free to reorder sums, so that they vectorise, but not to assume that there is no NaN or infinity.
_VECTORISE = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: _Function) -> _Function:
    """Compile a hot loop: cached on disk, and run without the GIL."""
    if numba.config.DISABLE_JIT:  # as for a debugger; compiled code does not warn of NaN either
        return np.errstate(all="ignore")(function)
    # No kernel is called from C, so none needs the wrapper for that to be compiled.
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = Kernel(function, targetoptions={"fastmath": _VECTORISE, **options})
    with contextlib.suppress(RuntimeError):  # no folder can be written, so each start compiles
        compiled.enable_caching()
    return cast("_Function", compiled)
