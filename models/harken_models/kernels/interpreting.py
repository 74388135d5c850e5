"""Runs kernels as the Python that they are, for a demo that should not wait for the compiler.

That is a hundred times slower, and rounds differently, so a confidence may differ in its last
digit. Nothing whose events are kept may use it.
"""

import contextlib
import contextvars
import functools
import threading
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core.registry import CPUDispatcher

is_on = threading.Event()
is_exempt = contextvars.ContextVar("is_exempt", default=False)
"""True for whoever loads the kernels meanwhile."""


@contextlib.contextmanager
def interpreted() -> Iterator[None]:
    """Within a `with` block, any thread interprets a kernel that is not loaded yet."""
    is_on.set()
    try:
        yield
    finally:
        is_on.clear()


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """numba's compiled function, which may be interpreted instead."""

    def _compile_for_args(self, *arguments: Any, **named: Any) -> Any:
        # numba calls this when it has no code for the arguments, and then calls what it returns.
        if is_on.is_set() and not is_exempt.get():
            return self._interpret
        return super()._compile_for_args(*arguments, **named)

    def _interpret(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return _plain(self._python(*arguments))

    @functools.cached_property
    def _python(self) -> Callable[..., Any]:
        """The function, made to call other kernels' functions directly."""
        own = self.py_func
        used = {name: own.__globals__.get(name) for name in own.__code__.co_names}
        called = {name: each._python for name, each in used.items() if isinstance(each, Kernel)}
        return types.FunctionType(own.__code__, own.__globals__ | called, None, own.__defaults__)


def _plain(result: Any) -> Any:
    """Return numpy's numbers as Python's, as compiled code does."""
    if type(result) is tuple:
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result
