"""Follows one stream with a model's templates.

Each new frame extends every template's best alignment with the stream. A match is settled once
no better one can overlap it, and becomes a segment. A second bank, the probes, holds the gestures
as a sensor would read them that is worn another way: its matches give no segment, only a warning.
"""

from typing import NamedTuple

import msgspec
import numpy as np

from harken_models.gestures import search, wholes
from harken_models.gestures.frames import Framer, Frames
from harken_models.gestures.limits import LATELY_S, AfterRest
from harken_models.gestures.parts import Wholes
from harken_models.gestures.search import Bank, Paths
from harken_models.gestures.templates import COUNTER_EXAMPLE, LEAD_S
from harken_models.signal.arrays import Doubles, Integers, Samples, no_doubles, no_samples
from harken_models.signal.segments import Cutter, Match, Segment

PATIENCE_S = 0.08
_CLEAR = 0.75
_TELLING = 2
"""After so many matches of a sensor worn otherwise, each within `_CLEAR` of its limit and with no
true match between them, the sensor is taken to be worn that way."""

EASING_S = 2.0
_FEEBLE = 0.5
"""A match is the hand easing back if it begins within `EASING_S` of a gesture, and has less than
`_FEEBLE` of its take's vigour, even allowing for how gently that gesture was made."""

WAYS = ("mirrored", "turned", "mirrored and turned")


class Library(NamedTuple):
    """All that matching needs of a model. `targets` has the label of each template in `bank`.

    `probes` holds each gesture as a sensor would read it that is worn in each of `WAYS`, in turn.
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


class MatchState(msgspec.Struct):
    """The latest samples and their frames, from number `first` of the run, and the open match."""

    samples: Samples = msgspec.field(default_factory=no_samples)
    frames: Frames = msgspec.field(default_factory=lambda: np.empty((0, 0), np.int8))
    first: int = 0
    means: Doubles = msgspec.field(default_factory=no_doubles)
    best: Doubles = msgspec.field(default_factory=search.no_match)
    best_whole: Doubles = msgspec.field(default_factory=search.no_match)
    held: Doubles = msgspec.field(default_factory=lambda: np.empty((0, len(search.no_match()))))
    """The matches that may yet be parts of a longer one."""

    eases_until: int = 0
    vigour: float = 0.0
    """That of the last gesture, as a share of its take's."""

    def open_matches(self) -> list[Doubles]:
        """Return the matches that are neither announced nor given up."""
        return [m for m in (*self.held, self.best, self.best_whole) if m[search.TEMPLATE] >= 0]


class _Search:
    """One bank's paths. They follow from the latest frames, so no saved state holds them."""

    def __init__(self, bank: Bank, patience: int, wholes: Wholes | None = None) -> None:
        self.bank, self._patience, self._wholes = bank, patience, wholes
        self._paths: Paths | None = None

    def push(self, state: MatchState, fresh: int, best: Doubles, *, ends_run: bool) -> Doubles:
        """Follow the last `fresh` frames of the state, and return the settled matches."""
        now = state.first + len(state.frames) - fresh
        if self._paths is None:
            self._paths = Paths.at_start(self.bank, state.first)
            for number in range(state.first, now):
                search.advance(self.bank, self._paths, state.frames[number - state.first], number)
        stream = state.frames, search.energies_of(state.frames), state.first, now
        paths, self._paths = self._paths, None if ends_run else self._paths
        if self._wholes:
            bests = best, state.best_whole
            found, state.held = wholes.search_with(
                self._wholes, self.bank, paths, *stream, bests, state.held, self._patience, ends_run
            )
            return found
        found = search.search(self.bank, paths, *stream, best, self._patience)
        return np.vstack([found, best]) if ends_run and best[search.TEMPLATE] >= 0 else found


