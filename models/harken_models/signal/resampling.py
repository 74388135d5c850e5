"""Puts a run of samples, however uneven, onto the even time grid of a model."""

import msgspec
import numpy as np

from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Samples, Times, no_doubles, no_samples

REACH = 5
"""The low-pass filter looks this many of the model's periods to either side."""

_CUTOFF = 0.43
"""As a share of the model's rate. What would fold back below it loses 45 dB or more."""

_TABLE_STEPS = 256


def _filter_table() -> Doubles:
    """Tabulate the second integral of a windowed sinc, which filters straight pieces exactly."""
    offsets = np.linspace(-REACH, REACH, 2 * REACH * _TABLE_STEPS + 1)
    response = np.sinc(2 * _CUTOFF * offsets) * np.kaiser(len(offsets), 4.5)
    step = (np.cumsum(response) - response / 2) / response.sum()
    return np.asarray((np.cumsum(step) - step / 2) / _TABLE_STEPS)


_TABLE = _filter_table()


def is_filtered(step: float) -> bool:
    """Whether even samples, `step` of the model's periods apart, are low-pass filtered."""
    return 2 * REACH / step > 2 * REACH + 1.5


def shares_of_rise(offsets: Doubles, step: float) -> Doubles:
    """Return how much the filter has passed of a rise over `step`, at offsets from its middle."""
    ends = np.array([offsets + step / 2, offsets - step / 2])
    ramps = np.interp(ends, np.linspace(-REACH, REACH, len(_TABLE)), _TABLE)
    ramps += np.maximum(ends - REACH, 0)
    return np.asarray((ramps[0] - ramps[1]) / step)


class ResamplerState(msgspec.Struct):
    """The samples within the filter's reach, placed in periods since the run's start."""

    start_s: float = 0.0
    last_s: float = 0.0
    places: Doubles = msgspec.field(default_factory=no_doubles)
    values: Samples = msgspec.field(default_factory=no_samples)
    made: int = 0


class Resampler:
    """Resamples one run at a time. Its grid starts at the run's first sample.

    Where samples come faster than the model's rate they are low-pass filtered, so nothing aliases.
    Elsewhere there is nothing to alias and a cubic joins them: even samples at the model's own
    rate pass unchanged.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.state = ResamplerState()
        self.skips = False
        """If so, it keeps its place in the run, but most of the samples that it gives are zeros."""

    def time_for(self, samples: int) -> float:
        """Return the time that the run must reach before the grid has so many samples."""
        return self.state.start_s + (samples + REACH) / self._rate_hz

    def push(self, times: Times, values: Samples, *, ends_run: bool) -> Samples:
        """Take complete samples in rising time and return the next samples of the grid."""
        state = self.state
        if not len(state.places):
            if not len(times):
                return values
            state = self.state = ResamplerState(start_s=times.item(0), values=values[:0])
        state.last_s = times.item(-1) if len(times) else state.last_s
        skipped = 0
        if self.skips and len(times) > 1:
            reached = int((times[-2] - state.start_s) * self._rate_hz) - 2 * REACH
            skipped = max(reached - state.made, 0)
            state.made += skipped
        grid, state.places, state.values = _advance(
            state.places,
            state.values,
            times,
            values,
            state.start_s,
            self._rate_hz,
            state.made,
            ends_run,
        )
        state.made += len(grid)
        return np.pad(grid, ((skipped, 0), (0, 0))) if skipped else grid


@kernel
def _advance(
    kept_places: Doubles,
    kept: Samples,
    times: Times,
    new: Samples,
    start_s: float,
    rate_hz: float,
    made: int,
    ends_run: bool,
) -> tuple[Samples, Doubles, Samples]:
    """Return the next samples of the grid, and the places and values that later ones need."""
    old, channels = len(kept_places), new.shape[1]
    places = np.empty(old + len(times))
    values = np.empty((len(places), channels), np.float32)
    for row in range(len(places)):
        places[row] = kept_places[row] if row < old else (times[row - old] - start_s) * rate_hz
        for channel in range(channels):
            values[row, channel] = kept[row, channel] if row < old else new[row - old, channel]
    end = 0
    if ends_run:
        end = int(places[-1] + 1e-3) + 1  # a rounding error must not cost a sample
    elif len(places) > 1:
        end = int(min(places[-1] - REACH, places[-2] - 1))
    grid, spent = _resample(places, values, made, max(end, made), _TABLE)
    spent = len(places) if ends_run else spent
    return grid, places[spent:].copy(), values[spent:].copy()


@kernel
def _resample(
    places: Doubles, values: Samples, first: int, end: int, table: Doubles
) -> tuple[Samples, int]:
    """Return the grid from `first` to `end`, and how many samples no later point will need."""
    grid = np.empty((end - first, values.shape[1]), np.float32)
    last = len(places) - 1
    low = before = high = 0
    for point in range(first, end):
        while low < last and places[low + 1] <= point - REACH:
            low += 1
        while before < last and places[before + 1] <= point:
            before += 1
        while high < last and places[high] < point + REACH:
            high += 1
        if high - low > 2 * REACH + 2:
            _low_pass(places[low : high + 1], values[low:], point, table, grid[point - first])
        else:
            _cubic(places, values, before, point, grid, point - first)
    return grid, max(0, min(low, before - 1))


@kernel
def _low_pass(places: Doubles, values: Samples, point: int, table: Doubles, out: Samples) -> None:
    """Filter the straight pieces that join the samples; past both ends the signal is held."""
    for channel in range(len(out)):
        out[channel] = values[0, channel]
    behind = _ramp(point - places[0], table)
    for row in range(1, len(places)):
        ahead = _ramp(point - places[row], table)
        share = (behind - ahead) / max(places[row] - places[row - 1], 1e-12)
        for channel in range(len(out)):
            out[channel] += share * (values[row, channel] - values[row - 1, channel])
        behind = ahead


@kernel
def _ramp(offset: float, table: Doubles) -> float:
    """Return the filter's answer to a ramp that began `offset` periods ago."""
    if offset <= -REACH:
        return float(table[0])
    if offset >= REACH:
        return float(table[-1] + offset - REACH)
    place = (offset + REACH) * _TABLE_STEPS
    below = min(int(place), len(table) - 2)
    return float(table[below] + (place - below) * (table[below + 1] - table[below]))


@kernel
def _cubic(
    places: Doubles, values: Samples, before: int, point: int, out: Samples, row: int
) -> None:
    """Interpolate after the sample `before`, with slopes taken across each end's neighbours."""
    last = len(places) - 1
    after = min(before + 1, last)
    earlier, later = max(before - 1, 0), min(after + 1, last)
    width = max(places[after] - places[before], 1e-12)
    share = min((point - places[before]) / width, 1.0)
    rise = share * share * (3 - 2 * share)
    leave = share * (1 - share) ** 2 * width / max(places[after] - places[earlier], width)
    arrive = share * share * (share - 1) * width / max(places[later] - places[before], width)
    for channel in range(out.shape[1]):
        start, stop = values[before, channel], values[after, channel]
        out[row, channel] = (
            start
            + rise * (stop - start)
            + leave * (stop - values[earlier, channel])
            + arrive * (values[later, channel] - start)
        )
