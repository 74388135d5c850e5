"""Rest: sustained inactivity (van Hees 2015) within the night's window (van Hees 2018, HDCZA).

GGIR seeks the window from noon to noon, and again from 18:00 if it reaches noon. Here no window is
cut: it belongs to the day, from noon to noon, that holds its middle.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from harken_models.actigraphy.epochs import EPOCH_S, Epochs, Flags
from harken_models.actigraphy.spells import Spells, gaps_s, joined, lengths_s
from harken_models.actigraphy.thresholds import Thresholds
from harken_models.signal.arrays import Floats, Times

_MEDIAN_EPOCHS = 300 // EPOCH_S
_QUIET_QUANTILE, _QUIET_FACTOR, _QUIET_MOST_DEG = 0.1, 15, 0.5
_LONGEST_HOLE_S = 60
"""A few lost epochs do not end a spell, if the arm lies as before. They still add no minutes."""


def inactive_spells(start_s: Times, angle_deg: Floats, thresholds: Thresholds) -> Spells:
    """Return the long spells between changes of posture."""
    is_steady = np.abs(np.diff(angle_deg)) <= thresholds.rest_angle_deg
    is_steady &= np.diff(start_s) <= _LONGEST_HOLE_S
    spells = joined(np.column_stack([start_s, start_s + EPOCH_S]), is_steady)
    return spells[lengths_s(spells) > thresholds.rest_min * 60]


def night_windows(epochs: Epochs, worn: Flags, noons_s: Times, thresholds: Thresholds) -> Spells:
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
    each = np.column_stack([epochs.start_s, epochs.start_s + EPOCH_S])[is_quiet]
    is_next = np.diff(np.flatnonzero(is_quiet)) == 1
    blocks = joined(each, is_next & (gaps_s(each) < _LONGEST_HOLE_S))
    blocks = blocks[lengths_s(blocks) > thresholds.night_block_min * 60]
    runs = joined(blocks, gaps_s(blocks) < thresholds.night_gap_min * 60)
    days = np.searchsorted(noons_s, runs.mean(axis=1), side="right")
    longest = [np.argmax(lengths_s(runs) * (days == day)) for day in np.unique(days)]
    return np.asarray(runs[np.array(longest, int)])


def widened(windows: Spells, inactive: Spells) -> Spells:
    """Widen each window to take in the whole of any inactivity that it overlaps, as GGIR does."""
    wider = windows.copy()
    for row, (start_s, end_s) in enumerate(windows):
        overlapping = inactive[(inactive[:, 0] < end_s) & (inactive[:, 1] > start_s)]
        wider[row] = overlapping.min(initial=start_s), overlapping.max(initial=end_s)
    return joined(wider, gaps_s(wider) <= 0)


def _usual_changes_deg(angles_deg: Floats) -> Floats:
    """Return the median change of angle, from one epoch to the next, over five minutes."""
    changes = np.abs(np.diff(angles_deg, prepend=angles_deg[0]))
    padded = np.pad(changes, _MEDIAN_EPOCHS // 2, mode="reflect")
    return np.sort(sliding_window_view(padded, _MEDIAN_EPOCHS + 1))[:, _MEDIAN_EPOCHS // 2]
