"""What a user can set for one stream."""

import zoneinfo
from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationInfo,
    field_validator,
)

from harken.errors import UsageError
from harken.streams.muscles import armband_of
from harken_drivers.units import ACCELERATION, RATE_OF_TURN, TIME, Units, chosen_size

Name = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, min_length=1, max_length=128, pattern=r"^[^\x00-\x1f\x7f]+$"
    ),
]

# In TOML and JSON, counts are easily written without their quotes.
_Unit = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=40),
    Field(coerce_numbers_to_str=True),
]
_UNIT_TABLES = {"acc_unit": ACCELERATION, "gyro_unit": RATE_OF_TURN, "time_unit": TIME}


def zone_named(name: str) -> zoneinfo.ZoneInfo:
    """Return a time zone, or refuse its name."""
    try:
        return zoneinfo.ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise UsageError(f"{name[:60]!r} is no time zone; give one such as Europe/Rome") from None


class StreamSettings(BaseModel):
    """A stream's settings. Null is the default."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    wearer: Name | None = Field(
        default=None,
        description="Who wears it; by default the stream's id, or for `ID-emg` the wearer of ID.",
    )
    timezone: Name | None = Field(
        default=None, description="Where the wearer's days begin; by default the daemon's own."
    )
    models: list[Name] | None = Field(
        default=None, max_length=100, description="The models to run; by default, all that fit."
    )
    unit: Name | None = Field(
        default=None, description="The unit of a rig that a model of one unit is to read."
    )
    axes: str | None = Field(
        default=None,
        pattern=r"^ *[+-]?[xyz] *, *[+-]?[xyz] *, *[+-]?[xyz] *$",
        description="The stream's axes that are the models' x, y and z, such as `y,-x,z`.",
    )
    mirror: bool | None = Field(
        default=None, description="Mirror across x, after `axes`: for the other wrist."
    )
    sign: Literal["apple", "android"] | None = Field(
        default=None, description="The sign in which a phone sends acceleration, if it cannot say."
    )
    acc_unit: _Unit | None = Field(
        default=None,
        description="A board's unit of acceleration: `m/s2`, `g`, `mg`, or its counts for one g.",
    )
    gyro_unit: _Unit | None = Field(
        default=None,
        description="A board's unit of turning: `rad/s`, `deg/s`, or its counts for one deg/s.",
    )
    time_unit: _Unit | None = Field(
        default=None, description="A board's unit of time: `s`, `ms`, `us` or `ns`."
    )

    @property
    def units(self) -> Units:
        """The units that they name."""
        return Units(self.acc_unit, self.gyro_unit, self.time_unit)

    @field_validator(*_UNIT_TABLES)
    @classmethod
    def _is_a_unit(cls, unit: str | None, field: ValidationInfo) -> str | None:
        if unit:
            chosen_size(unit, _UNIT_TABLES[str(field.field_name)])
        return unit

    record: bool | None = Field(default=None, description="Keep its samples.")

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        return name and zone_named(name).key

    @field_validator("axes")
    @classmethod
    def _has_each_axis(cls, axes: str | None) -> str | None:
        if axes and not set("xyz") <= set(axes):
            raise ValueError("name each of x, y and z once")
        return axes

    def wearer_of(self, stream: str) -> str:
        """Return who wears a stream that has these settings."""
        return self.wearer or armband_of(stream)

    def changed_by(self, change: "StreamSettings") -> "StreamSettings":
        """Return these settings with those that `change` names replaced."""
        return self.model_copy(update=change.model_dump(exclude_unset=True))
