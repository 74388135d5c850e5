"""Bridges short dropouts and finds the real gaps, so that later stages see unbroken runs."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Samples, Times, no_doubles, no_samples

GAP_S = 0.5
"""A hole in the samples up to this long is bridged; a longer one is a gap."""

_LARGEST_VALUE = 1e12
"""No sensor reports more, and the square of it is still a finite float32."""


class Bridged(NamedTuple):
    """Complete samples in rising time, and whether their run ends with them."""

    times: Times
    values: Samples
    ends_run: bool


class BridgeState(msgspec.Struct):
    """The samples that wait for a channel to return, and each channel's reading before them."""

    held_times: Times = msgspec.field(default_factory=no_doubles)
    held_values: Samples = msgspec.field(default_factory=no_samples)
    readings: Doubles = msgspec.field(default_factory=no_doubles)
    reading_times: Times = msgspec.field(default_factory=no_doubles)
    newest_s: float = -math.inf
    complete_s: float = -math.inf


class Bridge:
    """Fills each channel's short dropouts with a straight line and cuts the samples at gaps.

    A sample that is no later than the one before it is skipped, unless time has jumped back by
    more than a gap: then the device has started again, and so does the run.

    Up to `spare` channels may stay away without ending the run. They are then zero.
    """

    def __init__(self, channels: int, gap_s: float, spare: int = 0) -> None:
        self._spare = spare
        self._channels = channels
        self._gap_s = gap_s
        self.state = self._fresh_state()

    def push(self, times: Times, values: Samples) -> list[Bridged]:
        """Take samples as they came and return those that are now settled."""
        state = self.state
        stretches = []
        while len(times):
            taken, rising = _rising(times, state.newest_s, self._gap_s)
            if len(rising):
                stretches += self._bridge(times[rising], values[rising])
            if taken < len(times):
                stretches.append(self.finish())
                state = self.state
            times, values = times[taken:], values[taken:]
        return stretches

    def passes(self, times: Times, values: Samples) -> bool:
        """Take samples if they need nothing done, as nearly all do: complete, and with no gap."""
        state = self.state
        if state.newest_s != state.complete_s or not _is_sound(
            times, values, state.newest_s, self._gap_s, state.readings, state.reading_times
        ):
            return False
        state.newest_s = state.complete_s = times.item(-1)
        return True

    def finish(self) -> Bridged:
        """End the run. Samples whose dropout never closed are left out."""
        held_times, held_values = self.state.held_times, self.state.held_values
        state, self.state = self.state, self._fresh_state()
        last = state.readings, state.reading_times
        _, complete = _fill(held_times, held_values, *last, self._gap_s, math.inf, self._spare)
        return Bridged(held_times[complete], held_values[complete], ends_run=True)

    def _bridge(self, times: Times, values: Samples) -> list[Bridged]:
        state = self.state
        if len(state.held_times):
            times = np.concatenate([state.held_times, times])
            values = np.concatenate([state.held_values, values])
        state.newest_s = float(times[-1])
        last = state.readings, state.reading_times
        settled, complete = _fill(times, values, *last, self._gap_s, state.newest_s, self._spare)
        state.held_times, state.held_values = times[settled:].copy(), values[settled:].copy()
        if len(complete) < len(times):
            times, values = times[complete], values[complete]

        stretches, first = [], 0
        for after_gap in _after_gaps(times, state.complete_s, self._gap_s):
            stretches.append(Bridged(times[first:after_gap], values[first:after_gap], True))
            first = after_gap
        if len(times):
            state.complete_s = float(times[-1])
        # A channel that stays away ends the run, though the others keep coming.
        next_s = state.held_times[0] if len(state.held_times) else state.newest_s
        ends_run = bool(next_s - state.complete_s > self._gap_s)
        return [*stretches, Bridged(times[first:], values[first:], ends_run)]

    def _fresh_state(self) -> BridgeState:
        return BridgeState(
            held_values=no_samples(self._channels),
            readings=np.zeros(self._channels),
            reading_times=np.full(self._channels, -math.inf),
        )


@kernel
def _is_sound(
    times: Times,
    values: Samples,
    newest_s: float,
    gap_s: float,
    readings: Doubles,
    reading_times: Times,
) -> bool:
    """Whether samples go on from the newest with no fault. If so, note their last readings."""
    is_sound = len(times) > 0
    for row in range(len(times)):
        is_sound &= 0 < times[row] - newest_s <= gap_s
        newest_s = times[row]
        for channel in range(values.shape[1]):
            is_sound &= abs(values[row, channel]) <= _LARGEST_VALUE
    if is_sound:
        for channel in range(values.shape[1]):
            readings[channel], reading_times[channel] = values[-1, channel], newest_s
    return is_sound


@kernel
def _rising(times: Times, newest_s: float, gap_s: float) -> tuple[int, np.ndarray]:
    """Return how many samples come before time jumps back, and which of those move it on."""
    rising = np.empty(len(times), np.int64)
    found = 0
    for row in range(len(times)):
        if not np.isfinite(times[row]):
            continue
        if times[row] < newest_s - gap_s:
            return row, rising[:found]
        if times[row] > newest_s:
            newest_s = times[row]
            rising[found] = row
            found += 1
    return len(times), rising[:found]


@kernel
def _fill(
    times: Times,
    values: Samples,
    readings: Doubles,
    reading_times: Times,
    gap_s: float,
    now_s: float,
    spare: int,
) -> tuple[int, np.ndarray]:
    """Fill dropouts in place, up to the first one that may yet be closed by samples to come.

    Returns how many samples are settled, and which of those lack at most `spare` channels.
    """
    rows, channels = values.shape
    complete = np.empty(rows, np.int64)
    found = 0
    returns = np.zeros(channels, np.int64)  # the row of each channel's next reading
    for row in range(rows):
        for channel in range(channels):
            back = max(returns[channel], row)
            while back < rows and not abs(values[back, channel]) <= _LARGEST_VALUE:
                back += 1
            returns[channel] = back
            if back == rows and now_s - reading_times[channel] <= gap_s:
                return row, complete[:found]
        missing = 0
        for channel in range(channels):
            back, since_s = returns[channel], reading_times[channel]
            if back == row:
                readings[channel], reading_times[channel] = values[row, channel], times[row]
            elif back < rows and times[back] - since_s <= gap_s:
                share = (times[row] - since_s) / (times[back] - since_s)
                rise = values[back, channel] - readings[channel]
                values[row, channel] = readings[channel] + share * rise
            else:
                values[row, channel] = 0
                missing += 1
        if missing <= spare:
            complete[found] = row
            found += 1
    return rows, complete[:found]


@kernel
def _after_gaps(times: Times, previous_s: float, gap_s: float) -> np.ndarray:
    """Return the rows that follow a gap."""
    rows = np.empty(len(times), np.int64)
    found = 0
    for row in range(len(times)):
        if times[row] - previous_s > gap_s:
            rows[found] = row
            found += 1
        previous_s = times[row]
    return rows[:found]
