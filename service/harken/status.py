"""The parts of the status that the daemon's own parts report."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, Field

LinkState = Literal["connecting", "connected", "retrying", "finished"]


@dataclass
class Tally:
    """The samples that a process has taken and lost, and its streams by their state."""

    samples: int = 0
    dropped: int = 0
    streams: Counter[str] = field(default_factory=Counter)


class SourceView(BaseModel):
    """A source's connection."""

    id: str | None = Field(description="Null unless it was added through the API.")
    url: str = Field(description="Without its password.")
    state: LinkState
    error: str | None = Field(description="While it is retrying: what is wrong, and what to try.")
    connections: int = Field(description="How often it has connected.")
    rejected: int = Field(description="How many of its messages were of no use, or were shed.")
    last_rejection: str | None
    warnings: list[str]
    device: dict[str, Any] = Field(description="What the device says of itself: battery, units.")


class OutputView(BaseModel):
    """An output's connection."""

    url: str = Field(description="Without its password, and a webhook's without its path.")
    state: LinkState
    error: str | None
    dropped: int = Field(description="How many events it missed while it was away or behind.")
    waiting: int = Field(default=0, description="How many events wait for a webhook.")


class HistoryView(BaseModel):
    """Whether events are being stored."""

    state: Literal["on", "off", "unreachable"] = Field(
        description="While it is off, events still go out. A cluster's can only be unreachable."
    )
    error: str | None
    last_id: int
    unstored: int = Field(description="How many events went out while history was off.")


class RefusalView(BaseModel):
    """Someone who was turned away, once or many times for one reason."""

    protocol: Literal["http", "mqtt"]
    address: str
    token: str | None = Field(description="The name of the token that it gave, where known.")
    reason: str
    remedy: str = Field(description="The way out.")
    count: int
    first: float = Field(description="Unix time.")
    last: float = Field(description="Unix time.")
    node: str = Field(description="The process that turned it away.")


class NodeView(BaseModel):
    """One process."""

    name: str
    roles: list[str]
    version: str
    sources: list[SourceView]
    warnings: list[str]
    refusals: list[RefusalView] = []


class PartitionView(BaseModel):
    """A share of the streams, which one worker has at a time."""

    number: int
    worker: str | None = Field(description="Null while it changes hands.")
    streams: int
    lag: int = Field(description="How many of its messages wait.")


class ClusterView(BaseModel):
    """The nodes, and who has which streams."""

    nodes: list[NodeView]
    partitions: list[PartitionView]
