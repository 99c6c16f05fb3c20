import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from somnoscope.models.trees import Trees, tree_weights

ROWS = np.random.default_rng(0).normal(size=(300, 6)).astype(np.float32)
FOREST = RandomForestClassifier(15, min_samples_leaf=2, random_state=0).fit(ROWS, np.digitize(ROWS.sum(1), [-1, 0, 1]))


def test_stored_trees_answer_as_scikit_learns_do():
    expected = np.stack([tree.predict_proba(ROWS) for tree in FOREST.estimators_], axis=1)
    np.testing.assert_allclose(Trees(tree_weights(FOREST, "a"), "a").leaf_shares(ROWS), expected, atol=1e-6)


def test_a_tree_with_a_loop_is_refused():
    weights = tree_weights(FOREST, "a")
    weights["a.children"][5, 0] = 0
    with pytest.raises(ValueError, match="loop"):
        Trees(weights, "a")
