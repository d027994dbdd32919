"""Trees as plain arrays, which can be checked, and followed for a few rows faster than XGBoost can start."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.learners.trees import TreeModel

# `left` is −1 for a leaf, and the right child follows the left. `value` is a leaf's, or a split's threshold. A split on
# a category sends right the next `levels` of the codes that follow the nodes.
NODE = np.dtype([("left", "<i4"), ("feature", "<i4"), ("value", "<f4"), ("levels", "<i4"), ("blank_left", "u1")])
CODE = np.dtype("<i4")
# Every code of a category is under this.
CODES = 1024


@dataclass(frozen=True)
class PlainTrees:
    """`sizes` counts each tree's nodes."""

    sizes: list[int]
    nodes: np.ndarray
    codes: Ints

    @classmethod
    def of(cls, model: TreeModel) -> "PlainTrees":
        trees = json.loads(model.loaded.save_raw("json"))["learner"]["gradient_booster"]["model"]["trees"]
        parts = []
        for tree in trees:
            nodes = np.zeros(len(tree["left_children"]), NODE)
            nodes["left"], nodes["feature"] = tree["left_children"], tree["split_indices"]
            nodes["value"], nodes["blank_left"] = tree["split_conditions"], tree["default_left"]
            nodes["levels"][tree["categories_nodes"]] = tree["categories_sizes"]
            nodes["value"][tree["categories_nodes"]] = 0
            parts.append(nodes)
        codes = np.array([code for tree in trees for code in tree["categories"]], CODE)
        return cls(list(map(len, parts)), np.concatenate(parts), codes)

    @classmethod
    def from_bytes(cls, content: bytes, sizes: list[int]) -> "PlainTrees":
        nodes = np.frombuffer(content, NODE, sum(sizes))
        return cls(sizes, nodes, np.frombuffer(content, CODE, offset=nodes.nbytes))

    def to_bytes(self) -> bytes:
        return self.nodes.tobytes() + self.codes.tobytes()


class TreeWalk:
    """Follows the trees of several models at once."""

    def __init__(self, models: Sequence[PlainTrees]) -> None:
        nodes, sizes = (
            np.concatenate([model.nodes for model in models]),
            [size for model in models for size in model.sizes],
        )
        counts = [len(model.sizes) for model in models]
        self._roots, self._ends = np.cumsum([0, *sizes[:-1]]), np.cumsum(counts)
        self._model = np.repeat(np.arange(len(models)), counts)[:, None]
        self._is_split = nodes["left"] > 0
        # A leaf leads to itself.
        self._left = np.where(self._is_split, np.repeat(self._roots, sizes) + nodes["left"], np.arange(len(nodes)))
        self._feature, self._value = nodes["feature"].astype(np.intp), nodes["value"].copy()
        self._blank_right, self._of_levels = nodes["blank_left"] == 0, nodes["levels"] > 0
        listing = np.repeat(np.arange(len(nodes)), nodes["levels"])
        self._listed = np.sort(listing * CODES + np.concatenate([model.codes for model in models]))

    def _goes_right(self, at: Ints, values: Floats) -> np.ndarray:
        right = np.where(np.isnan(values), self._blank_right[at], values >= self._value[at])
        if len(self._listed):
            of_levels = self._of_levels[at]
            keys = at[of_levels] * CODES + values[of_levels].astype(np.intp)
            right[of_levels] = self._listed.take(self._listed.searchsorted(keys), mode="clip") == keys
        return right

    def margins(self, features: Floats) -> list[Floats]:
        """For each model. `features` has the shape (models, rows, columns)."""
        rows = np.arange(features.shape[1])
        at = np.repeat(self._roots[:, None], len(rows), axis=1)
        while (is_split := self._is_split[at]).any():
            at = self._left[at] + (self._goes_right(at, features[self._model, rows, self._feature[at]]) & is_split)
        # A running sum adds in order, and so rounds as XGBoost does.
        return [leaves.cumsum(axis=0)[-1] for leaves in np.split(self._value[at], self._ends[:-1])]
