"""Decides whether one model's sighting is still news, given what the models beside it say."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from harken_models.events import Sighting
from harken_models.signal.arrays import Samples
from harken_models.signal.channels import kind_of
from harken_models.signal.sensors import ACCELEROMETERS
from harken_models.traits import Specificity, Traits, specificity_of

_NAMED_SHARE = 1 / 3
"""Less than half, since the other model may name the last seconds only later."""

_AROUND_GESTURE_S = 1.5
"""The way into a gesture, and the pause after it, belong to it."""

_REPEATING, _FAINT = 0.5, 1.0
"""Beside catch-all labels a movement must repeat so closely, and stray so far in m/s^2."""


class Named(NamedTuple):
    """A time during which a model gave a movement a label."""

    model: str
    label: str
    start_s: float
    end_s: float

    @classmethod
    def of_gesture(cls, model: str, label: str, start_s: float, end_s: float) -> "Named":
        """Return the time that a single gesture accounts for."""
        return cls(model, label, start_s - _AROUND_GESTURE_S, end_s + _AROUND_GESTURE_S)


def is_a_name(label: str, traits: Collection[str]) -> bool:
    """Whether a label says which movement it is. A new exercise gets the vaguer labels too."""
    return specificity_of(label, traits) == Specificity.NAME


def covers_all_of_life(traits: Mapping[str, Traits]) -> bool:
    """Whether a model has a catch-all label for rest and one for exertion, as `everyday` has."""
    return {"rest" in own for own in traits.values() if "catch_all" in own} == {True, False}


def share_within(times: np.ndarray, spans: Iterable[tuple[float, float]]) -> float:
    """Return the share of some times that lie in any of some spans."""
    within = np.zeros(len(times), bool)
    for start_s, end_s in spans:
        within |= (start_s <= times) & (times < end_s)
    return float(within.mean())


def times_of(sighting: Sighting, rate_hz: float) -> np.ndarray:
    """Return the times of a sighting's samples."""
    return np.concatenate(
        [each.start_s + np.arange(len(each.samples)) / rate_hz for each in sighting.excerpts]
    )


def is_named(times: np.ndarray, named: Iterable[Named]) -> bool:
    """Whether enough of a movement, given by its samples' times, has a name."""
    return share_within(times, ((n.start_s, n.end_s) for n in named)) >= _NAMED_SHARE


def stands_out(sighting: Sighting, channels: Sequence[str]) -> bool:
    """Whether a sighting is more than housework, a bumpy road or fidgeting."""
    if len(sighting.excerpts) > 1:
        return True  # single gestures, which were alike
    columns = [n for n, name in enumerate(channels) if kind_of(name) in ACCELEROMETERS]
    samples = sighting.excerpts[0].samples[:, columns or slice(None)]
    is_faint = bool(columns) and samples.var(axis=0).sum() < _FAINT**2
    return not is_faint and repetition_of(samples) >= _REPEATING


_LONGEST_SHARE = 0.45
"""A period must fit into the samples more than twice."""


def repetition_of(samples: Samples) -> float:
    """Return the highest correlation of some samples with themselves a period later, up to 1."""
    trend = np.vander(np.linspace(0, 1, len(samples)), 2)
    moving = samples - trend @ np.linalg.lstsq(trend, samples.astype(np.float64))[0]
    count, lags = len(moving), np.arange(int(_LONGEST_SHARE * len(moving)))
    power = np.square(np.abs(np.fft.rfft(moving, 2 * count, axis=0))).sum(axis=1)
    energies = np.append(0, np.square(moving).sum(axis=1).cumsum())
    early, late = energies[count - lags], energies[-1] - energies[lags]
    # Over the mean of the two energies, so that one jolt is not like a faint echo of itself.
    alike = np.fft.irfft(power)[lags] / ((early + late) / 2 + 1e-9)
    # Until it has once been unlike itself, a movement is only slow.
    return float(alike[np.minimum.accumulate(alike) < 0].max(initial=0))
