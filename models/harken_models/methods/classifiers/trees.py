"""A scikit-learn forest, flattened into arrays."""

from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from harken_models.arrays import Samples, Times, kernel
from harken_models.methods.base import require

_Numbers = NDArray[np.int32]
_LEAF = -1


class Trees(msgspec.Struct):
    """The nodes of all the trees, each tree depth first, so that a left child is the next node.

    `onward` is how far on a node's right child is or, for a leaf, its row in `outcomes`.
    """

    roots: _Numbers
    features: _Numbers
    thresholds: Samples
    onward: _Numbers
    outcomes: Samples

    @classmethod
    def of(cls, forest: Any) -> Self:
        """Flatten a fitted RandomForestClassifier or ExtraTreesClassifier."""
        trees = [estimator.tree_ for estimator in forest.estimators_]
        onward = np.concatenate([t.children_right - np.arange(t.node_count) for t in trees])
        is_leaf = np.concatenate([tree.children_left < 0 for tree in trees])
        shares = np.concatenate([t.value[t.children_left < 0, 0].astype(np.float32) for t in trees])
        rows = shares.view(f"V{shares[0].nbytes}")[:, 0]  # far quicker to compare as bytes
        _, distinct, onward[is_leaf] = np.unique(rows, return_index=True, return_inverse=True)

        exact = np.where(is_leaf, 0, np.concatenate([tree.threshold for tree in trees]))
        # Rounded down, a threshold splits float32 features exactly as it did.
        rounded = exact.astype(np.float32)
        rounded[rounded > exact] = np.nextafter(rounded[rounded > exact], np.float32(-np.inf))
        features = np.where(is_leaf, _LEAF, np.concatenate([tree.feature for tree in trees]))
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])], dtype=np.int32)
        return cls(
            roots, features.astype(np.int32), rounded, onward.astype(np.int32), shares[distinct]
        )

    def check(self, features: int, classes: int) -> None:
        """Make sure that every path ends at a leaf, and reads nothing outside the arrays."""
        nodes = self.features.size
        require(
            self.features.shape == self.thresholds.shape == self.onward.shape == (nodes,), "nodes"
        )
        require(self.roots.ndim == 1 and self.roots.size, "trees")
        require(np.all((self.roots >= 0) & (self.roots < nodes)), "trees")
        require(self.outcomes.shape[1:] == (classes,) and np.all(self.outcomes >= 0), "leaves")
        require(np.allclose(self.outcomes.sum(axis=1), 1), "leaves")
        require(np.all((self.features >= _LEAF) & (self.features < features)), "trees' features")
        is_leaf = self.features == _LEAF
        room = np.where(is_leaf, len(self.outcomes), nodes - np.arange(nodes))
        require(np.all((self.onward >= ~is_leaf) & (self.onward < room)), "branches")

    def probabilities(self, features: Samples) -> Times:
        """Return the mean of the trees' outcomes for each row of features."""
        return _walk(
            features, self.roots, self.features, self.thresholds, self.onward, self.outcomes
        )


@kernel
def _walk(
    rows: Samples,
    roots: _Numbers,
    features: _Numbers,
    thresholds: Samples,
    onward: _Numbers,
    outcomes: Samples,
) -> Times:
    total = np.zeros((len(rows), outcomes.shape[1]))
    for row in range(len(rows)):
        for root in roots:
            node = np.int64(root)
            while features[node] != _LEAF:
                node += 1 if rows[row, features[node]] <= thresholds[node] else onward[node]
            for label in range(outcomes.shape[1]):
                total[row, label] += outcomes[onward[node], label]
    return total / len(roots)
