"""What a user can say about a file that does not say it for itself."""

import codecs
import re
from typing import Literal
from zoneinfo import ZoneInfo

from harken_drivers.units import UnitOptions


class ReadOptions(UnitOptions, frozen=True, kw_only=True):
    """Each is a flag of the commands that read files, and an option of a `file:` URL."""

    columns: str | None = None
    acc_zero: float | None = None
    gravity: Literal["included", "removed"] | None = None
    subject_pattern: str | None = None
    encoding: str | None = None
    xbus_output: str | None = None
    strict: bool = False
    timezone: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not abs(self.acc_zero or 0) < 2**32:
            raise ValueError("acc_zero is a count, such as 512")
        try:
            re.compile(self.subject_pattern or "")
        except re.error as error:
            raise ValueError(f"subject_pattern is not a regular expression: {error}") from None
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(f"there is no encoding {self.encoding}") from None
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (LookupError, ValueError, OSError):
                advice = "give one such as Europe/Rome"
                raise ValueError(f"{self.timezone[:60]!r} is no time zone; {advice}") from None

    @property
    def columns_by_place(self) -> list[str]:
        """The names of `columns`, if it names them in order and not by pairs."""
        return self.columns.split(",") if self.columns and "=" not in self.columns else []

    def passed_over(self, *names: str) -> set[str]:
        """Return a note for each of some options that was given, where a format needs none."""
        flags = (name.replace("_", "-") for name in names if getattr(self, name))
        return {f"--{flag} does not apply, as the format says that for itself" for flag in flags}
