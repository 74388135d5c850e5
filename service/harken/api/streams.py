"""The routes that show streams and change their settings."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from harken.api.access import allow
from harken.api.common import TheDaemon, api_router
from harken.api.sight import TheSight
from harken.errors import NotFoundError
from harken.streams.settings import StreamSettings
from harken.streams.view import StreamView

router = api_router("streams", prefix="/streams")


class StreamList(BaseModel):
    """The streams, in the order in which they were first heard."""

    streams: list[StreamView] = Field(
        description="The streams, in the order in which they were first heard."
    )


@router.get("")
@allow("read", by_wearer=True)
async def list_streams(daemon: TheDaemon, sight: TheSight) -> StreamList:
    """List the streams that have been heard in the last hour."""
    return StreamList(streams=sight.among(await daemon.streams.views()))


@router.get("/{stream}")
@allow("read", by_wearer=True, by_stream=True, by_phone=True)
async def get_stream(stream: str, daemon: TheDaemon) -> StreamView:
    """Describe one stream."""
    return await daemon.streams.view(stream)


@router.patch("/{stream}")
@allow("manage")
async def change_stream(stream: str, change: StreamSettings, daemon: TheDaemon) -> StreamView:
    """Change the settings that the body names, even before it is heard. They outlast a restart."""
    await daemon.change_stream(stream, change)
    try:
        return await daemon.streams.view(stream)
    except NotFoundError:
        return StreamView.unheard(stream, daemon.stream_store.get(stream))


class Explanation(BaseModel):
    """Why each model gave a stream's last segment its label, which may differ from its set's.

    A model has none until its first segment, also after it is taught or its dial is turned. The
    curves of `match` are in their channel's unit, and those of SAX are normalised.
    """

    models: dict[str, dict[str, Any]] = Field(
        description="By model. For SAX and `match`: the movement's `label`, its `end` in Unix "
        "time, its `word`, the `template`, the `distances`, and `curves`, which has for each name "
        "in `word` a `movement` and a `template` of one length and scale. Else `probabilities`."
    )


@router.get("/{stream}/explanation")
@allow("read", by_wearer=True, by_stream=True)
async def explain(stream: str, daemon: TheDaemon) -> Explanation:
    """Explain a stream's last label."""
    return Explanation(models=await daemon.streams.ask_models(stream, "explain"))


class Nearness(BaseModel):
    """How nearly a stream's present movement matches each label. Asking changes no event.

    For gestures it is the best match of the last second, with 0.5 at the limit that the dial sets.
    Otherwise it is the latest segment's, before smoothing, and fades once the next is overdue.
    """

    models: dict[str, dict[str, float]] = Field(
        description="By running model and label, from 0 to 1. From 0.5 on, the movement is "
        "recognised, or would be."
    )


@router.get("/{stream}/nearness")
@allow("read", by_wearer=True, by_stream=True)
async def get_nearness(stream: str, daemon: TheDaemon) -> Nearness:
    """Say how nearly the present movement matches each label. It is cheap enough to poll."""
    return Nearness(models=await daemon.streams.ask_models(stream, "nearness"))


class Vibration(BaseModel):
    """How long to buzz."""

    length: Literal["short", "medium", "long"] = Field(
        default="short", description="How long the buzz lasts."
    )


@router.post("/{stream}/vibrate", status_code=204)
@allow("manage", by_wearer=True, by_stream=True)
async def vibrate(stream: str, daemon: TheDaemon, vibration: Vibration | None = None) -> None:
    """Make the stream's device buzz, if it can."""
    await daemon.streams.vibrate(stream, (vibration or Vibration()).length)
