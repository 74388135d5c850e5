"""What the recogniser reports."""

from typing import Any

import msgspec

UNKNOWN = "unknown"
"""The one reserved label: movement that the model does not know."""


class Gesture(msgspec.Struct, frozen=True, omit_defaults=True, tag="gesture"):
    """Something done once. `why` is there if the recogniser was asked to explain."""

    label: str
    confidence: float
    start: float
    end: float
    group: str | None = None
    why: dict[str, Any] | None = None


class Activity(msgspec.Struct, frozen=True, omit_defaults=True, tag="activity"):
    """Something that lasts, as far as it is known. `count` is its repetitions, if it has any."""

    label: str
    confidence: float
    start: float
    end: float
    count: int | None
    final: bool
    group: str | None = None


Event = Gesture | Activity
