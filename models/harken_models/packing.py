"""Turns structs that hold arrays into plain data and back, with no pickle anywhere."""

import io
from collections.abc import Callable
from typing import Any, TypeVar, get_args

import msgspec
import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T")
_NUMBER_KINDS = "biuf"


def pack(value: Any, keep: Callable[[bytes], Any]) -> Any:
    """Return `value` as plain data. `keep` takes each array's `.npy` and returns its stand-in."""

    def encode(array: Any) -> Any:
        if isinstance(array, np.generic):
            return array.item()
        buffer = io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        return keep(buffer.getvalue())

    return msgspec.to_builtins(value, enc_hook=encode, builtin_types=[bytes])


def unpack(plain: Any, kind: type[_T], fetch: Callable[[Any], NDArray[Any]]) -> _T:
    """Undo `pack`, checking the types. `fetch` returns the array for a stand-in."""

    def decode(array_type: Any, stand_in: Any) -> NDArray[Any]:
        array = fetch(stand_in)
        (scalar,) = get_args(get_args(array_type)[1])
        if isinstance(scalar, type) and array.dtype != scalar:
            raise ValueError(f"an array holds {array.dtype}, not {scalar.__name__}")
        return array

    return msgspec.convert(plain, kind, dec_hook=decode)


def read_npy(data: bytes) -> NDArray[Any]:
    """Read an array of numbers. Unlike `np.load`, never allocate what a false header claims."""
    file = io.BytesIO(data)
    np.lib.format.read_magic(file)
    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.kind not in _NUMBER_KINDS:
        raise ValueError(f"an array holds {dtype}, not numbers")
    flat = np.frombuffer(data, dtype, offset=file.tell())
    return np.array(flat.reshape(shape, order="F" if by_columns else "C"), order="C")
