"""Makes up whole days of a logger on a wrist, with the truth of each.

Nothing here was recorded. A posture is a direction of gravity, and movement is noise and sines on
top of it, at about the sizes that a wrist shows. The sensor is noisy, and out of calibration.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harken_drivers.block import Block
from harken_drivers.sensors import G
from harken_models.signal.arrays import Doubles

MONDAY_S = 1_714_953_600
"""2024-05-06 00:00 UTC."""
_DAY_MIN = 24 * 60
_OFF_MIN = (20, 95, 0, 200, 50, 130, 310)


class Scene(NamedTuple):
    """Some minutes of `sleep`, `desk`, `chores`, `walk`, or `off` the wrist."""

    kind: str
    minutes: float


class _Manner(NamedTuple):
    posture_s: tuple[float, float]
    """The least and the most time for which a posture is kept."""
    sway_g: float = 0.0
    shake_g: float = 0.0
    step_g: float = 0.0


_MANNERS = {
    "off": _Manner((1e9, 1e9)),
    "sleep": _Manner((300, 2400), sway_g=0.001),
    "desk": _Manner((10, 120), sway_g=0.05, shake_g=0.03),
    "chores": _Manner((2, 15), sway_g=0.2, shake_g=0.13),
    "walk": _Manner((60, 300), sway_g=0.05, shake_g=0.08, step_g=0.5),
}


@dataclass(frozen=True)
class Wrist:
    """A recording of some scenes, which is made anew, and the same, each time that it is read."""

    scenes: Sequence[Scene]
    rate_hz: int = 30
    start_s: float = MONDAY_S
    scale: Sequence[float] = (1.03, 0.98, 1.015)
    offset_g: Sequence[float] = (0.03, -0.02, 0.045)
    noise_g: float = 0.004
    seed: int = 0

    def blocks(self, block_s: float = 600) -> Iterator[Block]:
        """Yield the samples, in blocks of at most `block_s`."""
        random, done = np.random.default_rng(self.seed), 0
        size = max(int(block_s * self.rate_hz), 1)
        for kind, minutes in self.scenes:
            count = round(minutes * 60 * self.rate_hz)
            true_g = _felt_g(_MANNERS[kind], np.arange(count) / self.rate_hz, random)
            read_g = (
                true_g * self.scale + self.offset_g + random.normal(0, self.noise_g, (count, 3))
            )
            times = self.start_s + (done + np.arange(count)) / self.rate_hz
            values = (G * read_g).astype(np.float32)
            whole = Block("wrist", times, values, ("acc_x", "acc_y", "acc_z"))
            yield from (whole.part(first, first + size) for first in range(0, count, size))
            done += count


def day(number: int) -> list[Scene]:
    """Return 24 hours from midnight. Each day of a week has another spell off the wrist."""
    random = np.random.default_rng(number)

    def about(kind: str, minutes: int) -> Scene:
        return Scene(kind, round(minutes * random.uniform(0.85, 1.15)))

    scenes = [about("sleep", 400), about("chores", 40), about("walk", 25), about("desk", 150)]
    scenes += [about("walk", 10), about("chores", 30), Scene("off", _OFF_MIN[number % 7])]
    scenes += [about("chores", 30), about("walk", 25)]
    evening = [about("chores", 50), about("sleep", 50)]
    left_min = _DAY_MIN - sum(scene.minutes for scene in scenes + evening)
    return [scene for scene in (*scenes, Scene("desk", left_min), *evening) if scene.minutes]


def week(days: int = 7, rate_hz: int = 30) -> Wrist:
    """Return some days from a Monday."""
    return Wrist([scene for number in range(days) for scene in day(number)], rate_hz)


def _felt_g(manner: _Manner, times: Doubles, random: np.random.Generator) -> Doubles:
    def between(knots_s: Doubles, knots: Doubles) -> Doubles:
        return np.column_stack([np.interp(times, knots_s, column) for column in knots.T])

    def noise(hz: float) -> Doubles:
        knots_s = np.arange(times[-1] * hz + 2) / hz
        return between(knots_s, random.normal(size=(len(knots_s), 3)))

    count = int(times[-1] / manner.posture_s[0]) + 1
    ends_s = np.cumsum(random.uniform(*manner.posture_s, count))
    # The arm takes a second to go from one posture to the next.
    knots_s = np.column_stack([np.append(0, ends_s[:-1]), ends_s - 1]).ravel()
    postures = _unit(random.normal(size=(count, 3)))
    down = _unit(between(knots_s, postures.repeat(2, axis=0)) + manner.sway_g * noise(0.2))
    steps_g = manner.step_g * np.sin(2 * np.pi * 1.8 * times)[:, np.newaxis]
    return np.asarray(down * (1 + steps_g) + manner.shake_g * noise(6))


def _unit(vectors: Doubles) -> Doubles:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
