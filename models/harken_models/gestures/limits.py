"""Sets how near a movement must come to a gesture's templates to be that gesture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from harken_models.gestures.frames import Frames
from harken_models.gestures.simulation import simulated_movement
from harken_models.gestures.templates import Template, TemplateMaker
from harken_models.signal.arrays import Doubles, Samples

USUAL_LENIENCY = 0.5

ORDINARY = 0.24
"""A gesture that everyday movement comes this near will be announced by mistake, or be missed."""

CONFUSABLE = 0.12
"""Two gestures this near each other are no further apart than two takes of one."""

TOO_ORDINARY = "is much like everyday movement; a quicker, larger or less usual one is safer"

_USUAL_SPREAD = 0.12
"""How far one take of a gesture is from the next, where there is only one to go by."""

_LEEWAY = 0.22
"""Takes made in a row are more alike than the gesture will be tomorrow, or while walking."""

_COMPARED = 12
_WIDEST, _NARROWEST = 0.42, 0.12
_CLEARANCE = 0.85
"""A limit keeps to this share of the distance at which other movement begins."""

_LEEWAY_AFTER_REST, _NARROWEST_AFTER_REST = 0.13, 0.2
_PACED_AFTER_REST = 1.2
"""A slower or faster copy is only a guess at that pace, and is allowed so much more."""

LATELY_S = 3.0
"""Rest counts for this long, or the tail of an untaught gesture would pass as amid movement."""

REST_S = 0.32
_RESTING = 8
"""Frames that vary less than this for `REST_S` are rest. A walking arm's vary by 20 or more."""


class AfterRest(NamedTuple):
    """Each copy's limit for a match that follows rest.

    A gesture's limit leaves room for other movement on top of it, such as walking. An arm that was
    at rest a moment ago has none, and that room would only let untaught gestures in.
    """

    limits: Doubles
    rate_hz: float

    def applies(self, frames: Frames) -> NDArray[np.bool_]:
        """Return whether there was rest lately, before each frame and before the next to come."""
        width, lately = (max(round(span_s * self.rate_hz), 2) for span_s in (REST_S, LATELY_S))
        is_rest = np.zeros(len(frames) + 1, np.bool_)
        if len(frames) >= width:
            windows = sliding_window_view(frames.astype(np.int64), width, axis=0)
            spreads = width * np.square(windows).sum(axis=2) - np.square(windows.sum(axis=2))
            is_rest[width:] = spreads.sum(axis=1) < _RESTING * width**2
        return np.convolve(is_rest, np.ones(lately - width + 1))[: len(is_rest)] > 0


def spread_of(maker: TemplateMaker, templates: Sequence[Template]) -> float:
    """Return how far a gesture's takes are from the nearest of the others, as a rule."""
    if len(templates) < 2:
        return _USUAL_SPREAD
    latest = templates[-_COMPARED:]
    apart = np.array([maker.distances(latest, other.samples) for other in latest])
    np.fill_diagonal(apart, np.inf)
    return float(min(np.median(apart.min(axis=1)), 1.0))


def everyday_distance(maker: TemplateMaker, templates: Sequence[Template]) -> float:
    """Return how near simulated everyday movement comes to some templates of one gesture."""
    ordinary = simulated_movement(maker.channels, maker.rate_hz, templates[0].samples)
    return float(maker.distances(templates, ordinary).min())


def other_distance(
    maker: TemplateMaker,
    templates: Sequence[Template],
    spread: float,
    background: Sequence[Samples],
) -> float:
    """Return how near everyday movement, or that of some background, comes to a gesture."""
    distances = (float(maker.distances(templates, samples).min()) for samples in background)
    # What is as near as the takes are to each other is the gesture itself, left unlabelled.
    others = [distance for distance in distances if distance > 1.5 * spread]
    return min([everyday_distance(maker, templates), *others])


def limit_of(spread: float, other_movement: float, gestures: int) -> float:
    """Return a limit beyond a gesture's own spread and, if there is room, short of all else."""
    # The more gestures are taught, the likelier it is that a near miss was meant as one of them.
    vocabulary = float(np.interp(np.log2(gestures), [1, 3], [0.9, 1.24]))
    wanted = min((1.3 * spread + _LEEWAY) * vocabulary, _WIDEST)
    needed = min(max(1.5 * spread, _NARROWEST), wanted)
    return round(float(np.clip(_CLEARANCE * other_movement, needed, wanted)), 3)


def limit_after_rest(spread: float, takes: int, gestures: int) -> float:
    """Return a limit close to a gesture's own spread. One take shows none, and so gives none."""
    # With a great many taught, little is left to keep out.
    vocabulary = float(np.interp(gestures, [12, 20], [1, 1.5]))
    limit = max(spread + _LEEWAY_AFTER_REST, _NARROWEST_AFTER_REST) * vocabulary
    return round(min(limit, 1.0), 3) if takes > 1 else 1.0


def share_after_rest(pace: float) -> float:
    """Return a copy's share of its gesture's limit after rest."""
    return 1.0 if pace == 1 else _PACED_AFTER_REST


def dialled(limit: float, leniency: float) -> float:
    """Return a limit as its dial sets it: half at 0, which is strict, and 1.6 times at 1."""
    return limit * float(np.interp(leniency, [0, USUAL_LENIENCY, 1], [0.5, 1, 1.6]))
