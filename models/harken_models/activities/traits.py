"""Learns the traits of an activity from its samples."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import scipy

from harken_models.model import Model
from harken_models.signal.arrays import Samples
from harken_models.signal.channels import kind_of
from harken_models.signal.sensors import ACCELEROMETERS
from harken_models.training_data.runs import Run
from harken_models.traits import Traits

_BLOCK_S = 2.0
_AT_REST = 1.2
"""In m/s^2. A wrist that types or eats strays less than this, and one that walks strays more."""

_STRIDES_S = 5.0
_MOST_BLOCKS = 100
_STEPPING = 0.4
"""A gait shows clear steps in this share of its blocks. Turns and landings blur the others."""

_SLOWEST_HZ, _FASTEST_HZ = 1.3, 3.4
_WEAKEST_STEPS = 0.8
"""In m/s^2."""


def traits_in(model: Model, runs: Sequence[Run], labels: Sequence[str]) -> dict[str, Traits]:
    """Return the traits of those of the runs' labels that have any."""
    kinds = [kind_of(channel) for channel in model.channels]
    columns = [column for column, kind in enumerate(kinds) if kind in ACCELEROMETERS][:3]
    if not columns:
        return {}
    spans = defaultdict(list)
    for span in (span for run in runs for span in run.spans()):
        spans[labels[span.target]].append(span.samples[:, columns])
    return {label: found for label, own in spans.items() if (found := _traits(own, model.rate_hz))}


def _traits(spans: list[Samples], rate_hz: float) -> Traits:
    length = round(_STRIDES_S * rate_hz)
    blocks = [s[end - length : end] for s in spans for end in range(length, len(s) + 1, length)]
    if blocks and rate_hz > 2 * _FASTEST_HZ:
        sample = blocks[:: len(blocks) // _MOST_BLOCKS + 1]
        if np.mean([_has_steps(block, rate_hz) for block in sample]) >= _STEPPING:
            return ("gait",)
    strengths = [
        _strength(block)
        for span in spans
        for block in np.array_split(span, max(round(len(span) / rate_hz / _BLOCK_S), 1))
    ]
    return ("rest",) if np.median(strengths) < _AT_REST else ()


def _has_steps(block: Samples, rate_hz: float) -> bool:
    """Whether the body bounces at a gait's pace, and the limb repeats itself once in two bounces.

    That left and right take turns is what tells steps from hops, claps and most exercises.
    """
    if _strength(block) < _WEAKEST_STEPS:
        return False
    size = np.linalg.norm(block, axis=1)
    hertz, power = scipy.signal.periodogram(size, rate_hz, "hann", nfft=8 * len(size))
    cadence_hz = hertz[np.argmax(power * ((hertz > _SLOWEST_HZ) & (hertz < _FASTEST_HZ)))]
    whole = power[hertz < 6].sum()
    bounce, slower = power[abs(hertz - cadence_hz) < 0.35].sum(), power[hertz < 1.15].sum()
    if bounce <= 0.25 * whole or slower > 0.3 * whole:
        return False
    step, stride = (_likeness(block, round(steps * rate_hz / cadence_hz)) for steps in (1, 2))
    return stride > max(step + 0.05, 0.25)


def _likeness(block: Samples, lag: int) -> float:
    """Return how well a movement correlates with itself so many samples later."""
    moved = block - block.mean(axis=0)
    early, late = moved[:-lag], moved[lag:]
    return float(np.vdot(early, late) / (np.linalg.norm(early) * np.linalg.norm(late) + 1e-9))


def _strength(block: Samples) -> float:
    return float(np.sqrt(block.var(axis=0).sum()))
