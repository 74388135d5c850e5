"""Events as they leave harken: their fields, their text, and the filters that choose them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import msgspec

from harken.errors import UsageError

if TYPE_CHECKING:
    from harken_models.interface import Sighting

STORED_TYPES = ("gesture", "activity", "routine", "discovery", "stream")
TYPES = (*STORED_TYPES, "bout")

QUARTER_S = 900
"""In every time zone, a day begins at a multiple of this."""

Fields = dict[str, Any]
"""What an event says, but for its id."""


class NewEvent(NamedTuple):
    """An event that has no id yet, and who wore its stream when it was made.

    A stream can change hands before its events are stored or sent, so the wearer travels with each.
    It is no field: whoever may follow a stream is not thereby told who wears it.
    """

    wearer: str
    fields: Fields


def fields_of(event: msgspec.Struct, stream: str, model: str, traits: Sequence[str] = ()) -> Fields:
    """Return the fields of a recogniser's event, whose label has some traits."""
    fields = msgspec.to_builtins(event)
    if fields["type"] == "activity":
        fields.setdefault("steps", None)  # the struct leaves out what is at its default
        fields["traits"] = list(traits)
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


def json_of(number: int, fields: Fields) -> str:
    """Return an event as clients get it."""
    return msgspec.json.encode({"id": number, **fields}).decode()


class Numbered(NamedTuple):
    """An event with its id, written as JSON once for history and for all clients.

    The other members repeat what its listeners choose by, so that they need not decode it.
    """

    id: int
    type: str
    stream: str
    model: str | None
    start_s: float
    end_s: float
    json: str
    wearer: str
    label: str | None
    final: bool | None

    @classmethod
    def of(cls, number: int, event: NewEvent) -> Self:
        """Give an event its id."""
        wearer, fields = event
        is_instant = "time" in fields
        return cls(
            number,
            fields["type"],
            fields["stream"],
            fields.get("model"),
            fields["time" if is_instant else "start"],
            fields["time" if is_instant else "end"],
            json_of(number, fields),
            wearer,
            fields.get("label"),
            fields.get("final"),
        )


@dataclass(frozen=True)
class Filter:
    """The events that a client wants. An empty set, or None, lets all but bouts through."""

    streams: frozenset[str] = frozenset()
    types: frozenset[str] = frozenset()
    models: frozenset[str] = frozenset()
    wearer: str | None = None
    since_s: float | None = None
    until_s: float | None = None
    worn: frozenset[tuple[str, str]] = frozenset()
    """Pairs of a stream and the only wearer whose events of it pass."""
    without: frozenset[str] = frozenset()
    """The wearers whose events never pass."""

    def __post_init__(self) -> None:
        if strange := sorted(self.types - set(TYPES)):
            raise UsageError(f"there is no type {strange[0][:40]!r}; there are {', '.join(TYPES)}")

    def passes(self, event: Numbered) -> bool:
        """Whether the client wants an event."""
        return (
            (event.type in (self.types or STORED_TYPES))
            and self.sees(event)
            and (self.since_s is None or event.end_s >= self.since_s)
            and (self.until_s is None or event.start_s <= self.until_s)
        )

    def sees(self, event: Numbered) -> bool:
        """Whether an event is of the client's streams, models and wearer. Those make its bouts."""
        return (
            (not self.streams or event.stream in self.streams)
            and (not self.models or event.model in self.models)
            and (self.wearer is None or event.wearer == self.wearer)
            and (not self.worn or (event.stream, event.wearer) in self.worn)
            and event.wearer not in self.without
        )
