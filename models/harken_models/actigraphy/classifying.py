"""Applies the rules to one wearer's epochs, and settles between a sleeper and a device put down.

The rule for wear takes anyone who lies still for an hour to have taken the device off. So, beyond
the published rules, stillness is worn if it lies in the night's window, has rest on both sides,
and ends with a change of posture soon enough. Such a night is doubtful, and says so.
"""

from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from harken_models.actigraphy.epochs import Epochs, Flags
from harken_models.actigraphy.rest import inactive_spells, night_windows, widened
from harken_models.actigraphy.spells import Spells, covered_s, is_within, lengths_s, spells_of
from harken_models.actigraphy.thresholds import Thresholds
from harken_models.actigraphy.wear import still_spells, without_short_wear
from harken_models.signal.arrays import Times

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_LEAST_FOR_A_NIGHT_S = 4 * _HOUR_S
_USUAL_NIGHT_S = (3 * _HOUR_S, 13 * _HOUR_S)
_MOST_MISSING_S = 15 * 60


class Night(NamedTuple):
    """The window in which rest counts, and why it may be wrong, if there is a reason."""

    start_s: float
    end_s: float
    doubt: str | None


class Classified(NamedTuple):
    """Flags, one for each epoch, and the nights. Only worn epochs are `mvpa` or `rest`."""

    worn: Flags
    mvpa: Flags
    rest: Flags
    rest_is_known: Flags
    """Worn, in a day from noon to noon that has a night. That takes four hours of wear."""
    nights: tuple[Night, ...]


def classify(epochs: Epochs, thresholds: Thresholds, zone: tzinfo | None = UTC) -> Classified:
    """Decide wear, intensity and rest. `zone` says when noon is; None is this machine's."""
    if not len(epochs):
        nothing = np.zeros(0, bool)
        return Classified(nothing, nothing, nothing, nothing, ())
    start_s, noons_s = epochs.start_s, _noons_s(epochs.start_s, zone)
    still = still_spells(epochs, thresholds)
    inactive = inactive_spells(start_s, epochs.angle_deg, thresholds)

    is_asleep = _is_amid_rest(still, inactive, thresholds)
    if is_asleep.any():
        windows = night_windows(epochs, ~is_within(start_s, still[~is_asleep]), noons_s, thresholds)
        is_asleep &= is_within(still.mean(axis=1), windows)
    worn = ~is_within(start_s, without_short_wear(still[~is_asleep]))

    days = np.searchsorted(noons_s, start_s, side="right")
    worn_s = np.bincount(days, epochs.recorded_s * worn, minlength=len(noons_s) + 1)
    windows = night_windows(epochs, worn, noons_s, thresholds)
    own_days = np.searchsorted(noons_s, windows.mean(axis=1), side="right")
    is_night = worn_s[own_days] >= _LEAST_FOR_A_NIGHT_S
    inactive = inactive_spells(start_s[worn], epochs.angle_deg[worn], thresholds)
    windows = widened(windows[is_night], inactive)
    in_a_night = worn & is_within(start_s, windows)
    worn_spells = spells_of(start_s, worn)
    return Classified(
        worn=worn,
        mvpa=worn & (epochs.enmo_mg >= thresholds.mvpa_mg),
        rest=in_a_night & is_within(start_s, inactive),
        rest_is_known=in_a_night | (worn & np.isin(days, own_days[is_night])),
        nights=tuple(
            Night(first_s, end_s, _doubt(first_s, end_s, worn_spells, still[is_asleep]))
            for first_s, end_s in windows.tolist()
        ),
    )


def _noons_s(times: Times, zone: tzinfo | None) -> Times:
    """Return the local noons around the days that have epochs."""
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    days = np.unique(np.unique(times // _DAY_S)[:, np.newaxis] + [-1, 0, 1])
    dates = [(epoch + timedelta(days=day)).date() for day in days.tolist()]
    return np.array([datetime.combine(date, time(12), zone).timestamp() for date in dates])


def _is_amid_rest(still: Spells, inactive: Spells, thresholds: Thresholds) -> Flags:
    """Flag the spells in which no posture lasts long, with rest for half the hour on each side."""
    postures = inactive[lengths_s(inactive) < thresholds.sleeper_still_min * 60]
    flags = np.zeros(len(still), bool)
    for row, (first_s, last_s) in enumerate(still):
        own = postures[(postures[:, 0] < last_s) & (postures[:, 1] > first_s)]
        if covered_s(own, first_s, last_s) > 0.9 * (last_s - first_s):
            before_s = covered_s(postures, own.min() - _HOUR_S, own.min())
            after_s = covered_s(postures, own.max(), own.max() + _HOUR_S)
            flags[row] = min(before_s, after_s) > _HOUR_S / 2
    return flags


def _doubt(start_s: float, end_s: float, worn: Spells, asleep: Spells) -> str | None:
    if still_s := covered_s(asleep, start_s, end_s):
        return f"{still_s / 60:.0f} min with no movement were taken for sleep, not for non-wear"
    # The night may go on where nothing is known, so its two sides count too.
    first_s, last_s = start_s - 2 * _MOST_MISSING_S, end_s + 2 * _MOST_MISSING_S
    if last_s - first_s - covered_s(worn, first_s, last_s) > _MOST_MISSING_S:
        return "time in it or next to it was not worn or not recorded"
    if not _USUAL_NIGHT_S[0] <= end_s - start_s <= _USUAL_NIGHT_S[1]:
        return f"it lasts {(end_s - start_s) / _HOUR_S:.1f} hours"
    return None