class _TiltProbe:
    """Looks for the gestures with a framer of its own."""

    def __init__(self, framer: Framer, bank: Bank, patience: int) -> None:
        self._framer, self._search, self._state = framer, _Search(bank, patience), MatchState()
        self._reach = bank.reach

    def push(self, samples: Samples, *, ends_run: bool) -> list[float]:
        """Return where each clear match began, counted back from the end of the samples."""
        state, limits = self._state, self._search.bank.limits
        if len(samples) and len(state.means):
            kept = state.frames[-self._reach :]
            state.first += len(state.frames) - len(kept)
            state.frames = np.concatenate([kept, self._framer(samples, state.means)])
        elif len(samples):
            state.means = self._framer.at_start(samples[0])
            state.frames = self._framer(samples, state.means)
        matches = self._search.push(state, len(samples), state.best, ends_run=ends_run)
        self._state = MatchState() if ends_run else state
        return [
            match[search.FIRST] - state.first - len(state.frames)
            for match in matches
            if match[search.DISTANCE] < _CLEAR * limits[int(match[search.TEMPLATE])]
        ]


class MatchCutter(Cutter):
    """Cuts one segment for each match, and says which label matched and how nearly."""

    def __init__(self, library: Library, rate_hz: float) -> None:
        self._library, self._lead = library, round(LEAD_S * rate_hz)
        self._past = round(LATELY_S * rate_hz) if library.after_rest else self._lead
        patience = max(round(PATIENCE_S * rate_hz), 1)
        self._search = _Search(library.bank, patience, library.wholes)
        self._easing = round(EASING_S * rate_hz)
        self._probing = library.probes and _Search(library.probes, patience)
        self._reach = max(bank.reach for bank in (library.bank, library.probes) if bank)
        self._best_probe = search.no_match()
        self._probed: list[int] = []
        self._matched_until = 0.0
        self._tilt_probe = library.tilted and _TiltProbe(*library.tilted, patience)
        self._tilted = 0
        self.state = MatchState()

    @property
    def worn_otherwise(self) -> str | None:
        """The one of `WAYS` in which the latest gestures would have matched, or `tilted`."""
        is_told = len(self._probed) == _TELLING and len(set(self._probed)) == 1
        if is_told:
            return WAYS[self._probed[0]]
        return "tilted" if self._tilted >= _TELLING else None

    def push(self, samples: Samples, *, ends_run: bool) -> list[Segment]:
        state = self.state
        if len(samples):
            self._extend(samples)
        if not len(state.samples):
            return []
        matches = self._search.push(state, len(samples), state.best, ends_run=ends_run)
        segments = [self._segment(match) for match in matches]
        if len(matches):
            self._probed, self._tilted, self._matched_until = [], 0, matches[-1, search.END]
        if self._probing:
            self._probe(self._probing, len(samples), ends_run=ends_run)
        if self._tilt_probe:
            firsts = self._tilt_probe.push(samples, ends_run=ends_run)
            if state.best[search.TEMPLATE] < 0:
                now = state.first + len(state.frames)
                self._tilted += sum(now + first >= self._matched_until for first in firsts)
        self._forget()
        if ends_run:
            self.state, self._best_probe, self._matched_until = MatchState(), search.no_match(), 0
        return [segment for segment in segments if segment]

    def _extend(self, samples: Samples) -> None:
        state, framer = self.state, self._library.framer
        if not len(state.means):
            state.means = framer.at_start(samples[0])
            state.samples, state.frames = samples, framer(samples, state.means)
            return
        state.samples = np.concatenate([state.samples, samples])
        state.frames = np.concatenate([state.frames, framer(samples, state.means)])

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

    def _probe(self, probing: _Search, fresh: int, *, ends_run: bool) -> None:
        is_matching = bool(self.state.open_matches())
        for match in probing.push(self.state, fresh, self._best_probe, ends_run=ends_run):
            template = int(match[search.TEMPLATE])
            is_clear = match[search.DISTANCE] < _CLEAR * probing.bank.limits[template]
            if is_clear and not is_matching and match[search.FIRST] >= self._matched_until:
                self._probed = [*self._probed, template % len(WAYS)][-_TELLING:]

    def _forget(self) -> None:
        state = self.state
        needed = state.first + len(state.samples) - self._reach
        needed = min([needed, *(int(match[search.FIRST]) for match in state.open_matches())])
        if (spent := needed - self._past - state.first) > 0:
            state.samples, state.frames = state.samples[spent:], state.frames[spent:]
            state.first += spent
