"""Notices that the band sits otherwise than it did when the poses were taught."""

import msgspec
import numpy as np

from harken_models.poses.method import Covariance
from harken_models.poses.patterns import misfits, patterns_of
from harken_models.signal.arrays import Doubles, no_doubles
from harken_models.stages.base import Ending, Outputs, Stage, Verdict

BAND_MOVED = "put on differently"
"""The words by which the command and the dashboard know the warning."""

_SHIFTED = 1.2
"""Holds are seldom more novel than this on average, while the band stays where it is."""

_TURNED = 0.65
"""Another arrangement is believed if it leaves only this share of the misfit."""

_LOOK = 10
"""The windows of one look at the hand: a second's worth."""

_LOOKS_FOR_TURN, _LOOKS_FOR_SHIFT, _REMEMBERED_LOOKS = 8, 15, 40
_SETTLED = 0.9
"""A warning stands until the novelty is below this share of what raised it."""


def turn_shown_by(misfit: Doubles) -> int:
    """Return the arrangement that clearly fits best, given each one's misfit; else 0."""
    return int(misfit.argmin()) if misfit.min() < _TURNED * misfit[0] else 0


class Fit(msgspec.Struct):
    """The look that is under way, and the latest looks' novelty and misfit in each arrangement."""

    total: Doubles = msgspec.field(default_factory=no_doubles)
    windows: int = 0
    label: int = -1
    misfit: Doubles = msgspec.field(default_factory=no_doubles)
    novelty: float = 0.0
    looks: int = 0
    has_moved: bool = False


class BandWatch(Stage):
    """Compares each second in which the hand is not at rest with the pose that is most like it."""

    name = "band"
    state_type = Fit

    def __init__(self, method: Covariance, model_name: str) -> None:
        self._method, self._model_name = method, model_name
        self._poses = np.delete(method.means, method.rest, axis=0)
        self.state: Fit = Fit()

    def push(self, verdict: Verdict) -> Outputs:
        """Take the next verdict."""
        state, method = self.state, self._method
        is_doubtful = verdict.label == method.rest or not verdict.novelty
        if is_doubtful or not verdict.segment or not len(self._poses):
            return self.end(Ending.ACTIVITY)
        if not np.ptp(verdict.segment.samples, axis=0).all():  # a dead electrode is no move
            return ()
        if verdict.label != state.label:  # the hand is changing
            state.label, state.windows = verdict.label, 0
        pattern = patterns_of([verdict.segment.samples], method.learnt_.floor)[0]
        state.total = state.total + pattern if state.windows else pattern
        state.windows += 1
        if state.windows == _LOOK:
            self._look_at(state.total / _LOOK)
        return ()

    def _look_at(self, pattern: Doubles) -> None:
        state = self.state
        state.looks, state.windows = min(state.looks + 1, _REMEMBERED_LOOKS), 0
        found = misfits(pattern, self._poses, len(self._method.channels_)).min(axis=1)
        before = state.misfit if len(state.misfit) else found
        state.misfit = before + (found - before) / state.looks
        novelty = self._method.novelty_of(self._method.distances_of(pattern))
        state.novelty += (novelty - state.novelty) / state.looks
        limit = _SHIFTED * (_SETTLED if state.has_moved else 1)
        is_shifted = state.looks >= _LOOKS_FOR_SHIFT and state.novelty > limit
        is_turned = state.looks >= _LOOKS_FOR_TURN and turn_shown_by(state.misfit) > 0
        state.has_moved = is_shifted or is_turned

    def end(self, ending: Ending) -> Outputs:
        """Give up the look that is under way."""
        self.state.windows = 0
        return ()

    def warnings(self) -> list[str]:
        """Say that the band has moved and, if that is clear, how."""
        if not self.state.has_moved:
            return []
        turn, how = turn_shown_by(self.state.misfit), "shifted"
        if turn:
            how = "flipped" if turn >= len(self._method.channels_) else "turned"
        return [
            f"the band seems to have been {BAND_MOVED} ({how}) since the model "
            f"{self._model_name} was taught; teach each pose again, with one hold"
        ]
