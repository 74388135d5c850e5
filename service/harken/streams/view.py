"""A stream as the API shows it."""

from typing import Any, Self

from pydantic import BaseModel, Field

from harken.streams.settings import StreamSettings
from harken.streams.stream import State, Stream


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
    routines: dict[str, dict[str, Any]] = Field(description="The current one, by model.")
    warnings: list[str]
    settings: StreamSettings

    @classmethod
    def of(cls, stream: Stream) -> Self:
        """Describe a stream."""
        rate_hz = stream.rate_hz
        return cls(
            id=stream.id,
            state=stream.state,
            wearer=stream.wearer,
            channels=list(stream.channels),
            rate_hz=float(f"{rate_hz:.4g}") if rate_hz else None,
            samples=stream.samples,
            dropped=stream.dropped,
            models=stream.recognition.models,
            activities=stream.recognition.current["activity"],
            routines=stream.recognition.current["routine"],
            warnings=stream.warnings,
            settings=stream.settings,
        )
