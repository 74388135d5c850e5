"""Gestures amid other movement: windows, whose runs of one label each make a gesture."""

from collections.abc import Sequence
from typing import ClassVar

from harken_models.segmenters.window import Windows


class Spots(Windows, frozen=True, kw_only=True):
    """Windows, trained with the unlabelled time as one more class: the background."""

    name: ClassVar[str] = "spot"
    gives_activities: ClassVar[bool] = False

    @property
    def has_background(self) -> bool:
        """It always has."""
        return True

    def why_none(self, labels: Sequence[str]) -> str:
        """Tell a user that some labels gave no window, and what to do."""
        return f"{', '.join(labels)} is too short to learn; label the whole of each gesture"
