"""Notices samples that cannot be in the design's units."""

from collections.abc import Sequence

import numpy as np

from harken_drivers.block import Values
from harken_drivers.sensors import CHANNELS, Numbers

_FASTEST_TURN = 40.0
"""In rad/s: beyond the 2000 deg/s that a wearable gyroscope can measure."""


def doubts(values: Values, channels: Sequence[str]) -> list[str]:
    """Say what looks wrong with the size of some samples."""
    found = []
    for sensor, vectors in vectors_of("acc", values, channels).items():
        size, steady = np.median(np.linalg.norm(vectors, axis=1)), np.linalg.norm(vectors.mean(0))
        if 0.75 < size < 2.5 and steady > 0.5 * size:
            found.append(f"{sensor} looks as if it is in g, not m/s^2: its size is {size:.2g}")
        elif size < 5:
            found.append(f"{sensor} seems to have no gravity in it: its size is {size:.2g}")
        elif size > 100:
            found.append(f"{sensor} looks like raw counts, not m/s^2: its size is {size:.0f}")
    for sensor, vectors in vectors_of("gyro", values, channels).items():
        if (peak := np.percentile(np.abs(vectors), 98)) > _FASTEST_TURN:
            found.append(f"{sensor} looks as if it is in deg/s, not rad/s: it reaches {peak:.0f}")
    return found


def vectors_of(kind: str, values: Values, channels: Sequence[str]) -> dict[str, Numbers]:
    """Return the complete samples of each sensor of one kind, by its name on the rig."""
    found: dict[str, Numbers] = {}
    for unit in dict.fromkeys(channel[: channel.rfind(".") + 1] for channel in channels):
        names = [unit + channel for channel in CHANNELS[kind]]
        if set(names) <= set(channels):
            vectors = values[:, [channels.index(name) for name in names]].astype(np.float64)
            if len(complete := vectors[np.isfinite(vectors).all(axis=1)]):
                found[unit + kind] = complete
    return found
