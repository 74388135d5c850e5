"""What a user can set for one stream."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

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

    def changed_by(self, change: "StreamSettings") -> "StreamSettings":
        """Return these settings with those that `change` names replaced."""
        return self.model_copy(update=change.model_dump(exclude_unset=True))
