"""Follows one stream with a model's templates.

Each new frame extends every template's best alignment with the stream. A match is settled once
no better one can overlap it, and becomes a segment.
"""

from typing import NamedTuple

import numpy as np

from harken_models.gestures import search
from harken_models.gestures.frames import Framer, Frames
from harken_models.gestures.limits import LATELY_S, AfterRest
from harken_models.gestures.parts import Wholes
from harken_models.gestures.probes import Prober
from harken_models.gestures.search import Bank
from harken_models.gestures.searcher import MatchState, Searcher
from harken_models.gestures.templates import COUNTER_EXAMPLE, LEAD_S
from harken_models.signal.arrays import Doubles, Integers, Samples
from harken_models.signal.segments import Cutter, Match, Segment

EASING_S = 2.0
_FEEBLE = 0.5
"""A match is the hand easing back if it begins within `EASING_S` of a gesture, and has less than
`_FEEBLE` of its take's vigour, even allowing for how gently that gesture was made."""


class Library(NamedTuple):
    """All that matching needs of a model. `targets` has the label of each template in `bank`.

    `probes` holds each gesture as a sensor would read it that is worn in other ways.
    """

    framer: Framer
    bank: Bank
    targets: Integers
    probes: Bank | None
    edition: int
    wholes: Wholes | None
    vigours: Doubles
    """For each template in `bank`, that of the take which it is a copy of."""
    after_rest: AfterRest | None = None
    tilted: tuple[Framer, Bank] | None = None
    """A framer that turns any tilt back, however great, and one template of each gesture."""


class MatchCutter(Cutter):
    """Cuts one segment for each match, and says which label matched and how nearly."""

    def __init__(self, library: Library, rate_hz: float) -> None:
        self._library, self._lead = library, round(LEAD_S * rate_hz)
        self._past = round(LATELY_S * rate_hz) if library.after_rest else self._lead
        self._easing = round(EASING_S * rate_hz)
        least_vigour = float(library.bank.vigours.min())
        self._searcher = Searcher(library.bank, rate_hz, least_vigour, library.wholes)
        self._prober = Prober(library.probes, library.tilted, rate_hz, least_vigour)
        self.state: MatchState = MatchState()

    @property
    def worn_otherwise(self) -> str | None:
        """The way of wearing the sensor in which the latest gestures would have matched."""
        self._prober.catch_up(is_matching=bool(self.state.open_matches()))
        return self._prober.way

    def push(self, samples: Samples, *, ends_run: bool) -> list[Segment]:
        state, segments = self.state, list[Segment]()
        has_batch = len(samples) > 0 and self._prober.add(samples, self._extend(samples))
        if not len(state.samples):
            return []
        if len(matches := self._searcher.push(state, len(samples), ends_run=ends_run)):
            segments = [segment for match in matches if (segment := self._segment(match))]
            self._prober.note_match(state.first + len(state.frames) - matches[-1, search.END])
        open_matches = state.open_matches()
        if has_batch or ends_run:
            self._prober.catch_up(is_matching=bool(open_matches), ends_run=ends_run)
        self._forget(open_matches)
        if ends_run:
            self.state = MatchState()
        return segments

    def _extend(self, samples: Samples) -> Frames:
        state, framer = self.state, self._library.framer
        if not len(state.means):
            state.means = framer.at_start(samples[0])
            state.samples, state.frames = samples, framer(samples, state.means)
            return state.frames
        frames = framer(samples, state.means)
        state.samples = np.concatenate([state.samples, samples])
        state.frames = np.concatenate([state.frames, frames])
        return frames

    def _segment(self, match: Doubles) -> Segment | None:
        state, library = self.state, self._library
        template, first, end = (int(match[n]) for n in (search.TEMPLATE, search.FIRST, search.END))
        if library.targets[template] == COUNTER_EXAMPLE:
            return None
        limit = self._limit_of(template, first)
        if limit < library.bank.limits[template] and match[search.DISTANCE] > limit:
            return None
        if library.edition > 1:
            vigour = search.vigour_of(state.frames[first - state.first : end - state.first])
            vigour /= library.vigours[template]
            if first < state.eases_until and vigour < _FEEBLE * min(state.vigour, 1):
                return None
            state.eases_until, state.vigour = end + self._easing, float(vigour)
        lead = min(self._lead, first)
        samples = state.samples[first - lead - state.first : end - state.first]
        share = match[search.DISTANCE] / limit
        return Segment(first, end, samples, lead, Match(int(library.targets[template]), share))

    def _limit_of(self, template: int, first: int) -> float:
        after_rest, end = self._library.after_rest, first - self.state.first
        if after_rest and after_rest.applies(self.state.frames[max(end - self._past, 0) : end])[-1]:
            return float(after_rest.limits[template])
        return float(self._library.bank.limits[template])

    def _forget(self, open_matches: list[list[float]]) -> None:
        state = self.state
        needed = state.first + len(state.samples) - self._searcher.reach
        for match in open_matches:
            needed = min(needed, int(match[search.FIRST]))
        if (spent := needed - self._past - state.first) > 0:
            state.samples, state.frames = state.samples[spent:], state.frames[spent:]
            state.first += spent
