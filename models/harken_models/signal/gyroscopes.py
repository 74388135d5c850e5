"""Notices a dead gyroscope: one that sends exact zeros while the accelerometer shows movement.

Zeros alone prove nothing, since some sensors send them at rest.
"""

import functools
import math
from collections.abc import Sequence

import msgspec
import numpy as np

from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Integers, Samples, Times, no_doubles, no_samples
from harken_models.signal.channels import kind_of, triads, unit_of
from harken_models.signal.sensors import ACCELEROMETERS

_MOVING, _SETTLING_S = 0.6, 0.5
"""Acceleration that is so many m/s^2 from its mean over about so long is movement."""

_MOST_PULL = 1.5
"""No sample pulls harder at that mean, or a knock would seem to last."""

_PROOF_S, _PROOF_ONCE_ALIVE_S = 0.3, 1.0
"""So much movement with zeros shows death, and so many readings life. A knock is shorter."""

_HELD_S, _MOST_HELD = 2.0, 2000
_LONGEST_STEP_S = 0.1
_DEAD, _WAS_ALIVE, _EVIDENCE_S, _ZEROS_SINCE_S, _LAST_S, _MEAN = range(6)
"""The columns of a unit's row. The last is the first of three."""


class WatchState(msgspec.Struct):
    """A row for each unit, and the latest samples that are in doubt."""

    channels: tuple[str, ...]
    units: Doubles
    held_times: Times = msgspec.field(default_factory=no_doubles)
    held_values: Samples = msgspec.field(default_factory=no_samples)


class GyroscopeWatch:
    """Watches those gyroscopes among some channels that a model `reads`.

    Proof comes only once a movement has begun, so the watch holds the samples that led up to it.
    """

    def __init__(self, reads: Sequence[str]) -> None:
        self._reads = tuple(reads)
        self.state, self.columns = WatchState((), no_doubles()), _columns_of((), ())
        self._units = np.zeros((0, _MEAN + 3))
        """The rows of `state.units`, which is flat."""
        self.is_idle = True
        """Whether no gyroscope is in doubt, which leaves nothing to remember."""

    def follow(self, channels: tuple[str, ...], *, was_alive: bool = False) -> None:
        """Start afresh if the samples to come have other channels."""
        if channels != self.state.channels:
            self.columns, self.is_idle = _columns_of(self._reads, channels), True
            units = self._units = np.zeros((len(self.columns), _MEAN + 3))
            units[:, _WAS_ALIVE], units[:, _ZEROS_SINCE_S] = was_alive, math.inf
            self.state = WatchState(channels, units.ravel())

    def restore(self, state: WatchState) -> None:
        """Go on from the state of a watch that was not idle."""
        self.follow(state.channels)
        self._units = state.units.reshape(-1, _MEAN + 3).copy()
        self.state, self.is_idle = msgspec.structs.replace(state, units=self._units.ravel()), False

    @property
    def dead(self) -> list[str]:
        """The channels of the gyroscopes that are dead."""
        columns = self.columns[self._units[:, _DEAD] > 0, :3]
        return [self.state.channels[column] for column in columns.ravel()]

    def push(self, times: Times, values: Samples) -> tuple[int, bool]:
        """Take samples until a gyroscope dies or revives; return how many, and whether one did."""
        was_idle, state = self.is_idle, self.state
        taken, has_changed, since_s = _watch(times, values, self.columns, self._units)
        self.is_idle = since_s == math.inf and not has_changed
        if not self.is_idle:
            times, values = times[:taken], values[:taken]
            if len(state.held_times):
                times = np.concatenate([state.held_times, times])
                values = np.concatenate([state.held_values, values])
            state.held_times, state.held_values = times[-_MOST_HELD:], values[-_MOST_HELD:]
            self.forget_before(max(since_s, times.item(-1) - _HELD_S))
        elif not was_idle:
            self.forget_before(math.inf)
        return taken, has_changed

    def end_run(self) -> None:
        """Hold no samples. A gyroscope may be switched off between runs, so it is tried anew."""
        self.forget_before(math.inf)
        self._units[:, _WAS_ALIVE] = 0

    def forget_before(self, time_s: float) -> None:
        """Let go of the held samples before a time, and of those from before a clock went back."""
        state, times = self.state, self.state.held_times
        first = np.flatnonzero(~((times >= time_s) & (times <= times[-1:]))).max(initial=-1) + 1
        state.held_times, state.held_values = times[first:].copy(), state.held_values[first:].copy()


