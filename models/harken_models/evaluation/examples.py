"""A few of the segments that an evaluation saw, for a report to plot."""

import numpy as np

from harken_models.evaluation.evaluate import Evaluation
from harken_models.methods.forest.features import Features
from harken_models.signal.arrays import Integers, Samples, no_samples
from harken_models.training_data.runs import runs_of
from harken_models.training_data.sampling import balanced

_MOST_EXAMPLES = 400


def examples_of(evaluation: Evaluation) -> tuple[list[Samples], Samples, Integers]:
    """Return some segments of each label, their features, and the numbers of their labels."""
    model, found = evaluation.model, []
    for truth, *_ in evaluation.replays:
        for run in runs_of(truth, model.channels, model.rate_hz, truth.names):
            found += model.segmenter.examples_in(run, model.rate_hz)
    targets = np.array([target for _, target in found], np.int64)
    kept = balanced(targets, _MOST_EXAMPLES)
    segments = [np.ascontiguousarray(found[place][0].samples) for place in kept]
    describe = Features(model.channels, model.rate_hz, any_orientation=False)
    return segments, describe(segments) if segments else no_samples(), targets[kept]
