"""The four formats of a real number, by their code."""

import numpy as np

from harken_drivers.sensors import Numbers

FORMATS = ("float32", "fp1220", "fp1632", "float64")
SIZES = (4, 4, 6, 8)

_FP1632 = np.dtype([("fraction", ">u4"), ("whole", ">i2")])


def decode_reals(data: bytes, code: int) -> Numbers:
    """Return the numbers in some bytes."""
    if FORMATS[code] == "fp1220":
        return np.asarray(np.frombuffer(data, ">i4") / 2**20)
    if FORMATS[code] == "fp1632":
        parts = np.frombuffer(data, _FP1632)
        return np.asarray(parts["whole"] + parts["fraction"] / 2**32)
    with np.errstate(invalid="ignore"):  # noise can look like a signalling NaN
        reals = np.frombuffer(data, f">f{SIZES[code]}").astype(np.float64)
        return np.where(np.abs(reals) < 1e30, reals, np.nan)


def encode_reals(reals: Numbers, code: int) -> bytes:
    """Undo `decode_reals`."""
    if FORMATS[code].startswith("float"):
        return reals.astype(f">f{SIZES[code]}").tobytes()
    reals = np.nan_to_num(reals.astype(np.float64))
    if FORMATS[code] == "fp1220":
        return np.array(np.round(reals.clip(-2047, 2047) * 2**20), ">i4").tobytes()
    parts = np.empty(len(reals), _FP1632)
    parts["whole"], parts["fraction"] = divmod(np.round(reals * 2**32).astype(np.int64), 2**32)
    return parts.tobytes()
