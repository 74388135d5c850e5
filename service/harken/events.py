"""Events as they leave harken: their fields, their text, and the filters that choose them."""

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import msgspec

from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_models.events import Sighting

TYPES = ("gesture", "activity", "routine", "discovery", "stream")

Fields = dict[str, Any]
"""An event that has no id yet."""


def fields_of(event: msgspec.Struct, stream: str, model: str) -> Fields:
    """Return the fields of a recogniser's event."""
    fields = msgspec.to_builtins(event)
    if fields["type"] == "activity":
        fields.setdefault("steps", None)  # the struct leaves out what is at its default
    return {"type": fields.pop("type"), "stream": stream, "model": model, **fields}


def discovery_fields(sighting: "Sighting", stream: str, model: str) -> Fields:
    """Return the event that announces a discovery. The same samples give it the same id."""
    digest = hashlib.sha256(f"{stream} {model} {sighting.start}".encode(errors="replace"))
    return {
        "type": "discovery",
        "stream": stream,
        "model": model,
        "label": sighting.label,
        "confidence": sighting.confidence,
        "start": sighting.start,
        "end": sighting.end,
        "discovery": digest.hexdigest()[:12],
    }


class Numbered(NamedTuple):
    """An event with its id, written as JSON once for history and for all clients."""

    id: int
    type: str
    stream: str
    model: str | None
    start_s: float
    end_s: float
    json: str

    @classmethod
    def of(cls, number: int, fields: Fields) -> Self:
        """Give an event its id."""
        span = (fields["time"],) * 2 if "time" in fields else (fields["start"], fields["end"])
        text = msgspec.json.encode({"id": number, **fields}).decode()
        return cls(number, fields["type"], fields["stream"], fields.get("model"), *span, text)


@dataclass(frozen=True)
class Filter:
    """The streams, types and models that a client wants. An empty set lets all through."""

    streams: frozenset[str] = frozenset()
    types: frozenset[str] = frozenset()
    models: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if strange := sorted(self.types - set(TYPES)):
            raise UsageError(f"there is no type {strange[0][:40]!r}; there are {', '.join(TYPES)}")

    def passes(self, event: Numbered) -> bool:
        """Whether the client wants an event."""
        return (
            (not self.streams or event.stream in self.streams)
            and (not self.types or event.type in self.types)
            and (not self.models or event.model in self.models)
        )
