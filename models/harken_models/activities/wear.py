"""Tells a device that was put down from one on a person who keeps still.

No window of a few seconds can do that. But over minutes a limb always tilts a little, which moves
the acceleration across gravity, while a sensor's own noise is as large along gravity as across it.
"""

from collections.abc import Sequence

import msgspec
import numpy as np

from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Integers, Samples, no_doubles, no_samples
from harken_models.signal.channels import acceleration_columns
from harken_models.stages.base import Ending, Outputs, Stage, Verdict

_CONFIDENCE = 0.95
_BLOCK_S = 2.0
_BLOCKS = 100
"""The means of so many blocks of `_BLOCK_S` are judged together."""

# In m/s^2.
_MOVED = 0.5
_LEAST_TILT, _LEAST_TILT_WHEN_FLAT = 0.008, 0.015
_NOISIEST = 0.06
_FLAT = np.cos(np.radians(12))
"""A device on its back or its face is most likely on a table, and may creep as its band relaxes."""


class WearState(msgspec.Struct):
    """The samples of the block under way, and the means of the blocks since the last movement."""

    pending: Samples = msgspec.field(default_factory=no_samples)
    means: Doubles = msgspec.field(default_factory=no_doubles)
    is_off: bool = False


class WearDetector(Stage):
    """Follows one stream. A device that is off the body stays so until it is moved."""

    name = "wear"
    state_type = WearState

    def __init__(self, channels: Sequence[str], rate_hz: float) -> None:
        self._columns = np.array(acceleration_columns(channels), np.int64)
        self._block = np.zeros((max(round(_BLOCK_S * rate_hz), 1), 3), np.float32)
        self._means = np.zeros((_BLOCKS, 3))
        self._samples = self._blocks = 0
        """How much of those two is filled."""
        self.is_off = False

    @property
    def state(self) -> WearState:
        """All that the detector remembers."""
        pending, means = self._block[: self._samples], self._means[: self._blocks]
        return WearState(pending.copy(), means.copy(), self.is_off)

    @state.setter
    def state(self, state: WearState) -> None:
        pending, means = state.pending[: len(self._block) - 1], state.means
        self._samples, self._blocks, self.is_off = len(pending), len(means), state.is_off
        self._block[: len(pending)] = pending.reshape(len(pending), 3)
        self._means[: len(means)] = means.reshape(len(means), 3)

    def push(self, verdict: Verdict) -> Outputs:
        """Take the samples that a verdict covers, and hand it on as it is."""
        if segment := verdict.segment:
            filled = self._block, self._samples, self._means, self._blocks, self.is_off
            self._samples, self._blocks, self.is_off = _take(
                segment.covered, self._columns, *filled
            )
        return [verdict]

    def skip(self, samples: int) -> None:
        """Have the next blocks begin where they would."""
        self._samples = (self._samples + samples) % len(self._block)

    def end(self, ending: Ending) -> Outputs:
        """Forget the run. Whether the device was moved during a gap shows in the next samples."""
        self._samples = 0
        return ()


class NotWorn(Stage):
    """Relabels verdicts while the device is off the body.

    It comes after the smoother, which keeps no samples, and so apart from the detector.
    """

    name = "not worn"

    def __init__(self, detector: WearDetector, not_worn: int) -> None:
        self._detector, self._not_worn = detector, not_worn

    def push(self, verdict: Verdict) -> Outputs:
        """Take the next verdict."""
        is_off = self._detector.is_off
        return [verdict.relabelled(self._not_worn, _CONFIDENCE) if is_off else verdict]


@kernel
def _take(
    covered: Samples,
    columns: Integers,
    block: Samples,
    samples: int,
    means: Doubles,
    blocks: int,
    is_off: bool,
) -> tuple[int, int, bool]:
    """Add to the block, and judge it when full. Return `samples`, `blocks` and `is_off` anew."""
    for row in range(len(covered)):
        for axis in range(3):
            block[samples, axis] = covered[row, columns[axis]]
        samples += 1
        if samples == len(block):
            samples, blocks = 0, _add_mean(block, means, blocks)
            is_off = blocks == _BLOCKS and (is_off or _is_lifeless(means))
    return samples, blocks, is_off


@kernel
def _add_mean(block: Samples, means: Doubles, count: int) -> int:
    """Add a block's mean to `count` others, or replace them if it has moved. Return how many."""
    mean, has_moved = np.empty(3), False
    for axis in range(3):
        total, low, high = 0.0, block[0, axis], block[0, axis]
        for row in range(len(block)):
            total += block[row, axis]
            low, high = min(low, block[row, axis]), max(high, block[row, axis])
        mean[axis] = total / len(block)
        has_moved |= high - low > 6 * _MOVED or abs(mean[axis] - means[0, axis]) > _MOVED
    if has_moved:
        count = 0
    elif count == _BLOCKS:
        count -= 1
        for row in range(count):
            for axis in range(3):
                means[row, axis] = means[row + 1, axis]
    for axis in range(3):
        means[count, axis] = mean[axis]
    return count + 1


@kernel
def _is_lifeless(means: Doubles) -> bool:
    """Whether some means stray no further across gravity than the sensor's noise explains."""
    count, x, y, z = len(means), 0.0, 0.0, 0.0
    for row in range(count):
        x, y, z = x + means[row, 0] / count, y + means[row, 1] / count, z + means[row, 2] / count
    size = np.sqrt(x * x + y * y + z * z) + 1e-9
    across = changes = before = 0.0
    for row in range(count):
        a, b, c = means[row, 0] - x, means[row, 1] - y, means[row, 2] - z
        along = (a * x + b * y + c * z) / size
        across += a * a + b * b + c * c - along * along
        changes += (along - before) ** 2 if row else 0.0
        before = along
    tilt, noise = np.sqrt(max(across, 0.0) / count / 2), np.sqrt(changes / (count - 1) / 2)
    # A noisy sensor also drifts, which its steps from block to block do not show.
    leeway = 1.25 + 0.55 * min(max((noise - 0.012) / 0.013, 0.0), 1.0)
    least = _LEAST_TILT_WHEN_FLAT if abs(z) / size > _FLAT else _LEAST_TILT
    return bool(noise < _NOISIEST and tilt < max(least, leeway * noise))
