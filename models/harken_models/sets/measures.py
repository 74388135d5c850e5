"""What is measured on one repetition: how far the limb turned, and whether it was only a stride."""

import numpy as np

from harken_models.kernels import kernel
from harken_models.signal.arrays import Integers, Samples

_GAIT_HZ = 1.35
_GAIT_SHARE = 0.45
_GAIT_BOUNCE = 0.4
"""A gait shakes the acceleration's size by this much or more, in m/s^2, at `_GAIT_HZ` or faster,
and that is at least `_GAIT_SHARE` of all its movement."""

_POSES = 32


@kernel
def range_of_motion(samples: Samples, gyroscope: Integers, rate_hz: float) -> float:
    """Return the widest angle, in degrees, between any two of the sensor's orientations."""
    step = max(len(samples) // _POSES, 1)
    poses, count = np.empty((len(samples) // step + 2, 4)), 1
    w, x, y, z = 1.0, 0.0, 0.0, 0.0
    poses[0, 0], poses[0, 1], poses[0, 2], poses[0, 3] = w, x, y, z
    for row in range(len(samples)):
        a = samples[row, gyroscope[0]] / rate_hz / 2
        b = samples[row, gyroscope[1]] / rate_hz / 2
        c = samples[row, gyroscope[2]] / rate_hz / 2
        w, x, y, z = (
            w - x * a - y * b - z * c,
            x + w * a + y * c - z * b,
            y + w * b + z * a - x * c,
            z + w * c + x * b - y * a,
        )
        size = np.sqrt(w * w + x * x + y * y + z * z)
        w, x, y, z = w / size, x / size, y / size, z / size
        if (row + 1) % step == 0 or row == len(samples) - 1:
            poses[count, 0], poses[count, 1], poses[count, 2], poses[count, 3] = w, x, y, z
            count += 1
    least = 1.0
    for one in range(count):
        for other in range(one):
            cosine = 0.0
            for part in range(4):
                cosine += poses[one, part] * poses[other, part]
            least = min(least, abs(cosine))
    return float(np.degrees(2 * np.arccos(least)))


@kernel
def is_stride(samples: Samples, accelerometer: Integers, rate_hz: float) -> bool:
    """Whether a repetition bounces as walking and running do."""
    count = len(samples)
    sizes, x, y, z, total, squares = np.empty(count), 0.0, 0.0, 0.0, 0.0, 0.0
    for row in range(count):
        a = np.float64(samples[row, accelerometer[0]])
        b = np.float64(samples[row, accelerometer[1]])
        c = np.float64(samples[row, accelerometer[2]])
        sizes[row] = np.sqrt(a * a + b * b + c * c)
        x, y, z, total, squares = x + a, y + b, z + c, total + sizes[row], squares + sizes[row] ** 2
    mean, variance = total / count, squares / count - (x * x + y * y + z * z) / count**2
    bounce = np.sqrt(max(squares / count - mean * mean, 0.0))
    # Twice round, so that the count does not depend on where the repetition was cut.
    side, rises = 0, 0
    for row in range(2 * count):
        away = sizes[row % count] - mean
        if abs(away) > bounce / 2:
            rises += row >= count and side < 0 < away
            side = 1 if away > 0 else -1
    is_strong = bounce > max(_GAIT_BOUNCE, _GAIT_SHARE * np.sqrt(max(variance, 0.0)))
    return bool(is_strong and rises * rate_hz / count >= _GAIT_HZ)
