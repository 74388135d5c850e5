"""Notices a stream that stays unlike all that its model was trained on."""

import math

from harken_models.stages.base import Outputs, Stage, Verdict

_MEMORY_S = 40.0
_MOSTLY = 0.8
"""This share of the recent time, which takes about a minute to reach, must have been strange."""


class DriftWatch(Stage):
    """Keeps a moving mean of how much of one stream is more novel than a limit. It only warns."""

    name = "drift"

    def __init__(self, limit: float, model_name: str) -> None:
        self._limit, self._model_name = limit, model_name
        self._strange = 0.0

    def push(self, verdict: Verdict) -> Outputs:
        """Take the next verdict's length and novelty."""
        if (is_strange := verdict.novelty > self._limit) or self._strange:
            pull = 1 - math.exp((verdict.start_s - verdict.end_s) / _MEMORY_S)
            self._strange += pull * (is_strange - self._strange)
        return ()

    def warnings(self) -> list[str]:
        """Warn if most of the last minute was more novel than known movement ever stays."""
        warning = (
            "for the last minute or more its movement has been unlike anything that the model "
            f"{self._model_name} was trained on, so its labels may be wrong; check where the "
            "sensor is worn and its units, or teach the model this movement"
        )
        return [warning] if self._strange > _MOSTLY else []
