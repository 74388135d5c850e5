"""Notices a stream that stays unlike all that its model was trained on."""

import math

from harken_models.model import Model

_MEMORY_S = 40.0
_MOSTLY = 0.8
"""This share of the recent time, which takes about a minute to reach, must have been strange."""


class DriftWatch:
    """Keeps a moving mean of how much of one stream is strange. It changes no event."""

    def __init__(self, model: Model) -> None:
        # Between single gestures, movement that the model does not know is the rule.
        is_expected = not model.segmenter.gives_activities
        self._limit = math.inf if is_expected else model.novelty_limit or math.inf
        if not is_expected and model.discoverer and model.discoverer.limit:
            self._limit = model.discoverer.limit
        self._strange = 0.0

    @property
    def has_drifted(self) -> bool:
        """Whether most of the last minute was more novel than known movement ever stays."""
        return self._strange > _MOSTLY

    def push(self, duration_s: float, novelty: float) -> None:
        """Take the next segment's length and novelty."""
        pull = 1 - math.exp(-duration_s / _MEMORY_S)
        self._strange += pull * ((novelty > self._limit) - self._strange)
