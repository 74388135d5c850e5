"""Applies the rules to one wearer's epochs, and settles between a sleeper and a device put down.

The rule for wear takes anyone who lies still for an hour to have taken the device off. So, beyond
the published rules, stillness is worn if it lies in the night's window, has rest on both sides,
and ends with a change of posture soon enough. Such a night is doubtful, and says so.
"""

import itertools
from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from harken_models.actigraphy.epochs import Epochs, Flags
from harken_models.actigraphy.rest import day_of, inactive_spells, night_windows, widened
from harken_models.actigraphy.spans import (
    Span,
    Spans,
    is_within,
    length_of,
    seconds_in,
    spans_of,
    within,
    without,
)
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

    postures = [spell for spell in inactive if length_of(spell) < thresholds.sleeper_still_min * 60]
    if asleep := [spell for spell in still if _is_amid_rest(spell, postures)]:
        may_be_worn = ~is_within(start_s, without(still, asleep))
        windows = night_windows(epochs, may_be_worn, noons_s, thresholds)
        asleep = list(itertools.compress(asleep, is_within(np.mean(asleep, axis=1), windows)))
    worn = ~is_within(start_s, without_short_wear(without(still, asleep)))

    days = np.searchsorted(noons_s, start_s, side="right")
    worn_s = np.bincount(days, epochs.recorded_s * worn, minlength=len(noons_s) + 1)
    windows = night_windows(epochs, worn, noons_s, thresholds)
    windows = [each for each in windows if worn_s[day_of(each, noons_s)] >= _LEAST_FOR_A_NIGHT_S]
    has_a_night = np.isin(days, [day_of(each, noons_s) for each in windows])
    inactive = inactive_spells(start_s[worn], epochs.angle_deg[worn], thresholds)
    windows = widened(windows, inactive)
    in_a_night = worn & is_within(start_s, windows)
    worn_spells = spans_of(start_s[worn])
    return Classified(
        worn=worn,
        mvpa=worn & (epochs.enmo_mg >= thresholds.mvpa_mg),
        rest=in_a_night & is_within(start_s, inactive),
        rest_is_known=in_a_night | (worn & has_a_night),
        nights=tuple(Night(*each, _doubt(each, worn_spells, asleep)) for each in windows),
    )


def _noons_s(times: Times, zone: tzinfo | None) -> Times:
    """Return the local noons around the days that have epochs."""
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    days = np.unique(np.unique(times // _DAY_S)[:, np.newaxis] + [-1, 0, 1])
    dates = [(epoch + timedelta(days=day)).date() for day in days.tolist()]
    return np.array([datetime.combine(date, time(12), zone).timestamp() for date in dates])


def _is_amid_rest(still: Span, postures: Spans) -> bool:
    """Whether postures that do not last long fill a spell, and half the hour on each side."""
    if seconds_in(within(postures, still)) <= 0.9 * length_of(still):
        return False
    own = [each for each in postures if each[0] < still[1] and each[1] > still[0]]
    sides = (own[0][0] - _HOUR_S, own[0][0]), (own[-1][1], own[-1][1] + _HOUR_S)
    return all(seconds_in(within(postures, side)) > _HOUR_S / 2 for side in sides)


def _doubt(night: Span, worn: Spans, asleep: Spans) -> str | None:
    if still_s := seconds_in(within(asleep, night)):
        return f"{still_s / 60:.0f} min with no movement were taken for sleep, not for non-wear"
    # The night may go on where nothing is known, so its two sides count too.
    around = night[0] - 2 * _MOST_MISSING_S, night[1] + 2 * _MOST_MISSING_S
    if seconds_in(without([around], worn)) > _MOST_MISSING_S:
        return "time in it or next to it was not worn or not recorded"
    if not _USUAL_NIGHT_S[0] <= length_of(night) <= _USUAL_NIGHT_S[1]:
        return f"it lasts {length_of(night) / _HOUR_S:.1f} hours"
    return None
