"""Notices: all that a source has to say apart from samples."""

from dataclasses import dataclass

from harken_drivers.block import Block


@dataclass(frozen=True)
class Connected:
    """The connection is up, and samples can come."""


@dataclass(frozen=True)
class Fault:
    """The connection is down and will be tried again. `text` says why, and what to try."""

    text: str


@dataclass(frozen=True)
class Rejected:
    """So many messages were of no use. The connection goes on."""

    text: str
    messages: int = 1


@dataclass(frozen=True)
class Dropped:
    """So many of a stream's samples were lost on the way, or came too late."""

    stream: str
    samples: int


@dataclass(frozen=True)
class Ended:
    """A stream's recording is over, so nothing is gained by waiting for its next samples."""

    stream: str


Notice = Connected | Fault | Rejected | Dropped | Ended
Item = Block | Notice
