"""A linear classifier or a small neural network, as its weights."""

from collections.abc import Sequence
from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from harken_models.kernels import kernel
from harken_models.methods.base import require
from harken_models.signal.arrays import Doubles, Integers, Samples
from harken_models.signal.loops import argmax_of

TOGETHER = 4
_VECTORS = 32
"""So many numbers fill the vectors of one round of a loop. What is left over is slow to add."""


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
            require(weights.size and weights.shape == (sizes[layer + 1], sizes[layer]), "weights")
            require(bias.shape == (sizes[layer + 1],) and np.abs(weights).max() < 1e6, "weights")


def logistic_regression(examples: int) -> Any:
    """Return a linear classifier to be fitted to so many examples."""
    from sklearn.linear_model import LogisticRegression

    linear = LogisticRegression(max_iter=60)
    inverse_penalty = min(300 / examples, 1)
    if "alpha" in linear.get_params():  # scikit-learn 1.10 deprecates C for its inverse
        return linear.set_params(alpha=1 / inverse_penalty)
    return linear.set_params(C=inverse_penalty)


def padded(rows: NDArray[Any]) -> NDArray[Any]:
    """Return rows that zeros fill up to whole vectors."""
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % _VECTORS)))


def flattened(networks: Sequence[Network]) -> tuple[Samples, Integers]:
    """Return all the numbers, and each layer's outputs, padded inputs, and whether it is last."""
    numbers, layers = [np.empty(0, np.float32)], []
    for network in networks:
        for depth, (weights, bias) in enumerate(zip(network.weights, network.biases, strict=True)):
            numbers += [(rows := padded(weights)).ravel(), padded(bias[np.newaxis])[0]]
            layers.append((*rows.shape, depth == len(network.weights) - 1))
    return np.concatenate(numbers), np.array(layers, np.int64).reshape(-1, 3)


@kernel
def add_opinions(rows: Samples, numbers: Samples, layers: Integers, totals: Doubles) -> int:
    """Add each `flattened` network's probabilities for `TOGETHER` rows or fewer. Return how many.

    The rows share the fetching of the weights. With BLAS, a row's last bits would depend on the
    rows beside it; here the same sums are made for each, even if it is alone.
    """
    features = np.zeros((TOGETHER, -(-rows.shape[1] // _VECTORS) * _VECTORS), np.float32)
    for row in range(len(rows)):
        for place in range(rows.shape[1]):
            features[row, place] = rows[row, place]
    inputs, at, count = features, 0, 0
    for layer in range(len(layers)):
        size, width, is_last = layers[layer, 0], layers[layer, 1], layers[layer, 2]
        outputs = np.zeros((TOGETHER, -(-size // _VECTORS) * _VECTORS), np.float32)
        for output in range(size):
            first = second = third = fourth = np.float32(0)
            for place in range(width):
                weight = numbers[np.uint64(at + output * width + place)]
                first, second = (
                    first + inputs[0, place] * weight,
                    second + inputs[1, place] * weight,
                )
                third, fourth = (
                    third + inputs[2, place] * weight,
                    fourth + inputs[3, place] * weight,
                )
            outputs[0, output], outputs[1, output] = first, second
            outputs[2, output], outputs[3, output] = third, fourth
        at += size * width
        for row in range(len(rows)):
            for output in range(size):
                score = outputs[row, output] + numbers[at + output]
                outputs[row, output] = score if is_last else max(score, np.float32(0))
            if is_last:
                _add_softmax(outputs[row, :size], totals[row])
        inputs, at, count = features if is_last else outputs, at + outputs.shape[1], count + is_last
    return count


@kernel
def _add_softmax(scores: Samples, total: Doubles) -> None:
    odds, highest, whole = np.empty(len(scores)), scores[argmax_of(scores)], 0.0
    for label in range(len(scores)):
        odds[label] = np.exp(np.float64(scores[label] - highest))
        whole += odds[label]
    for label in range(len(scores)):
        total[label] += odds[label] / whole
