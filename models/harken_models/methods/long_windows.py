"""What `recurrence` and its baseline `motifs` share: a window of a minute, and a linear SVM."""

from typing import Any

import numpy as np

from harken_models.methods.base import Learnt
from harken_models.methods.classifiers.classifier import Classifier, FeatureMethod
from harken_models.signal.arrays import Floats, Integers, Samples


class LongWindowMethod(FeatureMethod[Learnt]):
    """A method for long, irregular activities."""

    fastest_hz = 50.0
    ignores = ("mag", "quat")

    def segmenter_hints(self) -> dict[str, Any]:
        """The paper's window."""
        return {"longest_window_s": 60.0, "overlap": 0.85}

    def most_examples(self) -> int:
        """Each window is long, and dear to describe."""
        return 2000


def train_svm(features: Samples, targets: Integers) -> Classifier:
    """Train the SVM, held back the more, the more features there are."""
    from sklearn.svm import LinearSVC

    svm = LinearSVC(C=min(10 / features.shape[1], 1), dual=True, max_iter=200, random_state=0)
    return Classifier.train(features, targets, others=[svm])


def posture(segment: Samples) -> Floats:
    """Return what normalising takes out, without which no two ways of keeping still differ."""
    values = segment.astype(np.float64)
    return np.concatenate([values.mean(axis=0), np.log(values.std(axis=0) + 1e-3)])
