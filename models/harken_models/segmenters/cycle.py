"""One segment for each repetition of a repetitive movement."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import msgspec
import numpy as np

from harken_models.channels import kind_of, triads
from harken_models.movement import SIZES, sizes_of
from harken_models.segmenters.base import Segmenter
from harken_models.segmenters.cycle_cutter import CycleCutter
from harken_models.segmenters.weights import check_weights, movement_weights
from harken_models.segments import Segment, Span
from harken_models.sets import cutter as sets
from harken_models.sets.cutter import SetCutter

_WIDEST_PERIODS_S = (0.5, 8.0)
_LEAST_REST = 0.04

_Period = Annotated[float, msgspec.Meta(ge=0.1, le=30)]


class Cycles(Segmenter, frozen=True, kw_only=True):
    """Repetitions that last from `min_period_s` to `max_period_s`.

    `weights` scale the channels so that each sensor's typical movement has a strength of about 1;
    a movement weaker than `rest` is none. Training learns whichever of these is not given.
    With `lock_phase`, each repetition is turned so that it starts where `phase_column` peaks.

    With `sets`, repetitions are found set by set, at any pace and with any pauses. `weights` then
    bring the channels to m/s^2, and `sensors` has the columns of the first `acc` and `gyro`. A set
    has at least `fewest` repetitions, alike enough to give so much `evidence`. Training finds
    whether unlabelled rows show a `background`, and whether any label bounces as `gaits` do.
    """

    name: ClassVar[str] = "cycle"
    gives_gestures: ClassVar[bool] = True
    learnt_only: ClassVar[tuple[str, ...]] = (
        "weights",
        "phase_column",
        "sensors",
        "background",
        "gaits",
    )
    floors: ClassVar[tuple[str, ...]] = ("min_period_s", "rest")
    ceilings: ClassVar[tuple[str, ...]] = ("max_period_s",)

    min_period_s: _Period | None = None
    max_period_s: _Period | None = None
    rest: Annotated[float, msgspec.Meta(ge=0)] | None = None
    lock_phase: bool = False
    weights: tuple[float, ...] = ()
    phase_column: int = 0
    sets: bool = False
    fewest: Annotated[int, msgspec.Meta(ge=1, le=10)] = 3
    evidence: Annotated[float, msgspec.Meta(ge=-1, le=2)] = 0.35
    sensors: tuple[tuple[str, tuple[int, int, int]], ...] = ()
    background: bool = False
    gaits: bool = False

    @property
    def has_background(self) -> bool:
        """Whether it learnt repetitive movement that is no set."""
        return self.background

    def __post_init__(self) -> None:
        if self.min_period_s and self.max_period_s and self.min_period_s >= self.max_period_s:
            raise ValueError("min_period_s must be less than max_period_s")

    def fitted(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:
        """Cut the spans with the widest settings, then narrow these to what was found."""
        if self.sets:
            return self._for_sets(spans, channels)
        weights, strongest = movement_weights(spans, channels)
        wide = msgspec.structs.replace(
            self, weights=self.weights or tuple(weights.tolist()), phase_column=strongest
        )
        cutter = wide._cycle_cutter(rate_hz)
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

    def _for_sets(self, spans: Sequence[Span], channels: Sequence[str]) -> Self:
        """Nothing is narrowed to the training data: another person's pace will differ."""
        sizes = sizes_of(channels, [span.samples for span in spans])
        weights = tuple(SIZES["acc"] / size if size else 0.0 for size in sizes)
        firsts = {
            kind_of(name): (x, y, z) for name, (x, y, z) in reversed(triads(channels).items())
        }
        sensors = tuple((kind, firsts[kind]) for kind in ("acc", "gyro") if kind in firsts)
        return msgspec.structs.replace(self, weights=self.weights or weights, sensors=sensors)

    def widened(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:
        """Return a copy whose limits also let in some more spans. Those of sets already do."""
        return self if self.sets else super().widened(spans, channels, rate_hz)

    def check(self, channels: Sequence[str]) -> None:
        """Raise ValueError unless there is a weight for each channel."""
        check_weights(self.weights, channels, self.phase_column)
        if not all(0 <= column < len(channels) for _, own in self.sensors for column in own):
            raise ValueError("its segmenter's sensors do not fit its channels")
        if self.sets and not any(self.weights):
            raise ValueError("its segmenter reads no channel")

    def why_none(self, labels: Sequence[str]) -> str:
        """Tell a user that some labels gave no repetition, and what to do."""
        return (
            f"no repetitions were found in {', '.join(labels)}; record several in a row, "
            "or use --segment window for what does not repeat"
        )

    @property
    def periods_s(self) -> tuple[float, float]:
        """The shortest and the longest repetition that is looked for."""
        least_s, most_s = sets.PERIODS_S if self.sets else _WIDEST_PERIODS_S
        shortest_s = self.min_period_s or min(least_s, (self.max_period_s or most_s) / 2)
        return shortest_s, self.max_period_s or max(most_s, 2 * shortest_s)

    def cutter(self, rate_hz: float) -> CycleCutter | SetCutter:
        """Return a cutter for one stream."""
        if not self.sets:
            return self._cycle_cutter(rate_hz)
        faint = sets.FAINT if self.rest is None else self.rest
        weights = np.array(self.weights, np.float32)
        return SetCutter(rate_hz, self.periods_s, weights, faint, dict(self.sensors))

    def _cycle_cutter(self, rate_hz: float) -> CycleCutter:
        rest = _LEAST_REST if self.rest is None else self.rest
        weights = np.array(self.weights, np.float32)
        phase_column = self.phase_column if self.lock_phase else None
        return CycleCutter(rate_hz, self.periods_s, weights, rest, phase_column)
