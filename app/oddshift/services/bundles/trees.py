"""A bundle's trees. XGBoost trusts its files, so it is only ever given one written here from checked arrays."""

import json
from typing import Any

import numpy as np

from oddshift.estimation.columns import Ints
from oddshift.nuisance.learners.plain_trees import CODES, PlainTrees
from oddshift.nuisance.learners.trees import TreeModel

_MAX_DEPTH = 64
_NO_PARENT = 2**31 - 1


def _are_trees(trees: PlainTrees) -> bool:
    """Whether every node is reached from its own root, by one way, and not too far down."""
    starts = np.cumsum([0, *trees.sizes[:-1]])
    start, size = np.repeat(starts, trees.sizes), np.repeat(trees.sizes, trees.sizes)
    left = trees.nodes["left"].astype(np.int64)
    is_later = (start + left > np.arange(len(left))) & (left + 1 < size)
    if not ((left == -1) | is_later).all():
        return False
    first_children = (start + left)[left > 0]
    if (np.bincount(np.concatenate([starts, first_children, first_children + 1]), minlength=len(left)) != 1).any():
        return False
    level = starts
    for _ in range(_MAX_DEPTH):
        children = (start + left)[level[left[level] > 0]]
        level = np.concatenate([children, children + 1])
    return not len(level)


def _check(trees: PlainTrees, numbers: int, categories: int) -> None:
    """Raises a ValueError unless they are trees over so many numbers, and then so many categories."""
    nodes = trees.nodes
    feature, levels, is_split = nodes["feature"], nodes["levels"], nodes["left"] > 0
    faults = {
        "are not trees": not _are_trees(trees),
        "read a column that is not there": ((feature < 0) | (feature >= numbers + categories)).any(),
        "hold a value that is no number": not np.isfinite(nodes["value"]).all() or nodes["blank_left"].max() > 1,
        "split a column as the wrong kind": ((levels > 0) != (is_split & (feature >= numbers))).any(),
        "miscount their levels": levels.min() < 0 or levels.sum(dtype=np.int64) != len(trees.codes),
        "name a level that is not there": ((trees.codes < 0) | (trees.codes >= CODES)).any(),
    }
    for fault, is_found in faults.items():
        if is_found:
            raise ValueError(f"its trees {fault}")


def checked_model(trees: PlainTrees, numbers: int, categories: int) -> TreeModel:
    _check(trees, numbers, categories)
    by_tree = np.split(trees.nodes, np.cumsum(trees.sizes)[:-1])
    codes = np.split(trees.codes, np.cumsum([nodes["levels"].sum() for nodes in by_tree])[:-1])
    features = str(numbers + categories)
    written = (
        json.dumps(_tree(number, *tree, features)) for number, tree in enumerate(zip(by_tree, codes, strict=True))
    )
    # Tree by tree, since as Python's lists they would take many times the memory.
    before, after = json.dumps(_booster(len(by_tree), numbers, categories)).split('"TREES"')
    return TreeModel(f"{before}[{','.join(written)}]{after}".encode(), len(by_tree))


def _tree(number: int, nodes: np.ndarray, codes: Ints, features: str) -> dict[str, Any]:
    left, levels = nodes["left"], nodes["levels"]
    splits, of_levels = np.flatnonzero(left > 0), np.flatnonzero(levels)
    parents = np.full(len(nodes), _NO_PARENT)
    parents[left[splits]] = parents[left[splits] + 1] = splits
    # Predicting reads none of these.
    unused = dict.fromkeys(("base_weights", "loss_changes", "sum_hessian"), [0.0] * len(nodes))
    return unused | {
        "id": number,
        "tree_param": {
            "num_deleted": "0",
            "num_feature": features,
            "num_nodes": str(len(nodes)),
            "size_leaf_vector": "1",
        },
        "left_children": left.tolist(),
        "right_children": np.where(left > 0, left + 1, -1).tolist(),
        "parents": parents.tolist(),
        "split_indices": nodes["feature"].tolist(),
        # Nine digits name a single-precision number exactly.
        "split_conditions": [float(f"{value:.9g}") for value in nodes["value"].tolist()],
        "split_type": (levels > 0).astype(int).tolist(),
        "default_left": nodes["blank_left"].tolist(),
        "categories": codes.tolist(),
        "categories_nodes": of_levels.tolist(),
        "categories_sizes": levels[of_levels].tolist(),
        "categories_segments": (levels.cumsum() - levels)[of_levels].tolist(),
    }


def _booster(trees: int, numbers: int, categories: int) -> dict[str, Any]:
    """XGBoost's JSON model, less its trees. Only its margin is used, so the objective does not matter."""
    model = {
        "cats": {"enc": [], "feature_segments": [], "sorted_idx": []},
        "gbtree_model_param": {"num_parallel_tree": "1", "num_trees": str(trees)},
        "iteration_indptr": list(range(trees + 1)),
        "tree_info": [0] * trees,
        "trees": "TREES",
    }
    sizes = {"num_class": "0", "num_feature": str(numbers + categories), "num_target": "1"}
    learner = {
        "attributes": {},
        "feature_names": [],
        "feature_types": ["q"] * numbers + ["c"] * categories,
        "gradient_booster": {"name": "gbtree", "model": model},
        "learner_model_param": {"base_score": "[5E-1]", "boost_from_average": "0"} | sizes,
        "objective": {"name": "reg:squarederror", "reg_loss_param": {"scale_pos_weight": "1"}},
    }
    return {"learner": learner, "version": [3, 2, 0]}
