"""The segmenter `cycle`: one segment for each repetition."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

import msgspec
import numpy as np

from harken_models.segmenter import Segmenter, check_weights
from harken_models.sets.cutter import SetCutter
from harken_models.sets.examples import (
    Sets,
    has_background,
    has_gaits,
    lookalikes_in,
    repetitions_in,
)
from harken_models.sets.manners import manner_of
from harken_models.signal.channels import kind_of, triads
from harken_models.signal.movement import sizes_of
from harken_models.signal.segments import Cutter, Manner, Segment, Span
from harken_models.signal.sensors import MOTION
from harken_models.training_data.runs import Example, Run

_FAINT = 0.2
"""A repetition strays at least this far from its mean, in m/s^2."""

_Period = Annotated[float, msgspec.Meta(ge=0.1, le=30)]


class Repetitions(Segmenter, frozen=True, kw_only=True):
    """Repetitions that last from `min_period_s` to `max_period_s`.

    They are found set by set, at any pace and with any pauses. `weights` bring the channels to
    m/s^2, in which a movement weaker than `rest` is none. `sensors` has the columns of the first
    `acc` and `gyro`. A set has at least `fewest` repetitions, alike enough to give so much
    `evidence`. Training finds whether unlabelled rows show a `background`, and whether any label
    bounces as `gaits` do.

    A model that `reads_manners` refuses sets by the manner of their repetitions, unless its
    `lookalikes` pair their label with that manner. One from before format 3 goes by `gaits`.

    `lock_phase` and `phase_column` are stored for the classic form, which has no `sets`.
    """

    name: ClassVar[str] = "cycle"
    learnt_only: ClassVar[tuple[str, ...]] = (
        "weights",
        "phase_column",
        "sensors",
        "background",
        "gaits",
        "reads_manners",
        "lookalikes",
    )
    reads_unlabelled: ClassVar[bool] = True
    widest_periods_s: ClassVar[tuple[float, float]] = (0.5, 12.0)

    min_period_s: _Period | None = None
    max_period_s: _Period | None = None
    rest: Annotated[float, msgspec.Meta(ge=0)] | None = None
    lock_phase: bool = False
    weights: tuple[float, ...] = ()
    phase_column: int = 0
    sets: bool = True
    fewest: Annotated[int, msgspec.Meta(ge=1, le=10)] = 3
    evidence: Annotated[float, msgspec.Meta(ge=-1, le=2)] = 0.35
    sensors: tuple[tuple[str, tuple[int, int, int]], ...] = ()
    background: bool = False
    gaits: bool = False
    reads_manners: bool = False
    lookalikes: tuple[tuple[str, Manner], ...] = ()

    @classmethod
    def claims(cls, settings: Mapping[str, Any]) -> bool:
        """Without `sets`, they are the classic form's."""
        return bool(settings.get("sets"))

    @classmethod
    def implied(cls, settings: Mapping[str, Any], vote: int | None) -> dict[str, Any]:
        """Whoever asks for a paper's form, or for smoothing, wants each repetition named alone."""
        by_repetition = ("smoothing", "look_ahead_s", "published", "lock_phase")
        return {"sets": vote is None and not any(map(settings.get, by_repetition))}

    @property
    def has_background(self) -> bool:
        """Whether it learnt repetitive movement that is no set."""
        return self.background

    def __post_init__(self) -> None:
        if self.min_period_s and self.max_period_s and self.min_period_s >= self.max_period_s:
            raise ValueError("min_period_s must be less than max_period_s")

    def fitted(self, spans: Sequence[Span], channels: Sequence[str], rate_hz: float) -> Self:
        """Nothing is narrowed to the training data: another person's pace will differ."""
        sizes = sizes_of(channels, [span.samples for span in spans])
        weights = tuple(MOTION["acc"].ordinary / size if size else 0.0 for size in sizes)
        firsts = {
            kind_of(name): (x, y, z) for name, (x, y, z) in reversed(triads(channels).items())
        }
        sensors = tuple((kind, firsts[kind]) for kind in ("acc", "gyro") if kind in firsts)
        return msgspec.structs.replace(
            self, weights=self.weights or weights, sensors=sensors, reads_manners=True
        )

    def widened(self, runs: Sequence[Run], channels: Sequence[str], rate_hz: float) -> Self:
        """Any pace is let in already, but a gait only if a label is one."""
        gaits = self.gaits or has_gaits(self._runs_with_sets(runs, rate_hz))
        return msgspec.structs.replace(self, gaits=gaits)

    def with_background(self, runs: Sequence[Run], rate_hz: float) -> Self:
        """Return a copy that knows whether some runs show a background, and whether a gait."""
        cut = self._runs_with_sets(runs, rate_hz)
        return msgspec.structs.replace(self, background=has_background(cut), gaits=has_gaits(cut))

    def with_lookalikes(self, examples: Sequence[Example], labels: Sequence[str]) -> Self:
        """Return a copy that also lets some labels move in the manners that their examples do."""
        lookalikes = {*self.lookalikes, *lookalikes_in(examples, labels)}
        return msgspec.structs.replace(self, lookalikes=tuple(sorted(lookalikes)))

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
        least_s, most_s = self.widest_periods_s
        shortest_s = self.min_period_s or min(least_s, (self.max_period_s or most_s) / 2)
        return shortest_s, self.max_period_s or max(most_s, 2 * shortest_s)

    def cutter(self, rate_hz: float) -> Cutter:
        """Return a cutter for one stream."""
        faint = _FAINT if self.rest is None else self.rest
        weights = np.array(self.weights, np.float32)
        sensors = dict(self.sensors)
        return SetCutter(
            rate_hz, self.periods_s, weights, faint, sensors, reads_manners=self.reads_manners
        )

    def with_manner(self, cut: Segment, rate_hz: float) -> Segment:
        """Return a repetition with its manner, which is dear to measure and seldom asked for."""
        columns, repetition = dict(self.sensors).get("acc"), cut.repetition
        if not (self.reads_manners and columns and repetition):
            return cut
        acceleration, span_s = cut.samples.take(columns, axis=1), (cut.end - cut.first) / rate_hz
        manner, travel = manner_of(acceleration, rate_hz, span_s, is_stride=repetition.is_stride)
        return cut._replace(repetition=repetition._replace(manner=manner, travel=travel))

    def examples_in(self, run: Run, rate_hz: float) -> list[Example]:
        """Return the repetitions of a run's labelled sets, and those of its background."""
        return repetitions_in(run, self._sets_in(run, rate_hz), with_background=self.background)

    def _runs_with_sets(self, runs: Sequence[Run], rate_hz: float) -> list[tuple[Run, Sets]]:
        return [(run, self._sets_in(run, rate_hz)) for run in runs]

    def _sets_in(self, run: Run, rate_hz: float) -> Sets:
        """They are cut once, for every fold to use."""
        key = msgspec.structs.replace(self, background=False, gaits=False, lookalikes=())
        if key not in run.cuts:
            found: Sets = [[]]
            for cut in self.cutter(rate_hz).push(run.samples, ends_run=True):
                if isinstance(cut, Segment):
                    found[-1].append(self.with_manner(cut, rate_hz))
                else:
                    found.append([])
            run.cuts[key] = [repetitions for repetitions in found if repetitions]
        return run.cuts[key]
