"""How nearly the last second of a stream matches each gesture.

The search keeps only its latest paths, and must not pay for a question that is seldom asked. So the
same paths are followed again here, from the frames that the search keeps, and only when asked.
"""

from collections import deque

import numpy as np

from harken_models.base.gauge import NOT_QUITE, RECOGNISED
from harken_models.gestures import search
from harken_models.gestures.cutter import Library
from harken_models.gestures.frames import Frames
from harken_models.gestures.search import Paths
from harken_models.gestures.searcher import MatchState
from harken_models.gestures.templates import COUNTER_EXAMPLE, LEAD_S
from harken_models.signal.arrays import Doubles, Integers

_UNRELATED = 1.0
"""The distance of a movement that has nothing of a template."""


class MatchNearness:
    """Nearness is 1 at no distance, a half at the limit, and 0 for rest or unrelated movement."""

    def __init__(self, library: Library, rate_hz: float) -> None:
        self._bank, self._targets = library.bank, library.targets
        bank, self._after_rest = self._bank, library.after_rest
        # The cutter keeps this much more than its longest path needs.
        self._held = deque[Doubles](maxlen=max(round(LEAD_S * rate_hz), 1) + 1)
        self._faintest = search.faintest(bank)
        self._variances = _Sums(bank.frames.T).variances(bank.firsts, bank.lasts + 1)
        self._has_rested = np.zeros(0, np.bool_)
        self._run: MatchState | None = None
        self._paths, self._now = Paths.at_start(bank), 0

    def of(self, state: MatchState) -> Doubles:
        """Return each label's best of the last second, given the cutter's state."""
        self._catch_up(state)
        held = np.reshape(self._held, (-1, len(self._targets)))
        # A path can stretch over the rest that follows a gesture, but only gets worse by it.
        best = (held[1:] * (held[1:] >= held[:-1])).max(axis=0, initial=0)
        by_label = np.zeros(self._targets.max() + 2)
        np.maximum.at(by_label, self._targets, best)
        labels, refused = by_label[:COUNTER_EXAMPLE], by_label[COUNTER_EXAMPLE]
        return np.where(labels < refused, np.minimum(labels, NOT_QUITE), labels)

    def _catch_up(self, state: MatchState) -> None:
        end = state.first + len(state.frames)
        if state is not self._run or self._now < state.first:
            self._run, self._now = state, state.first
            self._paths = Paths.at_start(self._bank, state.first)
            self._held.clear()
        if self._now == end:
            return
        sums = _Sums(state.frames)
        if self._after_rest:
            self._has_rested = self._after_rest.applies(state.frames)
        for now in range(self._now, end):
            search.advance(self._bank, self._paths, state.frames[now - state.first], now)
            if end - now <= (self._held.maxlen or 0):
                self._held.append(self._at(now, sums, now + 1 - state.first))
        self._now = end

    def _at(self, now: int, sums: "_Sums", end: int) -> Doubles:
        """Return the nearness of each template's path that ends with the frame number `now`."""
        bank = self._bank
        distances, lengths = search.whole_paths(bank, self._paths, now)
        firsts = np.clip(end - lengths, 0, end - 1)
        strengths = sums.strengths(firsts, end) / self._faintest
        # A posture alone can be half of a gentle gesture, so a near miss must also move.
        motion = sums.variances(firsts, end) / np.maximum(self._variances / 2, 1e-9)
        limits = bank.limits
        if self._after_rest:
            limits = np.where(self._has_rested[firsts], self._after_rest.limits, limits)
        closeness = (_UNRELATED - distances) / np.maximum(_UNRELATED - limits, 1e-9)
        missed = NOT_QUITE * closeness.clip(0, 1) * np.minimum(strengths, motion).clip(0, 1)
        matched = 1 - (1 - RECOGNISED) * distances / limits
        is_match = (distances <= limits) & (strengths >= 1)
        return np.asarray(np.where(is_match, matched, missed))


class _Sums:
    """Running sums of some frames, which describe any span of them at once."""

    def __init__(self, frames: Frames) -> None:
        self._energies = search.energies_of(frames)
        self._totals = np.vstack([np.zeros(frames.shape[1]), frames.cumsum(axis=0)])

    def strengths(self, firsts: Integers, ends: Integers | int) -> Doubles:
        return np.asarray((self._energies[ends] - self._energies[firsts]) / (ends - firsts))

    def variances(self, firsts: Integers, ends: Integers | int) -> Doubles:
        means = (self._totals[ends] - self._totals[firsts]) / (ends - firsts)[:, np.newaxis]
        return np.asarray(self.strengths(firsts, ends) - np.square(means).sum(axis=1))
