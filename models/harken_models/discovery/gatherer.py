"""Gathers one stream's strange segments until they amount to a sighting."""

from collections.abc import Sequence

import msgspec
import numpy as np

from harken_models.arrays import Samples
from harken_models.discovery import mixture
from harken_models.discovery.discoverer import LASTING_S, SAME, Discoverer, describer
from harken_models.events import Excerpt, Sighting
from harken_models.methods.classifiers.classifier import table_of
from harken_models.methods.motion import Motion
from harken_models.segmenters import Segmenter
from harken_models.segments import Segment

_FAMILIAR_S = 0.1 * LASTING_S
"""So much of a strange activity may pass for a known one."""

_HALVES_APART = 1.25 * SAME
"""A movement repeats if its two halves are this near: a half has a less certain signature."""

_STILL = 0.04
"""A sensor on a table deviates less, in m/s^2 or rad/s; one on a person who keeps still, more."""

_REPETITIONS, _GESTURES_KEPT, _GESTURES_WITHIN_S = 3, 8, 120.0


class _Step(msgspec.Struct):
    """The samples that one segment's label covers."""

    start_s: float
    end_s: float
    samples: Samples
    is_strange: bool


class GathererState(msgspec.Struct):
    """The steps that may become a sighting, and what the mixture makes of the latest ones."""

    steps: list[_Step] = []
    is_new: bool = False
    against: int = 0


class Gatherer:
    """A sighting is an activity that stays strange, or three strange gestures that are alike."""

    def __init__(
        self, discoverer: Discoverer, segmenter: Segmenter, channels: Sequence[str], rate_hz: float
    ) -> None:
        self._discoverer, self._segmenter = discoverer, segmenter
        self._channels, self._rate_hz = channels, rate_hz
        self.state = GathererState()

    def push(
        self, segment: Segment, start_s: float, end_s: float, novelty: float
    ) -> list[Sighting]:
        """Take the next segment, and return the sighting that it completes, if any."""
        is_strange = self._is_strange(segment, novelty)
        if not (is_strange or (self.state.steps and self._segmenter.gives_activities)):
            return []
        self.state.steps.append(_Step(start_s, end_s, segment.covered.copy(), is_strange))
        return self._lasting() if self._segmenter.gives_activities else self._repeated()

    def finish(self) -> None:
        """Forget an activity that has ended. Single gestures outlast a gap."""
        self.state = GathererState([] if self._segmenter.gives_activities else self.state.steps)

    def _is_strange(self, segment: Segment, novelty: float) -> bool:
        state, known = self.state, self._discoverer.mixture
        if known is None:
            return novelty > (self._discoverer.limit or 0)
        table = mixture.features_of(Motion(self._channels), [segment.samples])
        (density,) = known.log_densities(table)
        state.is_new, state.against = known.follow(density, state.is_new, state.against)
        return state.is_new

    def _lasting(self) -> list[Sighting]:
        steps = self.state.steps
        familiar_s = sum(step.end_s - step.start_s for step in steps if not step.is_strange)
        while steps and (familiar_s > _FAMILIAR_S + 1e-3 or not steps[0].is_strange):
            first = steps.pop(0)
            familiar_s -= 0 if first.is_strange else first.end_s - first.start_s
        if not steps or steps[-1].end_s - steps[0].start_s < LASTING_S - 1e-3:
            return []
        samples = np.concatenate([step.samples for step in steps])
        cuts = self._segmenter.cutter(self._rate_hz).push(samples, ends_run=True)
        table = self._describe([cut.samples for cut in cuts if isinstance(cut, Segment)])
        if len(table) < 2:
            table = self._describe(np.array_split(samples, 2))
        early, late = (half.mean(axis=0) for half in np.array_split(table, 2))
        (apart,) = self._discoverer.distances(early, [late])
        if apart > _HALVES_APART or samples.std(axis=0).max() < _STILL:
            del steps[: len(steps) // 4 + 1]  # it may have begun with something else
            return []
        self.state.steps = []
        return [_sighting(steps, [Excerpt(steps[0].start_s, samples)], table, apart)]

    def _repeated(self) -> list[Sighting]:
        now_s, steps = self.state.steps[-1].end_s, self.state.steps[-_GESTURES_KEPT:]
        steps = self.state.steps = [s for s in steps if 0 <= now_s - s.end_s < _GESTURES_WITHIN_S]
        table = self._describe([step.samples for step in steps])
        distances = self._discoverer.distances(table[-1], list(table))
        alike = np.flatnonzero(distances <= _HALVES_APART)
        if len(alike) < _REPETITIONS:
            return []
        self.state.steps = [step for place, step in enumerate(steps) if place not in alike]
        found = [steps[place] for place in alike]
        excerpts = [Excerpt(step.start_s, step.samples) for step in found]
        return [_sighting(found, excerpts, table[alike], distances[alike].max())]

    def _describe(self, segments: Sequence[Samples]) -> Samples:
        return table_of(describer(self._channels, self._rate_hz), segments)


def _sighting(
    steps: list[_Step], excerpts: list[Excerpt], table: Samples, apart: float
) -> Sighting:
    confidence = round(float(1 - apart / _HALVES_APART / 2), 3)
    return Sighting(steps[0].start_s, steps[-1].end_s, confidence, table.mean(axis=0), excerpts)
