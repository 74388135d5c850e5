"""The probes: banks whose matches only warn that a sensor is worn or held otherwise."""

from collections.abc import Sequence

import numpy as np

from harken_models.gestures.frames import Framer, Frames
from harken_models.gestures.search import DISTANCE, FIRST, TEMPLATE, Bank
from harken_models.gestures.searcher import MatchState, Searcher
from harken_models.gestures.templates import Template, TemplateMaker
from harken_models.signal.arrays import Doubles, Samples, no_doubles
from harken_models.signal.channels import triads

WAYS = ("mirrored", "turned", "mirrored and turned")

_CLEAR = 0.75
_TELLING = 2
"""After so many matches of a sensor worn otherwise, each within `_CLEAR` of its limit and with no
true match between them, the sensor is taken to be worn that way."""

_BATCH_S = 2.0


class Prober:
    """Follows one stream with the probes. No gesture waits for them, so they work in batches."""

    def __init__(
        self,
        worn: Bank | None,
        tilted: tuple[Framer, Bank] | None,
        rate_hz: float,
        least_vigour: float,
    ) -> None:
        self._worn = worn and _Probe(worn, rate_hz, least_vigour)
        self._tilted = tilted and (tilted[0], _Probe(tilted[1], rate_hz, least_vigour))
        self._batch, self._waiting = _BATCH_S * rate_hz, list[tuple[Samples, Frames]]()
        self._means, self._count, self._since_match = no_doubles(), 0, np.inf
        self._ways, self._tilts = list[int](), 0

    @property
    def way(self) -> str | None:
        """The one of `WAYS` in which the latest gestures would have matched, or `tilted`."""
        if len(self._ways) == _TELLING and len(set(self._ways)) == 1:
            return WAYS[self._ways[0]]
        return "tilted" if self._tilts >= _TELLING else None

    def add(self, samples: Samples, frames: Frames) -> bool:
        """Take the next samples and their frames, and return whether it is time to catch up."""
        self._waiting.append((samples, frames))
        self._count, self._since_match = self._count + len(frames), self._since_match + len(frames)
        return self._count >= self._batch

    def note_match(self, frames_ago: float) -> None:
        """Forget all doubt, since a true match has ended."""
        self._ways, self._tilts, self._since_match = [], 0, frames_ago

    def catch_up(self, *, is_matching: bool, ends_run: bool = False) -> None:
        """Follow the samples that wait. While a true match is open, no probe counts."""
        frames = tilted = np.empty((0, 0), np.int8)
        if self._waiting:
            samples, frames = map(np.concatenate, zip(*self._waiting, strict=True))
            if self._tilted:
                framer = self._tilted[0]
                self._means = self._means if len(self._means) else framer.at_start(samples[0])
                tilted = framer(samples, self._means)
        self._waiting, self._count = [], 0
        within = -1 if is_matching else self._since_match
        if self._worn:
            ways = [each % len(WAYS) for each in self._worn.push(frames, within, ends_run=ends_run)]
            self._ways = [*self._ways, *ways][-_TELLING:]
        if self._tilted:
            self._tilts += len(self._tilted[1].push(tilted, within, ends_run=ends_run))
        if ends_run:
            self._means, self._since_match = no_doubles(), np.inf


class _Probe:
    def __init__(self, bank: Bank, rate_hz: float, least_vigour: float) -> None:
        self._searcher, self._state = Searcher(bank, rate_hz, least_vigour), MatchState()

    def push(self, frames: Frames, within: float, *, ends_run: bool) -> list[int]:
        """Return the template of each clear match that began `within` so many frames of the end."""
        state, searcher = self._state, self._searcher
        if len(frames):
            kept = state.frames[-searcher.reach :]
            state.first += len(state.frames) - len(kept)
            state.frames = np.concatenate([kept, frames]) if len(kept) else frames
        self._state = MatchState() if ends_run else state
        return [
            int(match[TEMPLATE])
            for match in searcher.push(state, len(frames), ends_run=ends_run).tolist()
            if match[DISTANCE] < _CLEAR * searcher.bank.limits[int(match[TEMPLATE])]
            if state.first + len(state.frames) - match[FIRST] <= within
        ]


def worn_otherwise(
    maker: TemplateMaker, templates: Sequence[Template], limits: Doubles
) -> Bank | None:
    """Return each gesture as a sensor would read it that is worn in each of `WAYS`."""
    if not triads(maker.channels):
        return None
    frames = list[Frames]()
    for template in _one_of_each(templates, len(limits)):
        mirrored = maker.mirrored(template)
        worn = (mirrored, maker.turned_round(template), maker.turned_round(mirrored))
        frames += map(maker.frames_of, worn)
    return Bank.of(frames, np.repeat(limits, len(WAYS)).tolist())


def as_taught(maker: TemplateMaker, templates: Sequence[Template], limits: Doubles) -> Bank:
    """Return each gesture once, with no copies."""
    return Bank.of([maker.frames_of(t) for t in _one_of_each(templates, len(limits))], limits)


def _one_of_each(templates: Sequence[Template], count: int) -> list[Template]:
    return [next(t for t in templates if t.target == target) for target in range(count)]
