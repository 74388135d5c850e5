"""One segment for each repetition of a repetitive movement."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import msgspec
import numpy as np

from harken_models.segmenters.base import Segment, Segmenter, Span
from harken_models.segmenters.cycle_cutter import CycleCutter
from harken_models.segmenters.weights import check_weights, movement_weights

_WIDEST_PERIODS_S = (0.5, 8.0)
_LEAST_REST = 0.04

_Period = Annotated[float, msgspec.Meta(ge=0.1, le=30)]


class Cycles(Segmenter, frozen=True, kw_only=True):
    """Repetitions that last from `min_period_s` to `max_period_s`.

    `weights` scale the channels so that each sensor's typical movement has a strength of about 1;
    a movement weaker than `rest` is none. Training learns whichever of these is not given.
    With `lock_phase`, each repetition is turned so that it starts where `phase_column` peaks.
    """

    name: ClassVar[str] = "cycle"
    gives_gestures: ClassVar[bool] = True
    learnt_only: ClassVar[tuple[str, ...]] = ("weights", "phase_column")
    floors: ClassVar[tuple[str, ...]] = ("min_period_s", "rest")
    ceilings: ClassVar[tuple[str, ...]] = ("max_period_s",)

    min_period_s: _Period | None = None
    max_period_s: _Period | None = None
    rest: Annotated[float, msgspec.Meta(ge=0)] | None = None
    lock_phase: bool = False
    weights: tuple[float, ...] = ()
    phase_column: int = 0

    def __post_init__(self) -> None:
        if self.min_period_s and self.max_period_s and self.min_period_s >= self.max_period_s:
            raise ValueError("min_period_s must be less than max_period_s")

    def fitted(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:
        """Cut the spans with the widest settings, then narrow these to what was found."""
        weights, strongest = movement_weights(spans, channels)
        wide = msgspec.structs.replace(
            self, weights=self.weights or tuple(weights.tolist()), phase_column=strongest
        )
        cutter = wide.cutter(rate_hz)
        found = defaultdict(list)
        for span in spans:
            for cut in cutter.push(span.samples, ends_run=True):
                if isinstance(cut, Segment):
                    period_s = len(cut.samples) / rate_hz
                    found[span.target].append((period_s, cutter.strength_of(cut.samples)))
        if not found:
            return wide

        # Each label counts, however rare; the margins are for people unlike those in training.
        shortest_s, weakest = np.min([np.percentile(f, 10, axis=0) for f in found.values()], axis=0)
        longest_s = max(np.percentile(f, 90, axis=0)[0] for f in found.values())
        least_s, most_s = wide.periods_s
        return msgspec.structs.replace(
            wide,
            min_period_s=self.min_period_s or round(float(max(0.5 * shortest_s, least_s)), 2),
            max_period_s=self.max_period_s or round(float(min(2 * longest_s, most_s)), 2),
            rest=round(float(weakest) / 4, 4) if self.rest is None else self.rest,
        )

    def check(self, channels: Sequence[str]) -> None:
        """Raise ValueError unless there is a weight for each channel."""
        check_weights(self.weights, channels, self.phase_column)

    def why_none(self, labels: Sequence[str]) -> str:
        """Tell a user that some labels gave no repetition, and what to do."""
        return (
            f"no repetitions were found in {', '.join(labels)}; record several in a row, "
            "or use --segment window for what does not repeat"
        )

    @property
    def periods_s(self) -> tuple[float, float]:
        """The shortest and the longest repetition that is looked for."""
        least_s, most_s = _WIDEST_PERIODS_S
        shortest_s = self.min_period_s or min(least_s, (self.max_period_s or most_s) / 2)
        return shortest_s, self.max_period_s or max(most_s, 2 * shortest_s)

    def cutter(self, rate_hz: float) -> CycleCutter:
        """Return a cutter for one stream."""
        rest = _LEAST_REST if self.rest is None else self.rest
        weights = np.array(self.weights, np.float32)
        phase_column = self.phase_column if self.lock_phase else None
        return CycleCutter(rate_hz, self.periods_s, weights, rest, phase_column)
