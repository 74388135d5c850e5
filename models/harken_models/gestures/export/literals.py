"""Writes Python's values as C's."""

import string
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_PLAIN = frozenset((string.ascii_letters + string.digits + " _-.").encode())
_LARGEST = 1e18
"""The product of this and any reading is still a finite float."""


def quoted(text: str) -> str:
    """Return a string of UTF-8 that is safe in code and in a comment, whatever it holds."""
    octets = text.encode(errors="replace")
    return '"' + "".join(chr(n) if n in _PLAIN else f"\\{n:03o}" for n in octets) + '"'


def literal(value: Any) -> str:
    """Return a number or a string, or the initialiser of a struct or an array."""
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, float | np.floating):
        return f"{np.float32(np.clip(value, -_LARGEST, _LARGEST))!s}f"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f".{name}={literal(each)}" for name, each in value.items()) + "}"
    if isinstance(value, Iterable):
        return "{" + ",".join(map(literal, value)) + "}"
    return str(int(value))


def defines(values: Mapping[str, Any]) -> str:
    """Return a macro for each of some values."""
    return "".join(f"#define {name} {literal(value)}\n" for name, value in values.items())


def array(declaration: str, items: Iterable[Any]) -> str:
    """Return the definition of a constant array of anything but strings."""
    body = textwrap.indent(textwrap.fill(", ".join(map(literal, items)), 96), "    ")
    return f"\nstatic const {declaration} = {{\n{body}\n}};\n"
