"""Tells units from the size of the numbers, where a file does not state them."""

import numpy as np

from harken_drivers import units
from harken_drivers.block import FASTEST_HZ, Times, rate_hz_of
from harken_drivers.errors import InputError
from harken_drivers.sensors import Numbers

_MOST_SAMPLES = 200_000
_SPREADSHEET_DAYS = (30_000, 80_000)

_FASTEST_TURN = 35.0
"""In rad/s: the 2000 deg/s that a wearable gyroscope can measure."""


def time_unit_of(clock: Times, *, seconds_if_unclear: bool) -> str:
    """Return the one unit in which a column of times gives a motion sensor's rate."""
    distinct = np.unique(clock[:_MOST_SAMPLES])
    unix_size = units.unix_time_unit(float(distinct[len(distinct) // 2]))
    unix = next((unit for unit, size in units.TIME.items() if size == unix_size), None)
    if len(distinct) < 2:
        return unix or "s"
    step = float(np.median(np.diff(distinct)))
    if unix and 0.2 / FASTEST_HZ < step * units.TIME[unix] < 5:
        return unix
    if step < 1e-5 and _SPREADSHEET_DAYS[0] < distinct[0] < _SPREADSHEET_DAYS[1]:
        return "days"
    # Whole seconds that many rows share are seconds, though their step is 1.
    if step <= 0.5 or (step <= 2 and (seconds_if_unclear or len(clock) >= 5 * len(distinct))):
        return "s"
    for unit in ("ms", "us", "ns"):
        if step > 2 and step * units.TIME[unit] <= 0.5:
            return unit
    raise InputError(
        f"time moves in steps of {step:g}, which could be several units or a count of samples; "
        "give --time-unit or --rate"
    )


def acceleration_of(vectors: Numbers, times: Times, size: float | None) -> tuple[str | None, bool]:
    """Return an accelerometer's unit, if its samples show it, and whether gravity is in them.

    Over two seconds movement averages out, and what is left is gravity.
    """
    vectors, times = _usable(vectors, times)
    if not len(vectors):
        return None, True
    whole = float(np.median(np.linalg.norm(vectors, axis=1)))
    steady = float(np.median(np.linalg.norm(_means(vectors, times, 2.0), axis=1)))
    if size:
        return None, steady * size > 3
    if steady < 0.35 * whole or steady < 0.4:
        return None, False
    for unit, each in units.ACCELERATION.items():
        if 5 < steady * each < 14:
            return unit, True
    raise InputError(
        f"acceleration has a steady size of {steady:.3g}, which is gravity in no usual unit; "
        "give --acc-unit as g, m/s2, mg or the counts for one g"
    )


def turning_unit_of(turning: Numbers, acc: Numbers | None, times: Times) -> str:
    """Return a gyroscope's unit: by its size, or else by how fast gravity turns meanwhile."""
    both, times = _usable(turning if acc is None else np.hstack([turning, acc]), times)
    peak = float(np.percentile(np.abs(both[:, :3]), 99)) if len(both) else 0.0
    if peak > 2 * np.degrees(_FASTEST_TURN):
        raise InputError(
            f"the gyroscope reaches {peak:.0f}; give --gyro-unit as the counts for one deg/s"
        )
    if peak > _FASTEST_TURN:
        return "deg/s"
    if acc is None or len(means := _means(both, times, 0.2)) < 5:
        return "rad/s"
    up = means[:, 3:] / (np.linalg.norm(means[:, 3:], axis=1, keepdims=True) + 1e-9)
    seen = np.linalg.norm(np.gradient(up, 0.2, axis=0), axis=1).mean()
    claimed = np.linalg.norm(np.cross(means[:, :3], up), axis=1).mean()
    # The two differ 57-fold. Gravity that does not turn at all shows nothing.
    return "deg/s" if 0.003 * claimed < seen < 0.15 * claimed else "rad/s"


def turning_note(unit: str) -> str:
    """Say what `turning_unit_of` found."""
    return f"gyro is taken to be in {unit}, by its size; --gyro-unit sets it"


def _usable(vectors: Numbers, times: Times) -> tuple[Numbers, Times]:
    vectors, times = vectors[:_MOST_SAMPLES].astype(np.float64), times[:_MOST_SAMPLES]
    complete = np.isfinite(vectors).all(axis=1)
    return vectors[complete], times[complete]


def _means(vectors: Numbers, times: Times, block_s: float) -> Numbers:
    size = int(np.clip(block_s * (rate_hz_of(times) or 1), 1, max(len(vectors), 1)))
    blocks = vectors[: len(vectors) // size * size].reshape(-1, size, vectors.shape[1])
    return np.asarray(blocks.mean(axis=1))
