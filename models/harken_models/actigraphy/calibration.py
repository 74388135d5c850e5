"""Calibration against gravity (van Hees 2014): whichever way it lies, a still sensor reads 1 g.

Unlike GGIR, this uses no temperature, and asks for enough orientations rather than for 72 hours.
It also checks each orientation apart, as a small mean error can hide one in which a device that
lies on a table seems to move.
"""

import msgspec
import numpy as np

from harken_models.signal.arrays import Doubles, Floats, Integers

STILL_SD_G = 0.013
_EACH_SIDE_G = 0.3
_GOOD_MG = 10.0
_FEWEST_ORIENTATIONS = 6  # as many as there are unknowns
_FEWEST_WINDOWS = 6  # a minute, for an orientation's error to count
_ROUNDS = 30


class Calibration(msgspec.Struct, frozen=True, kw_only=True):
    """A correction, `reading * scale + offset_g`, which changes nothing unless it is `applied`.

    The errors are the mean distance from 1 g at rest, and None if there was no rest. The error
    after and that of the worst orientation are of the samples as they were measured.
    """

    applied: bool = False
    reason: str = ""
    """Why it was not applied, or else what is still amiss."""
    scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    offset_g: tuple[float, ...] = (0.0, 0.0, 0.0)
    error_before_mg: float | None = None
    error_after_mg: float | None = None
    worst_error_mg: float | None = None


def calibrate(still_g: Floats, *, is_wanted: bool = True) -> Calibration:
    """Find the correction from the mean x, y and z of each still window."""
    # No sensor is this far out: these are zeros that stand for idle sleep, or a fault.
    points = still_g[np.abs(np.linalg.norm(still_g, axis=1) - 1) < 0.5].astype(np.float64)
    if not len(points):
        return Calibration(reason="the device was never still" if is_wanted else "turned off")
    orientations = _orientations(points)
    before_mg, worst_before_mg = _errors_mg(points, orientations)

    def refused(reason: str) -> Calibration:
        return Calibration(
            reason=reason,
            error_before_mg=before_mg,
            error_after_mg=before_mg,
            worst_error_mg=worst_before_mg,
        )

    if not is_wanted:
        return refused("turned off")
    reach_g = min(points.max(axis=0).min(), -points.min(axis=0).max())
    if reach_g <= _EACH_SIDE_G or orientations.max() + 1 < _FEWEST_ORIENTATIONS:
        return refused("the device was not still in enough orientations")
    scale, offset_g = _fit(points)
    after_mg, worst_mg = _errors_mg(points * scale + offset_g, orientations)
    if after_mg >= _GOOD_MG:
        return refused(f"the error would still be {after_mg:.0f} mg")
    if after_mg >= before_mg:
        return refused("it would not lessen the error")
    if worst_mg > max(worst_before_mg, _GOOD_MG):
        return refused(f"the error in one orientation would grow to {worst_mg:.0f} mg")
    is_uneven = worst_mg >= _GOOD_MG
    return Calibration(
        applied=True,
        reason=f"the error in one orientation is still {worst_mg:.0f} mg" if is_uneven else "",
        scale=tuple(scale.tolist()),
        offset_g=tuple(offset_g.tolist()),
        error_before_mg=before_mg,
        error_after_mg=after_mg,
        worst_error_mg=worst_mg,
    )


def _orientations(points: Doubles) -> Integers:
    """Number the points by the face, edge or corner of a cube that is uppermost."""
    sides = np.rint(points / np.abs(points).max(axis=1, keepdims=True))
    return np.unique(sides @ [9, 3, 1], return_inverse=True)[1]


def _errors_mg(points: Doubles, orientations: Integers) -> tuple[float, float]:
    """Return the mean error, and that of the worst orientation."""
    errors = 1000 * np.abs(np.linalg.norm(points, axis=1) - 1)
    windows = np.bincount(orientations)
    of_each = np.bincount(orientations, errors) / windows
    mean = float(errors.mean())
    return mean, float(of_each[windows >= _FEWEST_WINDOWS].max(initial=mean))


def _fit(points: Doubles) -> tuple[Doubles, Doubles]:
    """Bring the points to the unit sphere by Gauss-Newton steps, with GGIR's weights."""
    scale, offset = np.ones(3), np.zeros(3)
    for _ in range(_ROUNDS):
        moved = points * scale + offset
        lengths = np.linalg.norm(moved, axis=1, keepdims=True)
        slopes = np.hstack([moved * points, moved]) / lengths
        weighted = slopes / np.maximum(np.abs(1 - lengths), _GOOD_MG / 1000)
        # What the orientations hardly determine is left as it is.
        step = np.linalg.lstsq(weighted.T @ slopes, weighted.T @ (1 - lengths), rcond=1e-6)[0]
        scale, offset = scale + step[:3, 0], offset + step[3:, 0]
        if np.abs(step).max() < 1e-6:
            break
    return scale, offset
