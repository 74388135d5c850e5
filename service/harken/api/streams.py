"""The routes that show streams and change their settings."""

import asyncio
from collections.abc import Iterable
from typing import Any, Literal, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field

from harken.api.common import TheDaemon
from harken.errors import UsageError
from harken.streams.settings import StreamSettings
from harken.streams.stream import State, Stream

router = APIRouter(prefix="/streams", tags=["streams"])


class StreamView(BaseModel):
    """A stream at this moment."""

    id: str
    state: State
    wearer: str
    channels: list[str]
    rate_hz: float | None = Field(description="Measured on the latest samples' own times.")
    samples: int = Field(description="How many have come since the daemon started.")
    dropped: int = Field(description="How many were lost on the way, or overrun in the ring.")
    models: list[str] = Field(description="The models that run on it.")
    activities: dict[str, dict[str, Any]] = Field(description="The current one, by model.")
    warnings: list[str]
    settings: StreamSettings

    @classmethod
    def of(cls, stream: Stream) -> Self:
        """Describe a stream."""
        rate_hz = stream.rate_hz
        return cls(
            id=stream.id,
            state=stream.state,
            wearer=stream.settings.wearer or stream.id,
            channels=list(stream.channels),
            rate_hz=float(f"{rate_hz:.4g}") if rate_hz else None,
            samples=stream.samples,
            dropped=stream.dropped,
            models=stream.recognition.models,
            activities=stream.recognition.activities,
            warnings=stream.warnings,
            settings=stream.settings,
        )

    @classmethod
    async def of_all(cls, streams: Iterable[Stream]) -> list[Self]:
        """Describe many streams, without holding up their samples."""
        views = []
        for stream in streams:
            views.append(cls.of(stream))
            if len(views) % 20 == 0:
                await asyncio.sleep(0)
        return views


class StreamList(BaseModel):
    """The streams, in the order in which they were first heard."""

    streams: list[StreamView]


@router.get("")
async def list_streams(daemon: TheDaemon) -> StreamList:
    """List the streams that have been heard since the daemon started."""
    return StreamList(streams=await StreamView.of_all(daemon.streams))


@router.get("/{stream}")
async def get_stream(stream: str, daemon: TheDaemon) -> StreamView:
    """Describe one stream."""
    return StreamView.of(daemon.streams[stream])


@router.patch("/{stream}")
async def change_stream(stream: str, change: StreamSettings, daemon: TheDaemon) -> StreamView:
    """Change the settings that the body names. They outlast a restart."""
    daemon.streams.change_settings(stream, change)
    return StreamView.of(daemon.streams[stream])


class Vibration(BaseModel):
    """How long to buzz."""

    length: Literal["short", "medium", "long"] = "short"


@router.post("/{stream}/vibrate", status_code=204)
async def vibrate(stream: str, daemon: TheDaemon, vibration: Vibration | None = None) -> None:
    """Make the stream's device buzz, if it can."""
    source = daemon.streams[stream].source
    if source is None:
        raise UsageError(f"{stream} has no device that can vibrate")
    await source.vibrate((vibration or Vibration()).length)
