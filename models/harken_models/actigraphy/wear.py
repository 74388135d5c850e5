"""Wear (van Hees 2013), with the whole of a still hour not worn, as in GGIR since 2023.

GGIR also discards wear near the two ends of a recording, which it takes for the device's journey
by post. That depends on a study's protocol, and is not done here.
"""

import itertools

import numpy as np

from harken_models.actigraphy.epochs import QUARTER_S, Epochs, pooled
from harken_models.actigraphy.spans import Spans, seconds_in, spans_of, union
from harken_models.actigraphy.thresholds import Thresholds

_SHORT_WEAR = ((6 * 3600, 0.3), (3 * 3600, 0.8))
"""Wear is implausible under this length, and this share of the non-wear on its two sides."""
_PASSES = 3


def still_spells(epochs: Epochs, thresholds: Thresholds) -> Spans:
    """Return the spells in which two axes are still for an hour, tried every 15 minutes."""
    length_s = thresholds.nonwear_min * 60
    windows = pooled(epochs, QUARTER_S, length_s)
    is_still = (windows.sd_g < thresholds.nonwear_sd_mg / 1000) & (
        windows.range_g < thresholds.nonwear_range_mg / 1000
    )
    # A window that is mostly a gap, or that outlasts the recording, proves nothing.
    last_quarter_s = windows.start_s + length_s - QUARTER_S
    is_known = (windows.recorded_s > length_s / 2) & (last_quarter_s <= epochs.start_s[-1])
    is_known &= np.ptp(epochs.start_s) >= length_s - 60
    return spans_of(windows.start_s[is_known & (is_still.sum(axis=1) >= 2)], length_s)


def without_short_wear(not_worn: Spans) -> Spans:
    """Join the spells across short wear between them: the device was only carried or moved."""
    for _ in range(_PASSES):
        short = [
            (before[1], after[0])
            for before, after in itertools.pairwise(not_worn)
            for longest_s, share in _SHORT_WEAR
            if after[0] - before[1] < min(longest_s, share * seconds_in([before, after]))
        ]
        not_worn = union(not_worn + short)
    return not_worn
