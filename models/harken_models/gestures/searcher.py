"""Searches one stream with one bank, frame by frame.

Of matches that overlap, the one that explains most of the stream's energy wins, so that a short
gesture is not found inside a long one. It is settled when nothing has beaten it for `PATIENCE_S`,
and no longer template is under way that still may.
"""

import msgspec
import numpy as np

from harken_models.gestures.frames import Frames
from harken_models.gestures.parts import Wholes
from harken_models.gestures.search import (
    END,
    TEMPLATE,
    Bank,
    Paths,
    advance,
    has_rival,
    no_match,
    propose,
    settle,
)
from harken_models.gestures.wholes import contest, follow_wholes
from harken_models.kernels import kernel
from harken_models.signal.arrays import Doubles, Samples, no_doubles, no_samples

PATIENCE_S = 0.08


class MatchState(msgspec.Struct):
    """The latest samples and their frames, from number `first` of the run, and the open match."""

    samples: Samples = msgspec.field(default_factory=no_samples)
    frames: Frames = msgspec.field(default_factory=lambda: np.empty((0, 0), np.int8))
    first: int = 0
    means: Doubles = msgspec.field(default_factory=no_doubles)
    best: Doubles = msgspec.field(default_factory=no_match)
    best_whole: Doubles = msgspec.field(default_factory=no_match)
    held: Doubles = msgspec.field(default_factory=lambda: np.empty((0, len(no_match()))))
    """The matches that may yet be parts of a longer one."""

    eases_until: int = 0
    vigour: float = 0.0
    """That of the last gesture, as a share of its take's."""

    def open_matches(self) -> list[list[float]]:
        """Return the matches that are neither announced nor given up."""
        matches = [*self.held.tolist(), self.best.tolist(), self.best_whole.tolist()]
        return [match for match in matches if match[TEMPLATE] >= 0]


class Searcher:
    """One bank's paths. They follow from the latest frames, so no saved state holds them.

    Movement with less than `least_vigour` can match nothing, and is not followed.
    """

    def __init__(
        self, bank: Bank, rate_hz: float, least_vigour: float, wholes: Wholes | None = None
    ) -> None:
        self.bank, self.reach, self._least_vigour = bank, bank.reach, least_vigour
        self._patience = max(round(PATIENCE_S * rate_hz), 1)
        self._others = bank._replace(limits=wholes.other_limits) if wholes else bank
        self._wholes = wholes and (bank, bank._replace(limits=wholes.limits), wholes)
        self._paths: Paths | None = None
        self._followed = 0

    def push(self, state: MatchState, fresh: int, *, ends_run: bool) -> Doubles:
        """Follow the last `fresh` frames of the state, and return the settled matches."""
        if self._paths is None:
            self._paths, self._followed = Paths.at_start(self.bank, state.first), state.first
        best, whole, count = state.best, state.best_whole, len(state.held)
        found = np.empty((count + 2 * (fresh + 2), len(best)))
        if count:
            found[:count] = state.held
        rules = self._patience, self.reach, self._least_vigour
        stream, matches = (state.frames, state.first, fresh), (best, whole, found, count)
        self._followed, told, count = _follow(
            self._others, self._wholes, self._paths, rules, stream, self._followed, matches
        )
        if ends_run:
            if whole[TEMPLATE] >= 0:
                count = contest(self.bank, whole, best, found, told, count)
            told = count = settle(best, found, count) if best[TEMPLATE] >= 0 else count
            self._paths = None
        if self._wholes:
            state.held = found[told:count].copy()
        return found[:told]


@kernel
def _follow(
    bank: Bank,
    wholes: tuple[Bank, Bank, Wholes] | None,
    paths: Paths,
    rules: tuple[int, int, float],
    stream: tuple[Frames, int, int],
    followed: int,
    matches: tuple[Doubles, Doubles, Doubles, int],
) -> tuple[int, int, int]:
    """Add to the `count` matches in `found`. `frames` begin at number `offset`.

    Return how far the paths have `followed`, how many matches are to be told, and the new count.
    """
    (patience, reach, least_vigour), (frames, offset, fresh) = rules, stream
    best, whole, found, count = matches
    energies = np.empty(len(frames) + 1, np.int64)
    energies[0] = still_from = 0
    told = min(count, 0)  # for a literal 0, numba would compile what it is passed to twice
    for row in range(len(frames)):
        # Frames that stay this near to one of them have too little vigour, wherever a match lies.
        energy = apart = np.int64(0)
        for channel in range(frames.shape[1]):
            value = np.int64(frames[row, channel])
            energy, apart = energy + value**2, apart + (value - frames[still_from, channel]) ** 2
        energies[row + 1] = energies[row] + energy
        if 1 + apart >= least_vigour:
            still_from = row
        if row < len(frames) - fresh:
            continue
        if row - still_from >= reach and told == count and max(best[TEMPLATE], whole[TEMPLATE]) < 0:
            continue

        # After stillness the paths catch up. None is longer than `reach`, so older ones drop out.
        end = offset + row + 1
        for number in range(max(followed, end - 1 - reach, offset), end):
            advance(bank, paths, frames[number - offset], number)
        followed, latest = end, paths.best[(end - 1) % 3]
        seen, so_far = frames[: row + 1], energies[: row + 2]
        count = propose(bank, latest, seen, so_far, end, best, found, count)
        is_due = best[TEMPLATE] >= 0 and end - best[END] >= patience
        if is_due and not has_rival(bank, latest, so_far, end, best):
            count = settle(best, found, count)
        if wholes is None:
            told = count
        else:
            told, count = follow_wholes(
                wholes, latest, seen, so_far, end, best, whole, found, told, count, patience
            )
    return followed, told, count
