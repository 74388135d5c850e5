"""The segment that was judged last: how near it is to each label, and why it got its own."""

from typing import Any, NamedTuple

import numpy as np

from harken_models.arrays import Floats, Samples, Times
from harken_models.events import UNKNOWN
from harken_models.matching.method import Matching
from harken_models.matching.nearness import NOT_QUITE, RECOGNISED
from harken_models.methods import Sax
from harken_models.methods.sax.curves import curves_of
from harken_models.model import Model

_HOLD_S = _FADE_S = 1.0
_NEXT_REPETITION = 1.5
"""In a set, the next repetition has been cut within so many times the length of the last."""

_POINTS = 60


class Latest(NamedTuple):
    """A segment, with its probability for each label and then for `unknown`."""

    samples: Samples
    start_s: float
    end_s: float
    probabilities: Times
    novelty: float

    def nearness(self, model: Model, now_s: float) -> Times:
        """Return a number for each learnt label, which fades once the next segment is overdue."""
        known, doubt = self.probabilities[:-1], self.probabilities[-1]
        share_of_limit = self.novelty / model.novelty_limit if model.novelty_limit else 0.0
        if share_of_limit > 1:  # nearly all has gone to `unknown`, which would hide a near miss
            near = known / max(known.sum(), 1e-300) * NOT_QUITE / share_of_limit**2
        else:
            rivals = np.array([np.delete(known, n).max(initial=doubt) for n in range(len(known))])
            odds = known / (known + np.maximum(rivals, _unsure_below(model)))
            odds = np.where(odds < RECOGNISED, np.minimum(odds, NOT_QUITE), odds)
            near = np.minimum(odds, 1 - (1 - RECOGNISED) * share_of_limit**2)
        due_s = self.end_s + model.segmenter.wait_s + _HOLD_S
        if model.segmenter.gives_activities:
            due_s += _NEXT_REPETITION * (self.end_s - self.start_s)
        return np.asarray(near * np.clip(1 - (now_s - due_s) / _FADE_S, 0, 1))

    def explanation(self, model: Model) -> dict[str, Any]:
        """Return the method's explanation; if that has a template, with curves to draw."""
        method, target = model.method, int(self.probabilities.argmax())
        if isinstance(method, Matching):
            why = method.explain(self.samples, target)
            movement, template = method.beside_template(self.samples, target)
            curves = {c: (movement[:, n], template[:, n]) for n, c in enumerate(method.channels_)}
        elif isinstance(method, Sax):
            why = method.explain(self.samples)
            curves = curves_of(method, self.samples, why["template"])
        else:
            return method.explain(self.samples)
        is_sure = self.probabilities[target] >= _unsure_below(model)
        return why | {
            "label": (*model.learnt_labels, UNKNOWN)[target] if is_sure else UNKNOWN,
            "end": self.end_s,
            "curves": {
                name: {"movement": _points(own), "template": _points(its)}
                for name, (own, its) in curves.items()
            },
        }


def _unsure_below(model: Model) -> float:
    return model.calibration.unsure_below if model.calibration else 0.0


def _points(series: Floats) -> list[float]:
    """Stretch a series to `_POINTS`. Each value stands for the middle of its share of the time."""
    places = (np.arange(_POINTS) + 0.5) * len(series) / _POINTS - 0.5
    return [round(float(value), 3) for value in np.interp(places, range(len(series)), series)]
