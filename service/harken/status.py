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
    far_off_s: list[float] = field(default_factory=list)
    """How far ahead each live stream is whose clock is far off."""


class SourceView(BaseModel):
    """A source's connection."""

    id: str | None = Field(
        description="The id by which to remove it; null unless it was added through the API."
    )
    url: str = Field(description="Where the samples come from, without a password.")
    state: LinkState = Field(description="How the connection stands.")
    error: str | None = Field(description="While it is retrying: what is wrong, and what to try.")
    connections: int = Field(description="How often it has connected.")
    rejected: int = Field(description="How many of its messages were of no use, or were shed.")
    last_rejection: str | None = Field(
        description="What was wrong with the last message that was rejected."
    )
    last_rejected: float | None = Field(default=None, description="When that was, in Unix time.")
    warnings: list[str]
    device: dict[str, Any] = Field(description="What the device says of itself: battery, units.")


class OutputView(BaseModel):
    """An output's connection."""

    url: str = Field(description="Where events go, without a password or a webhook's path.")
    state: LinkState = Field(description="How the connection stands.")
    error: str | None = Field(description="While it is retrying: what is wrong.")
    dropped: int = Field(description="How many events it missed while it was away or behind.")
    waiting: int = Field(default=0, description="How many events wait for a webhook.")


class HistoryView(BaseModel):
    """Whether events are being stored."""

    state: Literal["on", "off", "unreachable"] = Field(
        description="While it is off, events still go out. A cluster's can only be unreachable."
    )
    error: str | None = Field(description="Why events are not being stored; null while they are.")
    last_id: int = Field(description="The id of the newest event.")
    unstored: int = Field(description="How many events went out while history was off.")


class RefusalView(BaseModel):
    """Someone who was turned away, once or many times for one reason."""

    protocol: Literal["http", "mqtt"] = Field(description="How it tried to get in.")
    address: str = Field(description="The network address that it came from.")
    token: str | None = Field(description="The name of the token that it gave, where known.")
    reason: str = Field(description="Why it was turned away.")
    remedy: str = Field(description="What would let it in.")
    count: int = Field(description="How many times it was turned away.")
    first: float = Field(description="When that first happened, in Unix time.")
    last: float = Field(description="When that last happened, in Unix time.")
    node: str = Field(description="The process that turned it away.")


class NodeView(BaseModel):
    """One process."""

    name: str = Field(description="The node's name.")
    roles: list[str] = Field(description="The parts of the work that it does.")
    version: str = Field(description="The release of harken that it runs.")
    sources: list[SourceView] = Field(description="The sources that it reads.")
    warnings: list[str]
    refusals: list[RefusalView] = Field(default=[], description="Whom it has lately turned away.")


class PartitionView(BaseModel):
    """A share of the streams, which one worker has at a time."""

    number: int = Field(description="The partition's number.")
    worker: str | None = Field(description="The node that has it; null while it changes hands.")
    streams: int = Field(description="How many streams it holds.")
    lag: int = Field(description="How many of its messages wait.")


class ClusterView(BaseModel):
    """The nodes, and who has which streams."""

    nodes: list[NodeView] = Field(description="The processes that make up the cluster.")
    partitions: list[PartitionView] = Field(
        description="The shares into which the streams are divided."
    )
