"""The table of the kinds of model."""

from collections.abc import Mapping, Sequence
from typing import Any

from harken_models.activities.kind import ActivityKind
from harken_models.base.kind import Kind
from harken_models.classic.bursts import BurstKind
from harken_models.classic.cycles import CycleKind
from harken_models.classic.spots import SpotKind
from harken_models.gestures.kind import GestureKind
from harken_models.methods import METHODS
from harken_models.poses.kind import PoseKind
from harken_models.segmenter import Segmenter
from harken_models.sets.kind import SetKind
from harken_models.signal.channels import kind_of
from harken_models.signal.sensors import MOTION

KINDS: tuple[Kind, ...] = (
    ActivityKind(),
    SetKind(),
    CycleKind(),
    BurstKind(),
    SpotKind(),
    GestureKind(),
    PoseKind(),
)

SEGMENTERS: dict[str, type[Segmenter]] = {kind.segmenter.name: kind.segmenter for kind in KINDS}
"""By the names that flags and model files use. Two kinds share `cycle`, and all its settings."""

ALL_METHODS = METHODS | {kind.own_method.name: kind.own_method for kind in KINDS if kind.own_method}


def kind_made_for(channels: Sequence[str]) -> Kind | None:
    """Return the kind that is made for some of these channels, unless others show motion."""
    if any(kind_of(channel) in MOTION for channel in channels):
        return None
    return next((kind for kind in KINDS if kind.reads and kind.channels_among(channels)), None)


def kind_for(segmenter: str, settings: Mapping[str, Any]) -> Kind:
    """Return the kind that a segmenter's name and its settings stand for."""
    named = (kind for kind in KINDS if kind.segmenter.name == segmenter)
    return next(kind for kind in named if kind.segmenter.claims(settings))
