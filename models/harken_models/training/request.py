"""Turns what a user asks of training into a recipe."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta

from harken_models.base.recipe import Recipe
from harken_models.errors import ModelError
from harken_models.kinds import ALL_METHODS, SEGMENTERS, kind_for
from harken_models.methods import METHODS
from harken_models.methods.base import Method
from harken_models.model import Prior
from harken_models.segmenter import Segmenter
from harken_models.signal.channels import kind_of
from harken_models.stages.routines import LARGEST_BAG
from harken_models.stages.smoothing.vote import Vote

_T = TypeVar("_T")

_USUAL_VOTE = 5


class SharedSettings(msgspec.Struct, frozen=True, kw_only=True):
    """The settings that belong to neither the method nor the segmenter."""

    rate_hz: Annotated[float, Meta(ge=1, le=2000)] | None = None
    mirror_axis: Literal["x", "y", "z"] = "x"
    smoothing: Literal["vote", "markov"] | None = None
    look_ahead_s: Annotated[float, Meta(ge=0, le=60)] | None = None
    groups: Any = None
    discovery: Literal["novelty", "mixture", "off"] = "novelty"
    bag: Annotated[int, Meta(ge=0, le=LARGEST_BAG)] | None = None
    augment: Annotated[float, Meta(ge=0, le=4)] | None = None
    copies: Annotated[int, Meta(ge=1, le=20)] = 1
    fallback: bool = True
    priors: dict[str, Prior] = {}


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked of training, apart from the method and its segmenter."""

    labels: Sequence[str]
    channels: Sequence[str]
    channels_are_named: bool
    usual_hz: float
    vote: int | None
    mirror: bool
    settings: Mapping[str, Any]


def recipe_of(request: Request, method: str, segment: str | None) -> Recipe:
    """Find the parts by name, and hand each setting to the part that it belongs to."""
    named_method = _look_up("method", method, ALL_METHODS, also="auto")
    named_segmenter = _look_up("segmenter", segment or named_method.default_segmenter, SEGMENTERS)
    settings = request.settings
    for_segmenter = named_segmenter.implied(settings, request.vote) | dict(settings)
    kind = kind_for(named_segmenter.name, for_segmenter)
    method_type = kind.method_type(method)
    shared = _shared_settings(request, method_type, kind.segmenter)

    if not (channels := tuple(kind.channels_among(request.channels))):
        raise ModelError(
            f"a {kind.movement} is told from {' or '.join(kind.reads)}, but the recordings have "
            f"only {', '.join(request.channels)}"
        )
    if not request.channels_are_named:
        channels = _not_ignored(channels, method_type)
    rate_hz = shared.rate_hz or min(request.usual_hz, method_type.fastest_hz, kind.fastest_hz)
    for_method = kind.segmenter.method_hints.get(method, {}) | dict(settings)
    for_method |= {"mirror": True} if request.mirror else {}
    classifier = method_type(channels=channels, rate_hz=rate_hz)
    classifier.set_params(**_only(for_method, method_type.setting_types()))
    classifier.settings()
    for_segmenter = classifier.segmenter_hints() | for_segmenter
    vote = _vote(request.vote, shared.smoothing, method_type) if kind.is_smoothed else Vote(1)
    augment = method_type.default_augment if shared.augment is None else shared.augment
    return Recipe(
        labels=request.labels,
        channels=channels,
        rate_hz=rate_hz,
        kind=kind,
        segmenter=_checked(_only(for_segmenter, kind.segmenter.setting_names()), kind.segmenter),
        method=classifier,
        vote=vote,
        look_ahead_s=shared.look_ahead_s,
        mirror_axis=shared.mirror_axis if request.mirror else None,
        discovery=shared.discovery,
        bag=shared.bag,
        augment=augment or 0.0,
        copies=shared.copies,
        priors=shared.priors,
    )


def channels_for(method: str, channels: Sequence[str]) -> tuple[str, ...]:
    """Return those of some channels that a method reads when the user names none."""
    return _not_ignored(channels, METHODS[method]) if method in METHODS else tuple(channels)


def _not_ignored(channels: Sequence[str], method: type[Method[Any]]) -> tuple[str, ...]:
    return tuple(c for c in channels if kind_of(c) not in method.ignores) or tuple(channels)


def _shared_settings(
    request: Request, method: type[Method[Any]], segmenter: type[Segmenter]
) -> SharedSettings:
    """Make sure too that every other setting belongs to the method or the segmenter."""
    known = [*method.setting_types(), *segmenter.setting_names(), *SharedSettings.__struct_fields__]
    if strange := sorted(set(request.settings) - set(known)):
        if strange == ["any_orientation"]:
            raise ModelError(f"--any-orientation needs the method forest, not {method.name}")
        raise ModelError(
            f"{method.name} with {segmenter.name} has no setting {strange[0]}; "
            f"it has {', '.join(known)}"
        )
    shared = _checked(request.settings, SharedSettings)
    if strange := sorted(shared.priors.keys() - set(request.labels)):
        raise ModelError(f"priors has {strange[0]!r}, which is none of the labels")
    if shared.augment and method.default_augment is None:
        raise ModelError(f"augment needs the method forest or sax, not {method.name}")
    return shared


def _only(settings: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name in names}


def _look_up(what: str, name: str, table: Mapping[str, _T], also: str | None = None) -> _T:
    """Return a part by its name."""
    if name not in table:
        names = ", ".join(filter(None, [also, *table]))
        raise ModelError(f"there is no {what} {name}; choose from {names}")
    return table[name]


def _vote(over: int | None, smoothing: str | None, method: type[Method[Any]]) -> Vote | None:
    if over is not None and smoothing == "markov":
        raise ModelError("give either --vote or smoothing=markov")
    if over is None and smoothing != "markov":
        over = method.default_vote or (_USUAL_VOTE if smoothing else None)
    return None if over is None else _checked({"over": over}, Vote)


def _checked(settings: Mapping[str, Any], kind: type[_T]) -> _T:
    try:
        return msgspec.convert(dict(settings), kind)
    except msgspec.ValidationError as error:
        fault = str(error).replace("$.over", "--vote").replace("$.", "")
        raise ModelError(f"a setting is not valid: {fault}") from None
