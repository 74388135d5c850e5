"""Reduces a recording to epochs, with a quarter of an hour of samples in memory at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken_models.actigraphy.calibration import STILL_SD_G, Calibration, calibrate
from harken_models.actigraphy.epochs import (
    EPOCH_S,
    QUARTER_S,
    Epochs,
    Flags,
    firsts_of,
    join_epochs,
    pooled,
)
from harken_models.signal.arrays import Floats, Integers, Samples, Times

_AXES = ("acc_x", "acc_y", "acc_z")
_G = 9.80665
_GAP_S = 0.5
_LARGEST_G = 1000  # no reading, and its square might not fit
_STILL_WINDOW_S = 10
_ANGLE_HZ = 10
_NARROWEST_RANGE_G = 1.9
_CLIPPED_G = 7.5
_UNCHANGED = Calibration()


class Source(Protocol):
    """Samples in rising time, which can be gone through more than once."""

    def blocks(self, block_s: float) -> Iterator[Any]:
        """Yield them in blocks, each with `times`, `values` and `channels`."""


class _Quarter(NamedTuple):
    """A quarter of an hour: x, y and z as rows, and each epoch's first sample and their number."""

    times: Times
    axes_g: Samples
    firsts: Integers
    counts: Integers

    def means(self, values: Floats) -> Floats:
        sums = np.add.reduceat(values, self.firsts, axis=-1)
        return np.asarray(sums / self.counts.astype(np.float32))


def epochs_of(recording: Source, *, calibrated: bool = True) -> Epochs:
    """Return a recording's epochs. It is read a second time if there is a correction to apply.

    There are none, and `notes` says why, unless it is of one accelerometer that feels gravity.
    """
    epochs, clipped_s = _read(recording, _UNCHANGED)
    if lack := _lack_of(epochs):
        return Epochs(calibration=Calibration(reason=lack), notes=(f"no ENMO or wear: {lack}",))
    calibration = calibrate(_still_means(epochs), is_wanted=calibrated)
    if calibration.applied:
        del epochs  # or a long recording's would be held twice
        epochs, clipped_s = _read(recording, calibration)
    notes = (f"left out {clipped_s:,.0f} s in which the sensor was stuck at its limit",)
    return replace(epochs, calibration=calibration, notes=notes if clipped_s else ())


def _read(recording: Source, calibration: Calibration) -> tuple[Epochs, float]:
    """Return the epochs, and the seconds that were left out for clipping."""
    epochs = join_epochs(_measure(quarter) for quarter in _quarters(recording, calibration))
    is_clipped = _is_clipped(epochs)
    is_kept = ~is_clipped & (epochs.recorded_s > 0)
    kept = epochs if is_kept.all() else epochs.select(is_kept)
    return kept, float(epochs.recorded_s[is_clipped].sum())


def _lack_of(epochs: Epochs) -> str | None:
    if not len(epochs):
        return "there are no usable samples of acc_x, acc_y and acc_z"
    lengths_g = np.linalg.norm(epochs.mean_g, axis=1)
    lengths_g = lengths_g[lengths_g > 0]  # some exports write zeros for idle sleep
    if not len(lengths_g) or np.quantile(lengths_g, 0.9) < 0.5:
        return "the acceleration does not include gravity"
    return None


def _is_clipped(epochs: Epochs) -> Flags:
    """A peak that is cut off still counts. An axis that stays at the end of its range does not."""
    level_g = np.abs(epochs.mean_g)
    is_stuck = (level_g > _NARROWEST_RANGE_G) & (epochs.sd_g < STILL_SD_G)
    return np.asarray((is_stuck | (level_g > _CLIPPED_G)).any(axis=1))


def _still_means(epochs: Epochs) -> Floats:
    windows = pooled(epochs, _STILL_WINDOW_S, _STILL_WINDOW_S)
    is_whole = windows.recorded_s > 0.9 * _STILL_WINDOW_S
    means = windows.mean_g[is_whole & (windows.sd_g < STILL_SD_G).all(axis=1)]
    # Idle sleep repeats one sample for hours, and that is one reading.
    return means[np.diff(means, axis=0, prepend=np.inf).any(axis=1)]


