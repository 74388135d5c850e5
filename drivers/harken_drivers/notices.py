"""Notices: all that a source has to say apart from samples."""

from dataclasses import dataclass
from typing import Any

from harken_drivers.block import Block
from harken_drivers.units import Units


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


@dataclass(frozen=True)
class Remark:
    """A warning about a stream or, with None, the source. It replaces the last on its `topic`.

    With no `text` it withdraws that warning.
    """

    stream: str | None
    topic: str
    text: str | None


@dataclass(frozen=True)
class SignAssumed:
    """The payloads cannot say which sign a stream's acceleration has, so this one is assumed."""

    stream: str
    sign: str
    reason: str


@dataclass(frozen=True)
class UnitsAssumed:
    """The payloads do not fix their units, so from here on a stream is read in these."""

    stream: str
    units: Units


@dataclass(frozen=True)
class Details:
    """Facts about the device, such as its battery's level. They add to those told before."""

    facts: dict[str, Any]


@dataclass(frozen=True)
class DeviceGesture:
    """A gesture that the device recognised by itself, at a Unix time."""

    stream: str
    device: str
    label: str
    time_s: float


Notice = (
    Connected
    | Fault
    | Rejected
    | Dropped
    | Ended
    | Remark
    | SignAssumed
    | UnitsAssumed
    | Details
    | DeviceGesture
)
Item = Block | Notice
