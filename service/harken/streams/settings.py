"""What a user can set for one stream."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

_Name = Annotated[str, Field(min_length=1, max_length=128)]


class StreamSettings(BaseModel):
    """A stream's settings. Null is the default."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    wearer: _Name | None = Field(
        default=None, description="Who wears it; by default, the stream's id."
    )
    models: list[_Name] | None = Field(
        default=None, max_length=100, description="The models to run; by default, all that fit."
    )
    unit: _Name | None = Field(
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

    @field_validator("axes")
    @classmethod
    def _has_each_axis(cls, axes: str | None) -> str | None:
        if axes and not set("xyz") <= set(axes):
            raise ValueError("name each of x, y and z once")
        return axes

    def changed_by(self, change: "StreamSettings") -> "StreamSettings":
        """Return these settings with those that `change` names replaced."""
        return self.model_copy(update=change.model_dump(exclude_unset=True))