def dead_channels(times: Times, values: Samples, channels: Sequence[str]) -> list[str]:
    """Return the channels of the gyroscopes that are dead in most of a recording."""
    dead = []
    for columns in _columns_of(tuple(channels), tuple(channels)):
        if np.mean(~values[:, columns[:3]].any(axis=1)) > 0.5:
            own = tuple(channels[column] for column in columns)
            watch = GyroscopeWatch(own)
            watch.follow(own)
            watch.push(
                np.array(times, np.float64), np.array(values[:, columns], np.float32, order="C")
            )
            dead += watch.dead
    return dead


@functools.lru_cache(maxsize=256)
def _columns_of(reads: tuple[str, ...], channels: tuple[str, ...]) -> Integers:
    """Return for each unit the columns of its gyroscope, and then of its accelerometer."""
    sensors = triads(channels)
    accelerometers = {unit_of(s): own for s, own in sensors.items() if kind_of(s) in ACCELEROMETERS}
    rows = [
        own + accelerometers[unit_of(sensor)]
        for sensor, own in sensors.items()
        if kind_of(sensor) == "gyro" and unit_of(sensor) in accelerometers
        if any(channels[column] in reads for column in own)
    ]
    return np.array(rows, np.int64).reshape(-1, 6)


@kernel
def _watch(
    times: Times, values: Samples, columns: Integers, units: Doubles
) -> tuple[int, bool, float]:
    """Also return since when a gyroscope has been in doubt; infinity if none is."""
    taken, has_changed, since_s = 0, False, math.inf
    while taken < len(times) and not has_changed:
        time_s, sample, since_s = times[taken], values[taken], math.inf
        for number in range(len(units)):
            unit, own = units[number], columns[number]
            turn = abs(sample[own[0]]) + abs(sample[own[1]]) + abs(sample[own[2]])
            if np.isfinite(time_s + turn + sample[own[3]] + sample[own[4]] + sample[own[5]]):
                has_changed |= _weigh(unit, time_s, turn > 0, sample, own)
            since_s = min(since_s, unit[_ZEROS_SINCE_S])
        taken += 1
    return taken, has_changed, since_s


@kernel
def _weigh(unit: Doubles, time_s: float, turns: bool, sample: Samples, own: Integers) -> bool:
    """Add one sample to a unit's evidence, and return whether its gyroscope dies or revives."""
    if turns and not unit[_DEAD]:
        unit[_WAS_ALIVE], unit[_EVIDENCE_S], unit[_ZEROS_SINCE_S] = 1, 0, math.inf
        return False
    is_first = time_s < unit[_ZEROS_SINCE_S]
    step_s = 0.0 if is_first else min(max(time_s - unit[_LAST_S], 0.0), _LONGEST_STEP_S)
    unit[_ZEROS_SINCE_S], unit[_LAST_S] = min(unit[_ZEROS_SINCE_S], time_s), time_s
    squares = 0.0
    for axis in range(3):
        if is_first:
            unit[_MEAN + axis] = sample[own[3 + axis]]
        away = sample[own[3 + axis]] - unit[_MEAN + axis]
        unit[_MEAN + axis] += min(max(away, -_MOST_PULL), _MOST_PULL) * step_s / _SETTLING_S
        squares += away * away
    is_evidence = turns if unit[_DEAD] else squares > _MOVING**2
    unit[_EVIDENCE_S] = max(unit[_EVIDENCE_S] + (step_s if is_evidence else -step_s / 4), 0.0)
    if unit[_EVIDENCE_S] < (_PROOF_ONCE_ALIVE_S if unit[_WAS_ALIVE] else _PROOF_S):
        return False
    unit[_DEAD], unit[_WAS_ALIVE], unit[_EVIDENCE_S] = 1 - unit[_DEAD], unit[_DEAD], 0
    return True
