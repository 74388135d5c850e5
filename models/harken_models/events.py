"""What the recogniser reports."""

from typing import Any

import msgspec

from harken_models.arrays import Samples

UNKNOWN = "unknown"
"""The one reserved label: movement that the model does not know."""


class Gesture(msgspec.Struct, frozen=True, omit_defaults=True, tag="gesture"):
    """Something done once. `why` is there if the recogniser was asked to explain.

    A repetition of a set has `range_deg`, how far the limb turned, if there is a gyroscope.
    """

    label: str
    confidence: float
    start: float
    end: float
    group: str | None = None
    why: dict[str, Any] | None = None
    range_deg: float | None = None


class Lasting(msgspec.Struct, frozen=True, omit_defaults=True):
    """Something that lasts, as far as it is known. `count` is its repetitions, if it has any."""

    label: str
    confidence: float
    start: float
    end: float
    count: int | None
    final: bool
    group: str | None = None


class Activity(Lasting, frozen=True, tag="activity"):
    """A run of gestures or windows that have one label after smoothing.

    `steps` are those so far, if it is a gait whose steps the model counts. A set has `tempo_s`,
    the seconds from one repetition to the next, and `range_deg`, the median of theirs.
    """

    steps: int | None = None
    tempo_s: float | None = None
    range_deg: float | None = None


class Routine(Lasting, frozen=True, tag="routine"):
    """Something made of several activities or gestures."""


class Excerpt(msgspec.Struct, frozen=True):
    """Unbroken samples of a model's channels, at its rate."""

    start_s: float
    samples: Samples


class Sighting(msgspec.Struct, frozen=True):
    """A movement that no label fits was repeated. Its `signature` tells it from other such."""

    start: float
    end: float
    confidence: float
    signature: Samples
    excerpts: list[Excerpt]
    label: str = UNKNOWN


Event = Gesture | Lasting | Sighting
