"""What a user can say about a file that does not say it for itself."""

import codecs
import re
from typing import Literal

from harken_drivers.units import UnitOptions


class ReadOptions(UnitOptions, frozen=True, kw_only=True):
    """Each is a flag of the commands that read files, and an option of a `file:` URL."""

    columns: str | None = None
    gravity: Literal["included", "removed"] | None = None
    subject_pattern: str | None = None
    encoding: str | None = None
    xbus_output: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            re.compile(self.subject_pattern or "")
        except re.error as error:
            raise ValueError(f"subject_pattern is not a regular expression: {error}") from None
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(f"there is no encoding {self.encoding}") from None
