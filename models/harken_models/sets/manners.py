"""Tells from a repetition's acceleration what else than an exercise it might be.

The signs are physical, so they hold on any device, any way up, and for a model that never saw a
walk. A repetition is one period, so its spectrum has only harmonics of its pace. The *size* is
that of the acceleration: turning leaves it alone, and only travel up and down makes it *bounce*.
"""

import bisect
import math

import numpy as np

from harken_models.signal.arrays import Samples
from harken_models.signal.segments import Manner

_SLOW_HZ, _MOSTLY_QUICKER = 0.65, 0.2
"""A gait has less than this share of its power below the pace of its slowest stride."""

_HURRIED_S, _QUICK_HZ, _ALL_QUICK = 0.85, 1.8, 0.8
"""No lift takes less time, or has this share of its power above this pace. Brushing does."""

_STRIDE_S, _SLOW_STRIDE_S, _SLOWEST_STEP_HZ = 1.2, 1.8, 1.1
_UPRIGHT = 0.85
"""A walker's arm turns little, so the mean acceleration keeps this share of the mean size."""

_BOUNCING, _FAINTEST_STEP = 0.35, 0.2
"""A walk's bounce is at least this share of its movement, and that of its steps so many m/s^2."""

_SOME_STEPS, _MOSTLY_STEPS = 0.17, 0.5
"""Shares of the bounce's power. An arm that swings hides the steps, but a lift has none to hide."""

_FLYING, _HOPPING, _HOP_S = 6.0, 4.5, 0.65
"""A bounce of so many m/s^2 takes the feet off the ground. Less will do in a single brief hop."""

_TWINS = 0.15
"""Two jumps differ by less than this share of what unrelated movements would."""

_REACHING = 0.4
"""A hand that goes to the mouth is slow, and mostly turns: it bounces less than this share."""


def manner_of(
    acceleration: Samples, rate_hz: float, span_s: float, *, is_stride: bool
) -> tuple[Manner, float]:
    """Return the manner of one repetition, which lasts `span_s` with its pauses, and its travel.

    That is a reach's bounce without its tremor, in m/s^2. A hand that holds a fixed bar has none.
    """
    count, signals = len(acceleration), np.empty((4, len(acceleration)))
    signals[:3] = acceleration.T
    signals[3] = np.sqrt(np.square(signals[:3]).sum(axis=0))
    powers = np.square(np.abs(np.fft.rfft(signals))) * (2 / count**2)
    # A repetition has few harmonics, for which lists are quicker than arrays.
    (gravity, *of_axes), (size, *of_size) = powers[:3].sum(axis=0).tolist(), powers[3].tolist()
    hz = [harmonic * rate_hz / count for harmonic in range(1, len(of_size) + 1)]
    movement, bounce = sum(of_axes), sum(of_size)
    slow, tremor = (
        sum(of_axes[: bisect.bisect_left(hz, _SLOW_HZ)]),
        bisect.bisect(hz, _SLOWEST_STEP_HZ),
    )

    if slow < _MOSTLY_QUICKER * movement:
        quick = sum(of_axes[bisect.bisect(hz, _QUICK_HZ) :])
        is_hurried = span_s < _HURRIED_S or quick > _ALL_QUICK * movement
        # A stride is two steps, so they begin at the second harmonic.
        steps = sum(of_size[max(tremor, 1) :])
        may_walk = (
            gravity > _UPRIGHT**2 * size
            and bounce > _BOUNCING**2 * movement
            and steps > _FAINTEST_STEP**2
        )
        is_brisk = span_s < _STRIDE_S
        least_steps = (_SOME_STEPS if is_brisk else _MOSTLY_STEPS) * bounce
        is_walk = may_walk and span_s < _SLOW_STRIDE_S and steps > least_steps
        if is_stride or is_hurried or is_walk:
            if bounce > (_HOPPING if span_s < _HOP_S else _FLYING) ** 2:
                return "jump", 0.0
            is_stroll = _STRIDE_S <= span_s < _SLOW_STRIDE_S and not is_hurried
            return "stroll" if is_stroll else "hurry", 0.0
    if 2 * slow > movement and bounce < _REACHING**2 * movement:
        return "reach", math.sqrt(sum(of_size[: int(_SLOWEST_STEP_HZ * count / rate_hz)]))
    return "lift", 0.0


def is_two_jumps(acceleration: Samples) -> bool:
    """Whether two periods of a rhythm are really four jumps, each like the next."""
    if np.linalg.norm(acceleration, axis=1).std() < _FLYING:
        return False
    away, quarter = acceleration - acceleration.mean(axis=0), len(acceleration) / 4
    lags = range(max(round(0.9 * quarter), 1), round(1.1 * quarter) + 1)
    unlike = min((np.mean((away[lag:] - away[:-lag]) ** 2) for lag in lags), default=np.inf)
    return bool(unlike < _TWINS * 2 * np.mean(away**2))
