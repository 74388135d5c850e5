"""The options of an `xbus:` URL."""

import re
from typing import Annotated

from msgspec import Meta

from harken_drivers.urls import Options
from harken_drivers.xbus.frames import MOST_UNITS
from harken_drivers.xbus.numbers import FORMATS
from harken_drivers.xbus.output import ORIENTATIONS, OUTPUTS, UnitOutput

_UNIT = re.compile(r"(?P<name>[\w-]{1,40})(?:[:=@](?:0x)?(?P<id>[0-9a-fA-F]{1,8}))?")
_SYNONYMS = {"quaternion": "quat", "calibrated": "acc,gyro,mag"}


class XbusOptions(Options, frozen=True, kw_only=True):
    """`units` are names by position, or `name:DEVICE_ID`. With `listen`, nothing is ever sent."""

    units: str = ""
    rate: Annotated[float, Meta(ge=2, le=512)] = 50
    output: str = "acc,gyro,mag"
    format: str = FORMATS[0]
    baud: Annotated[int, Meta(ge=9600, le=921_600)] | None = None
    listen: bool = False

    def __post_init__(self) -> None:
        outputs, named = self.outputs, self.named_units
        if not set(outputs) <= set(OUTPUTS):
            raise ValueError(f"output is a list from {', '.join(OUTPUTS)}")
        if sum(name in outputs for name in ORIENTATIONS) > 1 or ("raw" in outputs and outputs[1:]):
            raise ValueError("output has one of quat, euler and matrix at most, and raw only alone")
        if self.format not in FORMATS:
            raise ValueError(f"format is one of {', '.join(FORMATS)}")
        listed = self.units.split(",") if self.units else []
        if len(named) > MOST_UNITS or len(named) != len(listed):
            raise ValueError(f"units is up to {MOST_UNITS} different names, each NAME or NAME:ID")

    @property
    def outputs(self) -> list[str]:
        """The parts that each unit is to send."""
        return ",".join(_SYNONYMS.get(name, name) for name in self.output.split(",")).split(",")

    @property
    def named_units(self) -> dict[str, int | None]:
        """Each name, with the device id that it was given."""
        found = filter(None, map(_UNIT.fullmatch, self.units.split(",")))
        return {unit["name"]: int(unit["id"], 16) if unit["id"] else None for unit in found}

    def unit_output(self, *, counter: bool) -> UnitOutput:
        """Return the mode and the settings to ask of each unit."""
        return UnitOutput.of(self.outputs, FORMATS.index(self.format), counter=counter)
