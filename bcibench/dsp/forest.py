"""Extremely randomised trees (Geurts, Ernst and Wehenkel 2006), held as plain arrays.

scikit-learn grows them. Its tree objects cannot be loaded from a file without trusting it, and take milliseconds
to answer for a single trial, so their nodes are copied out.
"""

import numpy as np

# The nodes of all trees, one after another, under the keys `feature`, `threshold`, `children` (n_nodes, 2) and
# `shares` (n_nodes, n_classes), and each tree's first node under `roots`.
Forest = dict[str, np.ndarray]
_MOST_LEAVES = 2000  # in a tree, roughly; it bounds the time and the memory of a large study
_ROWS_AT_ONCE = 2048


def grow(X: np.ndarray, codes: np.ndarray, weights: np.ndarray, n_trees: int, seed: int | None) -> Forest:
    """From features (n_trials, n_features), and a class number from 0 and a weight for each trial."""
    from sklearn.ensemble import ExtraTreesClassifier

    grown = ExtraTreesClassifier(n_trees, min_samples_leaf=1 + len(X) // _MOST_LEAVES, random_state=seed)
    trees = [estimator.tree_ for estimator in grown.fit(X, codes, sample_weight=weights).estimators_]
    sizes = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    children = np.vstack([np.c_[tree.children_left, tree.children_right] for tree in trees])
    # A leaf is its own child, so that a trial stays there while others are still on their way down.
    children = np.where(
        children < 0, np.arange(len(children))[:, None], children + roots.repeat(sizes)[:, None]
    )
    counts = np.vstack([tree.value[:, 0] for tree in trees])
    return {
        "roots": roots,
        "feature": np.concatenate([tree.feature for tree in trees]).clip(0),
        "threshold": np.concatenate([tree.threshold for tree in trees]),
        "children": children,
        "shares": counts / counts.sum(axis=1, keepdims=True),
    }


def class_shares(forest: Forest, X: np.ndarray) -> np.ndarray:
    """(n_trials, n_classes): the classes' shares of the leaf that a trial ends in, as the mean over trees."""
    X = X.astype(np.float32)  # as the trees saw their training trials
    chunks = (X[start : start + _ROWS_AT_ONCE] for start in range(0, len(X), _ROWS_AT_ONCE))
    return np.vstack([forest["shares"][_leaves(forest, chunk)].mean(axis=1) for chunk in chunks])


def _leaves(forest: Forest, X: np.ndarray) -> np.ndarray:
    """(n_trials, n_trees)."""
    nodes = np.tile(forest["roots"], (len(X), 1))
    while True:
        values = np.take_along_axis(X, forest["feature"][nodes], axis=1)
        below = forest["children"][nodes, (values > forest["threshold"][nodes]).astype(int)]
        if (below == nodes).all():
            return nodes
        nodes = below
