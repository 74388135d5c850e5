"""The verdict on a segment, and the one shape of the stages that it goes through."""

import enum
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import msgspec

from harken_models.events import Event
from harken_models.signal.arrays import Doubles
from harken_models.signal.segments import Manner, Segment


class Verdict(msgspec.Struct, frozen=True, gc=False):
    """What has been made of one segment so far. Saved states hold it, under these names."""

    start_s: float
    end_s: float
    probabilities: Doubles
    """One for each of the model's learnt labels, and then one for `unknown`."""

    label: int = -1
    """The place of its label among the probabilities: the most probable, until a stage objects."""

    confidence: float = 0.0
    novelty: float = 0.0
    steps: float = 0.0
    why: dict[str, Any] | None = None
    segment: Segment | None = None
    """None once the verdict has had to wait, since a saved state has little room for samples."""

    # Those of a `Repetition`.
    likeness: float = 0.0
    is_sudden: bool = msgspec.field(default=False, name="is_step")
    is_stride: bool = False
    range_deg: float | None = None
    manner: Manner = "lift"
    travel: float = 0.0

    @classmethod
    def on(
        cls, segment: Segment, span_s: tuple[float, float], probabilities: Doubles, novelty: float
    ) -> Self:
        """Return the judge's verdict on a segment."""
        label = int(probabilities.argmax())
        return cls(
            *span_s, probabilities, label, probabilities.item(label), novelty, segment=segment
        )

    def relabelled(self, label: int, confidence: float) -> Self:
        """Return the verdict with another label."""
        return msgspec.structs.replace(self, label=label, confidence=confidence)


class Ending(enum.IntEnum):
    """What has ended. Each also ends those before it."""

    BREAK = 1
    """A rhythm was lost and another found at once, which may be the same."""

    ACTIVITY = 2
    RUN = 3
    """The samples stop, at a gap or for good."""


Outputs = Sequence[Verdict | Event]
"""Verdicts go on to the next stage of the branch, and events to the recogniser's caller."""


class Stage:
    """One step of what follows judging, for one stream."""

    name: str
    """What a trace calls it, and what gives it its place in a saved state."""

    ends_with = Ending.ACTIVITY
    """It is not told of lesser endings."""

    state: Any
    state_type: ClassVar[Any] = None
    """The type of `state`, which is all that the stage remembers. With None, nothing is saved."""

    def push(self, verdict: Verdict) -> Outputs:
        """Take the next verdict."""
        raise NotImplementedError

    def skip(self, samples: int) -> None:
        """Stay in step with a run, though no verdict comes on so many of its samples."""

    def end(self, ending: Ending) -> Outputs:
        """Give up whatever has been held back."""
        return ()

    def warnings(self) -> list[str]:
        """Say why the labels of the latest samples may be wrong more often than is usual."""
        return []
