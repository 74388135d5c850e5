"""The events' schemas. They only describe: events are written by msgspec, which is faster."""

from typing import Literal

from pydantic import BaseModel, Field

from harken.api.openapi.walk import Json
from harken.bouts.settling import Bout
from harken.streams.stream import State


class _Event(BaseModel):
    id: int = Field(description="It rises, and is never used twice. Give it as `after` to resume.")
    type: str
    stream: str = Field(description="The id of the stream that it is about.")


class _Recognised(_Event):
    model: str
    label: str = Field(description="The name of the movement; `unknown` if the model has none.")
    confidence: float = Field(description="How sure the model is, from 0 to 1.")
    start: float
    end: float


class _Named(_Recognised):
    group: str = Field(default="", description="The label's group, if it is in one.")


class _Lasting(_Named):
    count: int | None = Field(description="Its repetitions so far; null if none are counted.")
    final: bool = Field(description="True in its last event, which is the verdict.")


class GestureEvent(_Named):
    """Something done once: a single gesture, or one repetition of a set. It is sent at once."""

    type: Literal["gesture"] = Field(description="Which kind of event this is.")
    range_deg: float = Field(
        default=0, description="A repetition's range of motion, with a gyroscope; at most 180."
    )


class ActivityEvent(_Lasting):
    """Something that lasts, such as a walk or a set. All its events have the same `start`.

    It is sent when it begins, when its `count` changes, at least every 10 s, and when it ends.
    """

    type: Literal["activity"] = Field(description="Which kind of event this is.")
    steps: int | None = Field(
        default=None,
        description="The steps so far in `walking` or `running` of `everyday`; otherwise null.",
    )
    traits: list[str] = Field(
        default=[], description="The label's traits, such as `rest`. Older releases stored none."
    )
    tempo_s: float = Field(
        default=0, description="In a set: the time from one repetition to the next."
    )
    range_deg: float = Field(
        default=0,
        description="In a set: the median range of motion, with a gyroscope; at most 180.",
    )


class RoutineEvent(_Lasting):
    """Something made of several activities or gestures. It is sent as an activity is."""

    type: Literal["routine"] = Field(description="Which kind of event this is.")


class DiscoveryEvent(_Recognised):
    """A repeated movement that no label fits. It is sent once, when the movement is first found."""

    type: Literal["discovery"] = Field(description="Which kind of event this is.")
    discovery: str = Field(description="The id of the `Discovery`, by which it can be named.")


class StreamEvent(_Event):
    """A stream has begun to send, has fallen silent, or has gone."""

    type: Literal["stream"] = Field(description="Which kind of event this is.")
    state: State = Field(
        description="It is `live` while samples come, `silent` after about 5 s without any, and "
        "`gone` after 10 minutes."
    )
    time: float = Field(description="When its state changed, in Unix time.")


class BoutEvent(Bout):
    """What a wearer does, settled from all the streams and models that the client may see.

    It is sent only to a client that names its type, and is not stored. It replaces whatever was
    sent before for its time.
    """

    id: int = Field(description="That of the newest event that it was settled from.")
    type: Literal["bout"] = Field(description="Which kind of event this is.")
    wearer: str


MODELS: dict[str, type[BaseModel]] = {
    "gesture": GestureEvent,
    "activity": ActivityEvent,
    "routine": RoutineEvent,
    "discovery": DiscoveryEvent,
    "stream": StreamEvent,
    "bout": BoutEvent,
}


def schemas() -> dict[str, Json]:
    """Return each event's schema, by its name."""
    found = {model.__name__: model.model_json_schema() for model in MODELS.values()}
    for schema in found.values():
        for field in schema["properties"].values():
            field.pop("default", None)  # it only marks a field that an event may lack
    return found
