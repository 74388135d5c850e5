"""A stretch of a stream with its still frames left out. A *place* counts the frames that remain."""

import bisect
import functools

import numpy as np

from harken_models.kernels import kernel
from harken_models.sets import shapes
from harken_models.signal.arrays import Doubles, Integers, Samples

REACH = 4
"""A frame moves if it differs from the one so many before it."""


class MovingFrames:
    """The number of each moving frame within its run, and the frames' running sums.

    `end` is the place after the last frame, and `last_number` is that frame's number.
    """

    def __init__(self, numbers: Integers, sums: Doubles) -> None:
        self.numbers, self.sums, self.end = numbers, sums, len(numbers)
        self.last_number: int = numbers.item(-1) if self.end else -1

    @classmethod
    def among(cls, frames: Doubles, first: int, still: float) -> "MovingFrames":
        """Return those of some frames, numbered from `first`, that change more than `still`."""
        numbers = np.empty(len(frames), np.int64)
        sums = np.empty((len(frames) + 1, frames.shape[1] - 1))
        count = find_moving(frames, first, still, numbers, sums)
        return cls(numbers[:count], sums[: count + 1])

    def shape(self, first: float, end: float) -> Doubles:
        """Return the shape between two places."""
        shape = np.empty((shapes.PARTS + 1, self.sums.shape[1]))
        shapes.read_shape(self.sums, float(first), end, shape)
        return shape

    def backwards(self) -> "MovingFrames":
        """Return the same frames, the last one first."""
        return MovingFrames(self.numbers[::-1], self.sums[-1] - self.sums[::-1])

    def place_of(self, number: int) -> float:
        """Return the place of a frame, or of the first moving one after it."""
        return float(bisect.bisect_left(self.numbers.data, number))

    def number_at(self, place: float) -> int:
        """Return the number of the frame that is nearest to a place."""
        return int(self.numbers.item(min(max(round(place), 0), self.end - 1)))

    def longest_rest(self, first: float, end: float) -> float:
        """Return how many frames the longest stillness between two places lasted."""
        return max(self._rests[max(int(first), 0) : int(end)], default=0)

    @functools.cached_property
    def _rests(self) -> memoryview:
        return memoryview(np.abs(self.numbers[1:] - self.numbers[:-1]))


def backwards(shape: Doubles) -> Doubles:
    """Return a shape as it is when played in reverse. Its mean stays in the last row."""
    return np.vstack([shape[shapes.PARTS - 1 :: -1], shape[shapes.PARTS :]])


@kernel
def write_frames(
    samples: Samples, columns: Integers, weights: Doubles, size: int, frames: Doubles, first: int
) -> None:
    """Write the frames from a row on.

    Each has the weighted sums of `size` samples, in some columns, and last how much it changes.
    """
    for frame in range(first, len(frames)):
        for channel in range(len(columns)):
            total = 0.0
            for row in range(frame * size, (frame + 1) * size):
                total += samples[row, columns[channel]]
            frames[frame, channel] = total * weights[channel]
        frames[frame, -1] = _change(frames, frame)


@kernel
def _change(frames: Doubles, row: int) -> float:
    """Return how far a frame is from the one `REACH` before it, both averaged over two."""
    earlier, squares = max(row - REACH, 1), 0.0
    for channel in range(frames.shape[1] - 1 if row else 0):
        now = frames[row, channel] + frames[row - 1, channel]
        then = frames[earlier, channel] + frames[earlier - 1, channel]
        squares += (now - then) ** 2
    return float(np.sqrt(squares) / 2)


@kernel
def change_at(frames: Doubles, row: int) -> float:
    """Return how much a frame changes. What came before the first of `frames` is forgotten."""
    return float(frames[row, -1] if row > REACH else _change(frames, row))


@kernel
def find_moving(frames: Doubles, first: int, still: float, numbers: Integers, sums: Doubles) -> int:
    """Write the number of each frame that moves, and their running sums. Return how many do.

    The frames are numbered from `first`. A change shows half of `REACH` after it happened.
    """
    count, has_changed = 0, False
    for channel in range(sums.shape[1]):
        sums[0, channel] = 0
    for row in range(len(frames) - REACH // 2):
        changes = change_at(frames, row + REACH // 2) > still
        if changes or has_changed:
            numbers[count] = first + row
            for channel in range(sums.shape[1]):
                sums[count + 1, channel] = sums[count, channel] + frames[row, channel]
            count += 1
        has_changed = changes
    return count
