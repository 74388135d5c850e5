"""What a make of Bluetooth sensor is. It does no I/O: it asks the link for what it needs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Generator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from harken_drivers.lines.printout import LineOptions
from harken_drivers.notices import Item, Remark
from harken_drivers.units import UnitsOf, none_set

BATTERY_SERVICE = "0000180f-0000-1000-8000-00805f9b34fb"
BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"


class Read(NamedTuple):
    """Read a characteristic. The result is its value."""

    characteristic: str


class Write(NamedTuple):
    """Write to a characteristic, with a response if it can give one."""

    characteristic: str
    data: bytes


class Subscribe(NamedTuple):
    """Have a characteristic's notifications or indications given to `Make.push`."""

    characteristic: str


class Answer(NamedTuple):
    """Wait for a notification that `fits`, since the last `Write` or `Answer`. It is the result."""

    characteristic: str
    fits: Callable[[bytes], bool]
    patience_s: float = 5.0


class Pause(NamedTuple):
    """Give the sensor time between two commands."""

    seconds: float


Request = Read | Write | Subscribe | Answer | Pause
Steps = Generator[Request, bytes, None]
"""Each request is sent its result. One that fails raises `SourceError` where it was yielded."""


class BleOptions(LineOptions, frozen=True, kw_only=True):
    """`adapter` is such as hci1. `bus` is the socket of a simulator's private D-Bus."""

    adapter: str | None = None
    bus: str | None = None
    emg: bool = False
    poses: bool = False


@dataclass(frozen=True)
class Setup:
    """What a make is told of one connection. `characteristics` has the properties of each."""

    stream: str
    options: BleOptions = field(default_factory=BleOptions)
    characteristics: Mapping[str, Collection[str]] = field(default_factory=dict)
    units_of: UnitsOf = none_set
    changed: dict[str, int] = field(default_factory=dict)
    """The settings to put back, as they were found. It outlives a link that drops."""


class Make(ABC):
    """One connection to a sensor of one make. UUIDs are whole, and in lower case."""

    key: ClassVar[str]
    """One word, which begins the ids of its streams."""

    title: ClassVar[str]
    service: ClassVar[str]
    """The service that only this make has."""

    named: ClassVar[str | None] = None
    """A pattern for the start of the name that it advertises, in any case."""

    is_a_sensor: ClassVar[bool] = True
    """False if all kinds of device have its service, and only samples show what this one is."""

    without_service: ClassVar[str] = "its firmware may be too old"
    """What to say of a sensor that has the name, but not the service."""

    takes: ClassVar[Collection[str]] = ("rate",)
    """Its options, apart from `stream`, `adapter` and `bus`."""

    vibrations: ClassVar[Mapping[str, Write]] = {}

    battery: ClassVar[str | None] = BATTERY
    """Its first byte is a percentage. The link reads and follows it, if the sensor has it."""

    first_samples_s = 5.0
    silence_s = 3.0
    silence_advice: ClassVar[str] = "is the sensor in range, and Bluetooth still running?"

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.facts: dict[str, Any] = {}
        """What `start` has learnt, for the source's status."""
        self.remarks: list[Remark] = []
        """What `start` has to warn of."""

    @abstractmethod
    def start(self) -> Steps:
        """Make the sensor send. What it notifies meanwhile is pushed afterwards, answers too."""

    def stop(self) -> Steps:
        """Leave the sensor as it was found. This follows even a `start` that was cut short."""
        yield from ()

    def poll(self) -> Steps:
        """Ask for what is not notified, at first and then each minute. `push` gets the answer."""
        yield from ()

    @abstractmethod
    def push(self, characteristic: str, payload: bytes, arrival_s: float) -> list[Item]:
        """Take one notification. A `SourceError` ends the connection, which is then made again."""

    def finish(self) -> list[Item]:
        """Return the samples that still wait, now that the connection is lost."""
        return []

    def rate_among(self, offered_hz: Collection[int], usual_hz: int) -> int:
        """Return the rate that is nearest to the one in the URL, or else to `usual_hz`."""
        asked_hz = self.setup.options.rate or usual_hz
        return min(offered_hz, key=lambda rate_hz: (abs(rate_hz - asked_hz), -rate_hz))

    def note_rate(self, rate_hz: float, chosen_hz: int) -> None:
        """Note the rate at which the sensor sends, and warn if it is not what was asked for."""
        asked_hz = self.setup.options.rate or chosen_hz
        text = f"the {self.title} sends at {rate_hz:g} Hz, the nearest it gives to {asked_hz:g}"
        self.facts["rate_hz"] = rate_hz
        self.remarks.append(Remark(None, "rate", None if rate_hz == asked_hz else text))
