"""What a user can ask of teaching."""

from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    StringConstraints,
    model_validator,
)

from harken.storage.model_store import NAME
from harken.streams.settings import Name
from harken_models.interface import UNKNOWN, Movement

LONGEST_TAKE_S = 600


def _not_reserved(label: str) -> str:
    if label == UNKNOWN:
        raise ValueError(f"`{UNKNOWN}` is reserved for movement that has no label")
    return label


Label = Annotated[Name, AfterValidator(_not_reserved)]
ModelName = Annotated[str, StringConstraints(pattern=f"^{NAME}$")]


class _Order(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    everyone: bool = Field(
        default=False, description="Change the model of all wearers, not of this one alone."
    )


class TakeOrder(_Order):
    """Record a take from a live stream, or label samples that it has sent."""

    stream: Name
    label: Label = Field(description="What the movement is to be called.")
    routine: Label | None = None
    seconds: float = Field(default=30, gt=0, le=LONGEST_TAKE_S, description="How long to record.")
    last_s: float | None = Field(
        default=None, gt=0, le=60, description="Record nothing, but label so many past seconds."
    )
    since: FiniteFloat | None = Field(
        default=None, description="Record nothing, but label the kept samples from this Unix time."
    )
    until: FiniteFloat | None = Field(default=None, description="The end of those kept samples.")
    model: ModelName | None = Field(
        default=None, description="By default a running model that suits the take, or a new one."
    )
    train: bool = Field(default=False, description="Train the model once the take is kept.")
    kind: Movement | None = Field(
        default=None, description="The kind of movement; by default, guessed from the samples."
    )

    @model_validator(mode="after")
    def _is_one_span(self) -> Self:
        if self.since is None and self.until is None:
            return self
        if self.since is None or self.until is None or self.last_s:
            raise ValueError("give both since and until, and then no last_s")
        if not 0 < self.until - self.since <= LONGEST_TAKE_S:
            raise ValueError(f"until must follow since, by at most {LONGEST_TAKE_S} s")
        return self


class PosesOrder(_Order):
    """Cue some poses in turn, record a take of each, and train."""

    stream: Name = Field(description="The stream of EMG, or its armband's, or its wearer.")
    labels: list[Label] | None = Field(
        default=None,
        min_length=1,
        max_length=50,
        description="The poses to add. By default all that the model knows, and then the new takes "
        "replace the earlier ones, which mends a band that was put on differently.",
    )
    seconds: float = Field(default=5, ge=1, le=30, description="How long each is held.")
    model: ModelName | None = Field(
        default=None, description="By default the running model of poses, or a new one."
    )
    train: bool = Field(default=True, description="Train the model once the takes are kept.")


class CounterExampleOrder(_Order):
    """Say "that was not it" of a gesture of the last minute, so that it is not heard again."""

    stream: Name
    event: int | None = Field(
        default=None,
        ge=1,
        lt=2**63,
        description="The id of the gesture's event; by default, the stream's latest gesture.",
    )


class DialChange(BaseModel):
    """Whether a model runs, and how readily some of its gestures match."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    leniency: dict[Label, Annotated[float, Field(ge=0, le=1)]] = Field(
        default={},
        max_length=1000,
        description="By label, from 0, which is strict, to 1. At first it is 0.5.",
    )
    enabled: bool | None = Field(default=None, description="Switch it on or off.")


class Naming(_Order):
    """Name a discovery, collect more of it, and train."""

    label: Label = Field(description="What the movement is to be called.")
    routine: Label | None = None
    seconds: float = Field(
        default=60,
        ge=0,
        le=LONGEST_TAKE_S,
        description="How many seconds of the movement to collect before training.",
    )


class TrainingOptions(BaseModel):
    """As for `harken train`. They apply only to a model that is made from takes alone."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    method: Name | None = Field(
        default=None, description="How to classify, such as `forest` or `sax`; by default, `auto`."
    )
    segment: Name | None = Field(
        default=None,
        description="How to cut segments: `window`, `cycle`, `match`, `burst` or `spot`.",
    )
    channels: list[Name] | None = Field(
        default=None, max_length=256, description="Use these channels, sensors or units alone."
    )
    vote: int | None = Field(
        default=None, ge=1, le=999, description="Smooth by the majority over so many segments."
    )
    reject: float | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="The share of known movement that may be called `unknown`.",
    )
    mirror: bool | None = Field(default=None, description="Make it suit either wrist.")
    any_orientation: bool | None = Field(
        default=None, description="Make it suit a device worn any way up."
    )
    settings: dict[str, Any] | None = Field(
        default=None, description="Settings of the method or the segmenter, by name."
    )


class TrainingOrder(_Order):
    """Add takes to a model, or make a new one of them."""

    model: ModelName = Field(description="A loaded or a ready model, or a new name.")
    wearer: Name | None = Field(default=None, description="Whose takes, and whose model.")
    takes: list[Name] | None = Field(
        default=None,
        max_length=1000,
        description="The ids of the takes to use; by default, the enabled ones for the model.",
    )
    options: TrainingOptions | None = Field(
        default=None, description="How to train a model that is made from takes alone."
    )
