"""Gathers one stream's strange segments until they amount to a sighting."""

from collections.abc import Callable, Sequence

import msgspec
import numpy as np

from harken_models.discovery import mixture
from harken_models.discovery.discoverer import LASTING_S, SAME, Discoverer, describer
from harken_models.events import Excerpt, Sighting
from harken_models.methods.motion import Motion
from harken_models.signal.arrays import Samples
from harken_models.signal.segments import Cutter, Segment
from harken_models.stages.base import Ending, Outputs, Stage, Verdict

_FAMILIAR_S = 0.1 * LASTING_S
"""So much of a strange activity may pass for a known one."""

_HALVES_APART = 1.25 * SAME
"""A movement repeats if its two halves are this near: a half has a less certain signature."""

_STILL = 0.04
"""A sensor on a table deviates less, in m/s^2 or rad/s; one on a person who keeps still, more."""

_REPETITIONS, _GESTURES_KEPT, _GESTURES_WITHIN_S = 3, 8, 120.0


class _Covered(msgspec.Struct):
    """The samples that one segment's label covers."""

    start_s: float
    end_s: float
    samples: Samples
    is_strange: bool


class GathererState(msgspec.Struct):
    """The samples that may become a sighting, and what the mixture makes of the latest ones."""

    covered: list[_Covered] = msgspec.field(default_factory=list, name="steps")
    is_new: bool = False
    against: int = 0


class _Gatherer(Stage):
    name = "gatherer"
    state_type = GathererState

    def __init__(self, discoverer: Discoverer, channels: Sequence[str], rate_hz: float) -> None:
        self._discoverer, self._channels, self._rate_hz = discoverer, channels, rate_hz
        self.state: GathererState = GathererState()

    def _keep(self, verdict: Verdict, *, even_if_familiar: bool) -> bool:
        """Keep the samples that a verdict covers if they are strange, and return whether kept."""
        if verdict.segment is None:
            return False
        is_strange = self._is_strange(verdict.segment, verdict.novelty)
        if is_strange or even_if_familiar:
            samples = verdict.segment.covered.copy()
            self.state.covered.append(_Covered(verdict.start_s, verdict.end_s, samples, is_strange))
        return is_strange or even_if_familiar

    def _is_strange(self, segment: Segment, novelty: float) -> bool:
        state, known = self.state, self._discoverer.mixture
        if known is None:
            return novelty > (self._discoverer.limit or 0)
        table = mixture.features_of(Motion(self._channels), [segment.samples])
        (density,) = known.log_densities(table)
        state.is_new, state.against = known.follow(density, state.is_new, state.against)
        return state.is_new

    def _describe(self, segments: Sequence[Samples]) -> Samples:
        return describer(self._channels, self._rate_hz)(segments)


class ActivityGatherer(_Gatherer):
    """A sighting is an activity that stays strange. `new_cutter` cuts it, to compare halves."""

    def __init__(
        self,
        discoverer: Discoverer,
        channels: Sequence[str],
        rate_hz: float,
        new_cutter: Callable[[], Cutter],
    ) -> None:
        super().__init__(discoverer, channels, rate_hz)
        self._new_cutter = new_cutter

    def push(self, verdict: Verdict) -> Outputs:
        """Take the next verdict, and return the sighting that it completes, if any."""
        is_kept = self._keep(verdict, even_if_familiar=bool(self.state.covered))
        return self._lasting() if is_kept else ()

    def end(self, ending: Ending) -> Outputs:
        """Forget the activity."""
        self.state = GathererState()
        return ()

    def _lasting(self) -> list[Sighting]:
        covered = self.state.covered
        familiar_s = sum(part.end_s - part.start_s for part in covered if not part.is_strange)
        while covered and (familiar_s > _FAMILIAR_S + 1e-3 or not covered[0].is_strange):
            first = covered.pop(0)
            familiar_s -= 0 if first.is_strange else first.end_s - first.start_s
        if not covered or covered[-1].end_s - covered[0].start_s < LASTING_S - 1e-3:
            return []
        samples = np.concatenate([part.samples for part in covered])
        if samples.std(axis=0).max() >= _STILL:
            table = self._describe([cut.samples for cut in self._new_cutter().segments_in(samples)])
            if len(table) < 2:
                table = self._describe(np.array_split(samples, 2))
            early, late = (half.mean(axis=0) for half in np.array_split(table, 2))
            (apart,) = self._discoverer.distances(early, [late])
            if apart <= _HALVES_APART:
                self.state.covered = []
                return [_sighting(covered, [Excerpt(covered[0].start_s, samples)], table, apart)]
        del covered[: len(covered) // 4 + 1]  # it may have begun with something else
        return []


class GestureGatherer(_Gatherer):
    """A sighting is three strange gestures that are alike."""

    def push(self, verdict: Verdict) -> Outputs:
        """Take the next verdict, and return the sighting that it completes, if any."""
        return self._repeated() if self._keep(verdict, even_if_familiar=False) else ()

    def end(self, ending: Ending) -> Outputs:
        """Keep the gestures, which outlast a gap."""
        self.state = GathererState(self.state.covered)
        return ()

    def _repeated(self) -> list[Sighting]:
        now_s, covered = self.state.covered[-1].end_s, self.state.covered[-_GESTURES_KEPT:]
        covered = self.state.covered = [
            s for s in covered if 0 <= now_s - s.end_s < _GESTURES_WITHIN_S
        ]
        table = self._describe([part.samples for part in covered])
        distances = self._discoverer.distances(table[-1], list(table))
        alike = np.flatnonzero(distances <= _HALVES_APART)
        if len(alike) < _REPETITIONS:
            return []
        self.state.covered = [part for place, part in enumerate(covered) if place not in alike]
        found = [covered[place] for place in alike]
        excerpts = [Excerpt(part.start_s, part.samples) for part in found]
        return [_sighting(found, excerpts, table[alike], distances[alike].max())]


def _sighting(
    covered: list[_Covered], excerpts: list[Excerpt], table: Samples, apart: float
) -> Sighting:
    confidence = round(float(1 - apart / _HALVES_APART / 2), 3)
    return Sighting(covered[0].start_s, covered[-1].end_s, confidence, table.mean(axis=0), excerpts)