def _quarters(recording: Source, calibration: Calibration) -> Iterator[_Quarter]:
    """Regroup the samples by the clock, so that how they come in blocks changes nothing."""
    scale = (np.array(calibration.scale) / _G).astype(np.float32)[:, np.newaxis]
    offset_g = np.array(calibration.offset_g, np.float32)[:, np.newaxis]
    held: list[tuple[Times, Samples]] = []
    end_s = -np.inf
    for times, axes in _acceleration(recording):
        axes_g = axes * scale + offset_g
        first = 0
        while first < len(times):
            if times[first] >= end_s:
                if held:
                    yield _quarter(held)
                held, end_s = [], (times[first] // QUARTER_S + 1) * QUARTER_S
            end = max(int(np.searchsorted(times, end_s)), first + 1)
            held.append((times[first:end], axes_g[:, first:end]))
            first = end
    if held:
        yield _quarter(held)


def _acceleration(recording: Source) -> Iterator[tuple[Times, Samples]]:
    """Yield times, and x, y and z as rows, without the dropouts."""
    for block in recording.blocks(QUARTER_S):
        if all(axis in block.channels for axis in _AXES):
            axes = np.stack([block.values[:, block.channels.index(axis)] for axis in _AXES])
            is_known = (np.abs(axes) < _LARGEST_G * _G).all(axis=0)
            if is_known.all():
                yield block.times, axes
            else:
                yield block.times[is_known], axes[:, is_known]


def _quarter(parts: list[tuple[Times, Samples]]) -> _Quarter:
    times = np.concatenate([times for times, _ in parts])
    axes_g = np.concatenate([axes_g for _, axes_g in parts], axis=1)
    firsts = firsts_of(np.floor(times / EPOCH_S))
    return _Quarter(times, axes_g, firsts, np.diff(firsts, append=len(times)))


def _measure(quarter: _Quarter) -> Epochs:
    times, axes_g, firsts, counts = quarter
    start_s = np.floor(times[firsts] / EPOCH_S) * EPOCH_S
    mean_g = quarter.means(axes_g)
    deviations = axes_g - np.repeat(mean_g, counts, axis=1)
    lowest_g = np.minimum.reduceat(axes_g, firsts, axis=1)
    highest_g = np.maximum.reduceat(axes_g, firsts, axis=1)
    lengths_g = np.sqrt(np.square(axes_g).sum(axis=0))
    enmo_mg = 1000 * quarter.means(np.maximum(lengths_g - 1, 0))
    # In idle sleep one sample is held, and what it reads above 1 g is its noise, not movement.
    enmo_mg[(lowest_g == highest_g).all(axis=0)] = 0
    return Epochs(
        start_s=start_s,
        recorded_s=_recorded_s(quarter, start_s),
        enmo_mg=enmo_mg,
        angle_deg=_angles_deg(quarter),
        mean_g=mean_g.T,
        sd_g=np.sqrt(quarter.means(np.square(deviations))).T,
        lowest_g=lowest_g.T,
        highest_g=highest_g.T,
    )


def _recorded_s(quarter: _Quarter, start_s: Times) -> Floats:
    """Return each epoch's length, less the gaps before, between and after its samples."""
    times, _, firsts, counts = quarter
    lasts = firsts + counts - 1
    steps_s = np.diff(times, append=times[-1])
    steps_s[lasts] = start_s + EPOCH_S - times[lasts]
    steps_s[steps_s > _GAP_S] = 0
    lead_s = times[firsts] - start_s
    lead_s[lead_s > _GAP_S] = 0
    # A lone sample says nothing of its epoch.
    return np.where(counts > 1, lead_s + np.add.reduceat(steps_s, firsts), 0).astype(np.float32)


def _angles_deg(quarter: _Quarter) -> Floats:
    """Return each epoch's mean angle, from each axis's median over 5 s, taken every second."""
    _, axes_g, firsts, counts = quarter
    each = EPOCH_S * _ANGLE_HZ
    rows = firsts[:, np.newaxis] + np.arange(each) * counts[:, np.newaxis] // each
    thinned = np.pad(axes_g[:, rows.ravel()], ((0, 0), (each // 2, each // 2)), mode="reflect")
    windows = sliding_window_view(thinned, each + 1, axis=1)[:, _ANGLE_HZ // 2 :: _ANGLE_HZ]
    x, y, z = np.sort(np.ascontiguousarray(windows))[:, :, each // 2]
    angles: Floats = np.degrees(np.arctan2(z, np.hypot(x, y))).reshape(-1, EPOCH_S).mean(axis=1)
    return angles
