"""The status of the whole daemon."""

import time
from typing import Any, Literal, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field

from harken import __version__
from harken.api.common import TheDaemon
from harken.api.models import ModelView
from harken.feed import Feed, SourceState
from harken.streams.view import StreamView

router = APIRouter(tags=["status"])


class SourceView(BaseModel):
    """A source's connection."""

    url: str = Field(description="Without its password.")
    state: SourceState
    error: str | None = Field(description="While it is retrying: what is wrong, and what to try.")
    connections: int = Field(description="How often it has connected.")
    rejected: int = Field(description="How many of its messages were of no use.")
    last_rejection: str | None
    warnings: list[str]
    device: dict[str, Any] = Field(description="What the device says of itself: battery, units.")

    @classmethod
    def of(cls, feed: Feed) -> Self:
        """Describe a source at work."""
        return cls(
            url=str(feed.source.url),
            state=feed.state,
            error=feed.error,
            connections=feed.connections,
            rejected=feed.rejected,
            last_rejection=feed.last_rejection,
            warnings=[text for text in feed.remarks.values() if text],
            device=feed.device,
        )


class HistoryView(BaseModel):
    """Whether events are being stored."""

    state: Literal["on", "off"]
    error: str | None
    last_id: int
    unstored: int = Field(description="How many events went out while history was off.")


class ClientsView(BaseModel):
    """The clients of the events' WebSocket."""

    connected: int
    closed_as_slow: int


class Status(BaseModel):
    """The daemon at this moment."""

    version: str
    uptime_s: float
    broker: str | None = Field(description="The built-in MQTT broker's URL.")
    history: HistoryView
    clients: ClientsView
    sources: list[SourceView]
    streams: list[StreamView]
    models: list[ModelView]


@router.get("/status")
async def get_status(daemon: TheDaemon) -> Status:
    """Describe the daemon, its sources, its streams and its models."""
    history = daemon.history
    return Status(
        version=__version__,
        uptime_s=round(time.monotonic() - daemon.started_s, 1),
        broker=daemon.broker.url if daemon.broker else None,
        history=HistoryView(
            state="off" if history.fault else "on",
            error=history.fault,
            last_id=history.last_id,
            unstored=history.unstored,
        ),
        clients=ClientsView(connected=len(daemon.hub), closed_as_slow=daemon.hub.closed_as_slow),
        sources=[SourceView.of(feed) for feed in daemon.feeds],
        streams=await daemon.streams.views(),
        models=ModelView.of_all(daemon.models),
    )
