"""Rest: sustained inactivity (van Hees 2015) within the night's window (van Hees 2018, HDCZA).

GGIR seeks the window from noon to noon, and again from 18:00 if it reaches noon. Here no window is
cut: it belongs to the day, from noon to noon, that holds its middle.
"""

import bisect
import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken_models.actigraphy.epochs import EPOCH_S, Epochs, Flags
from harken_models.actigraphy.spans import Span, Spans, length_of, runs_of, union, within
from harken_models.actigraphy.thresholds import Thresholds
from harken_models.signal.arrays import Floats, Times

_MEDIAN_EPOCHS = 300 // EPOCH_S
_QUIET_QUANTILE, _QUIET_FACTOR, _QUIET_MOST_DEG = 0.1, 15, 0.5
_JUST_UNDER_S = 0.001
_LONGEST_HOLE_S = 60
"""A few lost epochs do not end a spell, if the arm lies as before. They still add no minutes."""


def inactive_spells(start_s: Times, angle_deg: Floats, thresholds: Thresholds) -> Spans:
    """Return the long spells between changes of posture."""
    is_steady = np.abs(np.diff(angle_deg)) <= thresholds.rest_angle_deg
    is_steady &= np.diff(start_s) <= _LONGEST_HOLE_S
    return _longer_than(thresholds.rest_min, runs_of(start_s, is_steady))


def night_windows(epochs: Epochs, worn: Flags, noons_s: Times, thresholds: Thresholds) -> Spans:
    """Return the longest run of quiet, worn blocks of each day from noon to noon that has one."""
    is_quiet = np.zeros(len(epochs), bool)
    days = np.searchsorted(noons_s, epochs.start_s, side="right")
    for day in np.unique(days[worn]):
        rows = np.flatnonzero(worn & (days == day))
        changes_deg = _usual_changes_deg(epochs.angle_deg[rows])
        # A logger that holds its value when idle shows its noise only in the rest of the time.
        unheld_deg = changes_deg[changes_deg > 0]
        noise_deg = float(np.quantile(unheld_deg, _QUIET_QUANTILE)) if len(unheld_deg) else 0.0
        limit_deg = min(_QUIET_FACTOR * noise_deg, _QUIET_MOST_DEG)
        is_quiet[rows] = changes_deg < max(limit_deg, thresholds.night_quiet_deg)
    quiet_s, is_next = epochs.start_s[is_quiet], np.diff(np.flatnonzero(is_quiet)) == 1
    blocks = runs_of(quiet_s, is_next & (np.diff(quiet_s) - EPOCH_S < _LONGEST_HOLE_S))
    blocks = _longer_than(thresholds.night_block_min, blocks)
    runs = union(blocks, max(thresholds.night_gap_min * 60 - _JUST_UNDER_S, 0))
    by_day = itertools.groupby(runs, lambda run: day_of(run, noons_s))
    return [max(own, key=length_of) for _, own in by_day]


def day_of(window: Span, noons_s: Times) -> int:
    """Return the number of the day, from noon to noon, that a window belongs to."""
    return bisect.bisect(noons_s, sum(window) / 2)


def widened(windows: Spans, inactive: Spans) -> Spans:
    """Widen each window to take in the whole of any inactivity that it overlaps, as GGIR does."""
    return union(windows + [spell for spell in inactive if within(windows, spell)])


def _longer_than(minutes: float, spans: Spans) -> Spans:
    return [span for span in spans if length_of(span) > minutes * 60]


def _usual_changes_deg(angles_deg: Floats) -> Floats:
    """Return the median change of angle, from one epoch to the next, over five minutes."""
    changes = np.abs(np.diff(angles_deg, prepend=angles_deg[0]))
    padded = np.pad(changes, _MEDIAN_EPOCHS // 2, mode="reflect")
    return np.sort(sliding_window_view(padded, _MEDIAN_EPOCHS + 1))[:, _MEDIAN_EPOCHS // 2]
