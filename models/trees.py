"""Decision trees as plain arrays, so that they are stored without pickle and run without scikit-learn."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .architectures import Weights


def tree_weights(forest: Any, name: str) -> Weights:
    """The nodes of a fitted scikit-learn forest in one table, tree after tree. A leaf is its own child."""
    trees = [estimator.tree_ for estimator in forest.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = []
    for root, tree in zip(roots, trees, strict=True):
        pairs = np.column_stack([tree.children_left, tree.children_right])
        children.append(root + np.where(pairs < 0, np.arange(tree.node_count)[:, None], pairs))
    return {
        f"{name}.roots": roots.astype(np.int32),
        f"{name}.children": np.concatenate(children).astype(np.int32),
        f"{name}.feature": np.concatenate([tree.feature.clip(0) for tree in trees]).astype(np.int32),
        f"{name}.threshold": np.concatenate([tree.threshold for tree in trees]),
        f"{name}.value": np.concatenate([tree.value[:, 0] for tree in trees]).astype(np.float32),
    }


class Trees:
    def __init__(self, weights: Weights, name: str) -> None:
        self._roots, self._children, self._feature, self._threshold, self._value = (
            weights[f"{name}.{part}"] for part in ("roots", "children", "feature", "threshold", "value")
        )
        nodes = np.arange(len(self._value))[:, None]
        if ((self._children < nodes) | (self._children >= len(nodes))).any():
            raise ValueError("a tree has a loop, or a child that is no node")

    def leaf_shares(self, rows: NDArray[np.float32]) -> NDArray[np.float32]:
        """(rows, features) -> (rows, trees, classes): the shares of the classes in the leaves that the rows reach."""
        nodes = np.tile(self._roots, (len(rows), 1))
        while True:
            goes_right = np.take_along_axis(rows, self._feature[nodes], axis=1) > self._threshold[nodes]
            before = nodes
            nodes = self._children[nodes, goes_right.astype(int)]
            if (nodes == before).all():
                return self._value[nodes]
