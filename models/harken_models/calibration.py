"""Calibration: turns a method's probability into the share of such answers that are right."""

import math
from typing import Annotated

import msgspec

from harken_models.smoothing import Decision

_LONGEST_S = 30.0
"""An activity that has lasted is more often right, but beyond this no more so."""

_MEMORY_S = 5.0
_HYSTERESIS = 1.15
"""Once unsure, a model needs this much more to name a label again, so that it does not flicker."""

_Factor = Annotated[float, msgspec.Meta(ge=-100, le=100)]


class Curve(msgspec.Struct, frozen=True):
    """Platt scaling, by the log odds of a probability and by how long the label has lasted."""

    slope: _Factor = 1.0
    duration_slope: _Factor = 0.0
    offset: _Factor = 0.0

    def confidence(self, probability: float, duration_s: float) -> float:
        """Return how often an answer like this is right."""
        log_odds, log_duration = inputs_of(probability, duration_s)
        score = self.slope * log_odds + self.duration_slope * log_duration + self.offset
        return (1 + math.tanh(score / 2)) / 2


class Calibration(msgspec.Struct, frozen=True):
    """A curve for each type of event. No label less probable than `unsure_below` is given."""

    activities: Curve = Curve()
    gestures: Curve = Curve()
    unsure_below: Annotated[float, msgspec.Meta(ge=0, lt=1)] = 0.0


class DoubtState(msgspec.Struct):
    """The label of the latest decisions, the moving mean of its probability, and the verdict."""

    label: int = -1
    probability: float = 0.0
    is_unsure: bool = False


class Doubt:
    """Turns one stream's decisions into `unknown` while their label stays too improbable."""

    def __init__(self, unsure_below: float, unknown: int) -> None:
        self._unsure_below, self._unknown = unsure_below, unknown
        self.state = DoubtState()

    def __call__(self, decision: Decision) -> Decision:
        """Return the next decision, or `unknown` in its place."""
        state = self.state
        pull = 1 - math.exp((decision.start_s - decision.end_s) / _MEMORY_S)
        if decision.label != state.label:
            state.label, pull = decision.label, 1.0
        state.probability += pull * (decision.confidence - state.probability)
        least = self._unsure_below * (_HYSTERESIS if state.is_unsure else 1)
        state.is_unsure = state.probability < least
        if state.is_unsure and decision.label != self._unknown:
            return decision._replace(label=self._unknown, confidence=1 - state.probability)
        return decision

    def finish(self) -> None:
        """Start afresh."""
        self.state = DoubtState()


def inputs_of(probability: float, duration_s: float) -> tuple[float, float]:
    """Return what a curve is linear in."""
    probability = min(max(probability, 0.005), 0.995)
    duration_s = min(max(duration_s, 1.0), _LONGEST_S)
    return math.log(probability / (1 - probability)), math.log(duration_s / 10)
