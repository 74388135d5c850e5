"""The first stage of recognition: from samples as they came to even, unbroken runs."""

import functools
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from harken_models.errors import ModelError
from harken_models.signal.arrays import Integers, Samples, Times
from harken_models.signal.channels import advice_on_units, unit_of
from harken_models.signal.dropouts import GAP_S, Bridge, Bridged
from harken_models.signal.orientation import with_angles
from harken_models.signal.resampling import Resampler
from harken_models.signal.segments import Segment

_JUST_AHEAD_S, _ROUNDING_S = 1.0, 1e-5


class Resampled(msgspec.Struct):
    """The next samples of a run that began at `start_s` and so far reaches `last_s`."""

    start_s: float
    last_s: float
    samples: Samples
    ends_run: bool

    def span_s(self, segment: Segment, rate_hz: float) -> tuple[float, float]:
        """Return when a segment of the run starts and ends."""
        start_s = self.start_s + segment.first / rate_hz
        end_s = self.start_s + segment.end / rate_hz
        return to_microsecond(start_s), to_microsecond(min(end_s, self.last_s))


class Grid:
    """Picks a model's channels, bridges dropouts and resamples to the model's rate."""

    def __init__(self, channels: Sequence[str], rate_hz: float, spare: int = 0) -> None:
        self._channels = tuple(channels)
        self.bridge = Bridge(len(channels), max(GAP_S, 2.5 / rate_hz), spare)
        self.resampler = Resampler(rate_hz)

    def push(self, times: ArrayLike, values: ArrayLike, channels: Sequence[str]) -> list[Resampled]:
        """Take samples with at least the model's channels, in any order of columns."""
        channels = tuple(channels)
        return self.take(*as_arrays(times, values, channels), channels)

    def take(self, times: Times, values: np.ndarray, channels: tuple[str, ...]) -> list[Resampled]:
        """Do as `push`, with arrays whose shapes are known to fit."""
        if channels != self._channels:
            if (columns := _columns_of(self._channels, channels)) is None:
                values, channels = with_angles(values, channels)
                columns = self._columns(channels)
            values = values.take(columns, axis=1)
        values = np.ascontiguousarray(values, np.float32)
        if self.bridge.passes(times, values):
            return [self._piece(times, values, ends_run=False)]
        return self._resample(self.bridge.push(times, values))

    def finish(self) -> list[Resampled]:
        """End the run."""
        return self._resample([self.bridge.finish()])

    def short_of(self, count: int) -> tuple[float, float]:
        """Return the span, just ahead, in which the run goes on with fewer than `count` samples."""
        last_s = self.resampler.state.last_s
        full_s = self.resampler.time_for(count) - _ROUNDING_S if count > 0 else last_s
        return last_s, min(last_s + _JUST_AHEAD_S, full_s)

    def _columns(self, channels: Sequence[str]) -> Integers:
        if missing := [name for name in self._channels if name not in channels]:
            advice = advice_on_units(self._channels, channels)
            units = dict.fromkeys(map(unit_of, channels))
            if fit := [u for u in units if all(f"{u}.{name}" in channels for name in missing)]:
                advice = f"it reads one unit, so give --unit with one of {', '.join(fit)}"
            raise ModelError(
                f"the model needs {', '.join(missing)}, but the samples have only "
                f"{', '.join(channels)}; {advice or 'train one with --channels for those'}"
            )
        return np.array([channels.index(name) for name in self._channels])

    def _resample(self, stretches: list[Bridged]) -> list[Resampled]:
        return [
            self._piece(times, values, ends_run=ends_run)
            for times, values, ends_run in stretches
            if len(times) or (ends_run and len(self.resampler.state.places))
        ]

    def _piece(self, times: Times, values: Samples, *, ends_run: bool) -> Resampled:
        samples = self.resampler.push(times, values, ends_run=ends_run)
        state = self.resampler.state
        return Resampled(state.start_s, state.last_s, samples, ends_run)


def to_microsecond(time_s: float) -> float:
    """Return `round(time_s, 6)`, which goes through decimal digits and takes five times as long."""
    scaled = time_s * 1e6
    # The product is off by at most 0.25 here, which can matter only if it is near a tie.
    if abs(scaled) < 2**52 and abs(scaled - (nearest := round(scaled))) <= 0.25:
        return nearest / 1e6
    return round(time_s, 6)


def as_arrays(
    times: ArrayLike, values: ArrayLike, channels: Sequence[str]
) -> tuple[Times, np.ndarray]:
    """Return samples as arrays. Raise ModelError if their shapes do not fit."""
    times, values = np.asarray(times, np.float64, "C"), np.asarray(values)
    if times.ndim != 1 or values.shape != (len(times), len(channels)):
        raise ModelError(
            f"expected values of {times.size} samples by {len(channels)} channels, "
            f"not of shape {values.shape}"
        )
    return times, values


@functools.lru_cache(maxsize=256)
def _columns_of(wanted: tuple[str, ...], channels: tuple[str, ...]) -> Integers | None:
    """Return the columns of some channels among others, or None if one is missing."""
    if not set(wanted) <= set(channels):
        return None
    return np.array([channels.index(name) for name in wanted])
