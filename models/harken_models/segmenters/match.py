"""Single gestures wherever they lie: amid other movement, and back to back."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

from harken_models.segmenters.base import Segmenter
from harken_models.segments import Span


class Matches(Segmenter, frozen=True, kw_only=True):
    """A gesture is where a template matches, so the cutter comes from the method that has them."""

    name: ClassVar[str] = "match"
    gives_gestures: ClassVar[bool] = True
    gives_activities: ClassVar[bool] = False
    method_hints: ClassVar[dict[str, dict[str, Any]]] = {"sax": {}}

    def fitted(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:  # noqa: ARG002
        """Return the same: the method learns all."""
        return self

    def why_none(self, labels: Sequence[str]) -> str:
        """Tell a user that some labels gave no template, and what to do."""
        return (
            f"no gesture was found in {', '.join(labels) or 'the recordings'}: a gesture must "
            "move, and last at most 10 s; use --segment window for postures and for what goes on"
        )
