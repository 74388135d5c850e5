"""Finds where some samples move, with no threshold that depends on the sensor or the wearer."""

from collections.abc import Sequence

import numpy as np
import scipy

from harken_models.signal.arrays import Floats, Samples
from harken_models.signal.channels import kind_of
from harken_models.signal.sensors import MOTION

_CHANGE_S = 0.16
"""Acceleration holds gravity, so it counts by how much it changes in this time."""

_STILL = 0.1
"""Samples whose strongest movement is weaker than this show none."""

_REST_SHARE = 0.15
"""Movement below this share of the strongest is rest."""

_ABOVE_NOISE = 2.0
_FAINT_SHARE = 0.3
"""A burst that never reaches this share of the strongest is a fidget."""


def moving_channels(channels: Sequence[str]) -> list[str]:
    """Return the channels that say nothing of which way the wearer faces, if there are any."""
    return [channel for channel in channels if kind_of(channel) in MOTION] or list(channels)


def sizes_of(channels: Sequence[str], examples: Sequence[Samples]) -> list[float]:
    """Return each channel's ordinary movement; 0 for one that is not needed to show movement."""
    kinds = [kind_of(channel) for channel in channels]
    if any(kind in MOTION for kind in kinds):
        return [MOTION[kind].ordinary if kind in MOTION else 0.0 for kind in kinds]
    deviations = np.mean([example.std(axis=0) for example in examples], axis=0)
    return [float(deviation) / 2 for deviation in deviations]


def strengths_of(
    samples: Samples, channels: Sequence[str], sizes: Sequence[float], rate_hz: float
) -> Floats:
    """Return how strong the movement is at each sample; about 1 for an ordinary one."""
    if len(samples) < 2:
        return np.zeros(len(samples))
    scaled = samples * np.array([1 / size if size else 0.0 for size in sizes])
    smooth = _smoothed(scaled, 0.12 * rate_hz)
    changes = np.gradient(smooth, axis=0) * _CHANGE_S * rate_hz
    is_turning = np.array([kind_of(channel) == "gyro" for channel in channels])
    # A gyroscope that is off by a little reads that at rest too.
    turning = np.maximum(np.abs(smooth) - 0.05, 0)
    squares = np.square(np.where(is_turning, turning, changes)).sum(axis=1)
    return np.asarray(np.sqrt(_smoothed(squares, 0.2 * rate_hz).clip(0)))


def bursts_in(strengths: Floats, rate_hz: float, pause_s: float) -> list[tuple[int, int]]:
    """Return the first and the end of each stretch of movement. Shorter pauses are bridged."""
    peak = float(_smoothed(strengths, 0.8 * rate_hz).max(initial=0))
    if peak < _STILL:
        return []
    noise = float(np.percentile(strengths, 10))
    rest = max(_REST_SHARE * peak, min(_ABOVE_NOISE * noise, _FAINT_SHARE * peak))
    moving = np.flatnonzero(strengths > rest)
    together = np.split(moving, np.flatnonzero(np.diff(moving) > pause_s * rate_hz) + 1)
    return [
        (int(rows[0]), int(rows[-1]) + 1)
        for rows in together
        if strengths[rows].max() >= _FAINT_SHARE * peak
    ]


def _smoothed(values: Floats, width: float) -> Floats:
    return np.asarray(
        scipy.ndimage.uniform_filter1d(values, max(round(width), 1), axis=0, mode="nearest")
    )
