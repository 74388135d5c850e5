"""Learns a model's calibration from what its recipe said about held-out data."""

from collections.abc import Sequence

import msgspec
import numpy as np
import scipy

from harken_models.errors import TooLittleDataError
from harken_models.model import Model
from harken_models.signal.arrays import Doubles
from harken_models.stages.calibration import Calibration, Curve, inputs_of
from harken_models.training.folds import in_time
from harken_models.training.replay import Answer
from harken_models.training_data.runs import UNLABELLED, Run

_PRIOR_WEIGHT = 1.0
"""How hard a curve is pulled towards changing nothing, which decides when the answers are few."""

_EVEN_ODDS = 0.5
_SUREST_GUESS = 0.5
"""A label that is more probable than all the others together is never withheld."""

_WITHHELD_PER_REJECTED = 5
"""At most so many times `reject` of the held-out time is withheld for being unsure."""


def learn_calibration(answers: Sequence[Answer], reject: float) -> Calibration | None:
    """Fit the curves, and find below which probability an answer is more often wrong than right."""
    activities = [answer for answer in answers if answer.is_activity]
    gestures = [answer for answer in answers if not answer.is_activity]
    if not answers:
        return None
    curves = _fit(activities), _fit(gestures)
    deciding, curve = (activities, curves[0]) if activities else (gestures, curves[1])
    typical_s = 10.0 if activities else 1.0
    doubtful = [
        probability
        for probability in np.arange(0.0, _SUREST_GUESS + 0.005, 0.01).tolist()
        if curve.confidence(probability, typical_s) < _EVEN_ODDS
    ]
    most = np.quantile(
        [answer.confidence for answer in deciding],
        min(_WITHHELD_PER_REJECTED * reject, 1),
        weights=[answer.weight for answer in deciding],
        method="inverted_cdf",
    )
    unsure_below = min(max(doubtful, default=0.0), float(most)) if reject else 0.0
    return Calibration(*curves, round(unsure_below, 3))


def recalibrated(model: Model, runs: Sequence[Run], taught: Sequence[str]) -> Calibration | None:
    """Return the calibration that a model needs once it is taught some runs.

    Taught labels that are alike divide their probability, so each may stay below the threshold
    though the movement is surely one of them. A label's threshold is therefore multiplied by the
    share that it keeps of the taught labels' probability. What goes to the other labels lowers no
    threshold: it is the sign of a movement that the wearer has not taught.
    """
    calibration, rivals = model.calibration, {*model.provenance.taught_s, *taught}
    can_withhold = model.kind.is_smoothed and model.unsure_below
    if not (calibration and can_withhold and taught and len(rivals) > 1):
        return calibration
    learnt = {
        label: round(calibration.unsure_below * share, 3)
        for label, share in _shares_kept(model, runs, taught, rivals).items()
    }
    return msgspec.structs.replace(calibration, taught_below=calibration.taught_below | learnt)


def _shares_kept(
    model: Model, runs: Sequence[Run], taught: Sequence[str], rivals: set[str]
) -> dict[str, float]:
    """Teach each half of the runs, and see how the rivals divide the examples of the other half."""
    kept, divided = np.zeros((2, len(taught)))
    for known, held_out in in_time(runs, 2):
        if not known:
            continue
        try:
            trial = model.kind.teach(model, known, taught)
        except TooLittleDataError:
            continue
        labels = trial.learnt_labels
        columns = [place for place, label in enumerate(labels) if label in rivals]
        for run in held_out:
            examples = trial.segmenter.examples_in(run, model.rate_hz)
            judged = trial.judge([segment for segment, _ in examples])
            for (_, target), probabilities in zip(examples, judged.probabilities, strict=True):
                if target != UNLABELLED:
                    kept[target] += probabilities[labels.index(taught[target])]
                    divided[target] += probabilities[columns].sum()
    return {taught[n]: float(kept[n] / divided[n]) for n in range(len(taught)) if divided[n]}


def _fit(answers: Sequence[Answer]) -> Curve:
    """Fit a logistic curve. An answer counts by the time that it adds, as 10 s make one."""
    if not answers:
        return Curve()
    inputs = np.array([(*inputs_of(a.confidence, a.duration_s), 1.0) for a in answers])
    right = np.array([answer.right for answer in answers])
    weights = np.array([answer.weight for answer in answers])
    unchanged = np.array([1.0, 0.0, 0.0])

    def loss(factors: Doubles) -> tuple[float, Doubles]:
        scores, change = inputs @ factors, factors - unchanged
        value = weights @ (np.logaddexp(0, scores) - right * scores)
        gradient = inputs.T @ (weights * (scipy.special.expit(scores) - right))
        return value + _PRIOR_WEIGHT * change @ change / 2, gradient + _PRIOR_WEIGHT * change

    rising = [(0.1, 10), (0, 10), (-10, 10)]
    found = scipy.optimize.minimize(loss, unchanged, jac=True, bounds=rising)
    return Curve(*found.x.round(3).tolist())
