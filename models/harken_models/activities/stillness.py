"""Names a window in which nothing moves by rule, for a model that has only one label for that."""

import numpy as np

from harken_models.base.judge import Judge
from harken_models.kernels import kernel
from harken_models.methods.base import Judgement
from harken_models.model import Model, Stillness
from harken_models.signal.arrays import Samples
from harken_models.signal.segments import Segment

_DOUBT = 0.0005
"""About what a method leaves to the other labels of such a window."""


class StillJudge(Judge):
    """Asks the method only about windows that move. A still one has no novelty."""

    def __init__(self, model: Model, stillness: Stillness) -> None:
        super().__init__(model)
        labels = model.learnt_labels
        self._range = stillness.range
        self._of_stillness = np.append(np.full(len(labels), _DOUBT / len(labels)), 0)
        self._of_stillness[labels.index(stillness.label)] += 1 - _DOUBT

    def __call__(self, segments: list[Segment]) -> Judgement:
        """Judge some windows at once."""
        moving = [row for row, cut in enumerate(segments) if _moves(cut.samples, self._range)]
        if len(moving) == len(segments):
            return super().__call__(segments)
        probabilities = self._of_stillness[np.newaxis].repeat(len(segments), axis=0)
        novelty = np.zeros(len(segments))
        if moving:
            probabilities[moving], novelty[moving] = super().__call__([segments[n] for n in moving])
        return Judgement(probabilities, novelty)


@kernel
def _moves(samples: Samples, limit: float) -> bool:
    for column in range(samples.shape[1]):
        low = high = samples[0, column]
        for row in range(len(samples)):
            low, high = min(low, samples[row, column]), max(high, samples[row, column])
        if high - low > limit:
            return True
    return False
