"""A linear classifier or a small neural network, as its weights."""

from typing import Any, Self

import msgspec
import numpy as np

from harken_models.arrays import Samples, Times, kernel
from harken_models.methods.base import require


class Network(msgspec.Struct):
    """Layers with a rectifier between them and a softmax after. `weights` are outputs by inputs."""

    weights: list[Samples]
    biases: list[Samples]

    @classmethod
    def of(cls, fitted: Any, sharpness: float = 1.0) -> Self:
        """Take over a linear model or an MLPClassifier. `sharpness` multiplies its scores."""
        if hasattr(fitted, "coefs_"):
            weights, biases = [layer.T for layer in fitted.coefs_], list(fitted.intercepts_)
        else:
            weights, biases = [fitted.coef_], [fitted.intercept_]
        for layers in (weights, biases):
            # With two classes scikit-learn has one score, that of the second against the first.
            last = layers[-1] * sharpness
            layers[-1] = np.concatenate([0 * last, last]) if len(last) == 1 else last
        return cls(
            *([np.array(a, np.float32, order="C") for a in arrays] for arrays in (weights, biases))
        )

    def check(self, features: int, classes: int) -> None:
        """Make sure that each layer fits the next."""
        require(0 < len(self.weights) == len(self.biases), "layers")
        sizes = [features, *(bias.size for bias in self.biases[:-1]), classes]
        for layer, (weights, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            require(weights.shape == (sizes[layer + 1], sizes[layer]), "weights")
            require(bias.shape == (sizes[layer + 1],) and np.abs(weights).max() < 1e6, "weights")

    def probabilities(self, scaled: Samples) -> Times:
        """Return each class's probability for each row of scaled features."""
        for weights, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            scaled = np.maximum(_layer(scaled, weights, bias), 0)
        return _softmax(_layer(scaled, self.weights[-1], self.biases[-1]))


@kernel
def _layer(rows: Samples, weights: Samples, bias: Samples) -> Samples:
    """Multiply row by row. With BLAS, a row's last bits would depend on the rows beside it."""
    out = np.empty((len(rows), len(weights)), np.float32)
    for row in range(len(rows)):
        for output in range(len(weights)):
            total = bias[output]
            for place in range(rows.shape[1]):
                total += rows[row, place] * weights[output, place]
            out[row, output] = total
    return out


@kernel
def _softmax(scores: Samples) -> Times:
    odds = scores.astype(np.float64)
    for row in range(len(odds)):
        odds[row] = np.exp(odds[row] - odds[row].max())
        odds[row] /= odds[row].sum()
    return odds
