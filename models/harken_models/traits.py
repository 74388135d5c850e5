"""A label's traits: what the rest of harken needs to know of it, whatever its spelling."""

import enum
import functools
import re
from collections.abc import Collection
from typing import Annotated, Literal

import msgspec

from harken_models.events import UNKNOWN

Trait = Literal["catch_all", "general", "rest", "gait", "not_worn", "pose"]
"""`catch_all` says only how much someone moves, and `general` stands for any exercise. `rest` is
no exertion, `gait` is made of steps, and `not_worn` is said of a device that was put down. A
`pose` is a shape of the hand, which goes on beside whatever else its wearer does."""

Traits = tuple[Trait, ...]

NOT_WORN = "not_worn"
"""The label that a model which detects wear adds to those that it learnt."""

_BY_SPELLING: dict[str, Traits] = {
    NOT_WORN: ("not_worn", "rest"),
    "stationary": ("catch_all", "rest"),
    "active": ("catch_all",),
    "exercise": ("general",),
    "walking|running|jogging|stairs": ("gait",),
    "sitting|standing|lying|typing|writing|drinking|brushing_teeth|eating.*": ("rest",),
}


class Specificity(enum.IntEnum):
    """How much a label says of a movement."""

    NOTHING = 0
    CATCH_ALL = 1
    GENERAL = 2
    NAME = 3


class Cadences(msgspec.Struct, frozen=True):
    """The steps a second that one gait can have."""

    slowest_hz: Annotated[float, msgspec.Meta(ge=0.2, le=6)]
    fastest_hz: Annotated[float, msgspec.Meta(ge=0.2, le=6)]

    def __post_init__(self) -> None:
        if self.slowest_hz >= self.fastest_hz:
            raise ValueError("slowest_hz must be less than fastest_hz")


def specificity_of(label: str, traits: Collection[str]) -> Specificity:
    """Return how much a label with some traits says."""
    if label == UNKNOWN:
        return Specificity.NOTHING
    if "catch_all" in traits:
        return Specificity.CATCH_ALL
    return Specificity.GENERAL if "general" in traits else Specificity.NAME


@functools.lru_cache
def traits_by_spelling(label: str) -> Traits:
    """Return the traits of a label in a model, or an event, that was stored before it had any."""
    return next((own for names, own in _BY_SPELLING.items() if re.fullmatch(names, label)), ())
