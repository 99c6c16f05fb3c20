"""Decision trees as plain arrays, so that they are stored without pickle and run without scikit-learn."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..architectures import Weights


def tree_weights(forest: Any) -> Weights:
    """The nodes of a fitted scikit-learn forest, tree after tree. A leaf is its own child."""
    trees = [estimator.tree_ for estimator in forest.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = [
        root + np.where(tree.children_left < 0, np.arange(tree.node_count), [tree.children_left, tree.children_right])
        for root, tree in zip(roots, trees, strict=True)
    ]
    return {
        "trees.roots": roots,
        "trees.children": np.hstack(children).astype(np.int32),
        "trees.features": np.concatenate([tree.feature.clip(0) for tree in trees]).astype(np.int32),
        "trees.thresholds": np.concatenate([tree.threshold for tree in trees]),
        "trees.votes": np.concatenate([forest.classes_[tree.value[:, 0].argmax(axis=1)] for tree in trees]),
    }


class Trees:
    def __init__(self, weights: Weights, n_classes: int) -> None:
        self._roots, self._children = weights["trees.roots"], weights["trees.children"]
        self._features, self._thresholds = weights["trees.features"], weights["trees.thresholds"]
        self._votes, self._n_classes = weights["trees.votes"], n_classes
        nodes = np.arange(len(self._votes))
        if ((self._children < nodes) | (self._children >= len(nodes))).any():
            raise ValueError("a tree has a loop, or a child that is no node")

    def vote_shares(self, rows: NDArray[np.float32]) -> NDArray[np.float64]:
        """(rows, features) -> (rows, classes)."""
        nodes = np.tile(self._roots, (len(rows), 1))
        while True:
            goes_right = np.take_along_axis(rows, self._features[nodes], axis=1) > self._thresholds[nodes]
            nodes, before = self._children[goes_right.astype(int), nodes], nodes
            if (nodes == before).all():
                return np.eye(self._n_classes)[self._votes[nodes]].mean(axis=1)
