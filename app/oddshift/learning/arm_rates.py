"""Every arm's rate in every group, with its derivatives, for parity over several arms.

Group g's rate of arm a is Σ L[g, i] dₐᵢ over the rows i, and ∂dₐ/∂β_b = dₐ(1{a = b} − d_b) x. A row is in one group, so
one matrix product for each group serves all pairs of arms.
"""

import numpy as np
from scipy import sparse

from oddshift.estimation.columns import Bools, Floats

# Rows are taken in blocks, so that no product needs more cells than this.
_BLOCK_CELLS = 500_000


class ArmRates:
    """`loadings` are L, of shape (groups, rows), and `design` has the shape (rows, features)."""

    def __init__(self, loadings: Floats | sparse.csr_array, design: Floats, arms: int) -> None:
        by_group = sparse.csr_array(loadings)
        self._shape = (arms, by_group.shape[0], arms, design.shape[1])
        self._blocks = []
        most_rows = max(_BLOCK_CELLS // (arms * design.shape[1]), 1)
        for group in range(by_group.shape[0]):
            first, end = by_group.indptr[group : group + 2]
            for start in range(first, end, most_rows):
                block = slice(start, min(start + most_rows, end))
                rows = by_group.indices[block]
                self._blocks.append((group, rows, by_group.data[block], design[rows].T.copy()))

    def at(self, probabilities: Floats, free: Bools) -> tuple[Floats, Floats]:
        """The rates, of shape (arms, groups), and their Jacobians, of shape (arms, groups, coefficients).

        `probabilities` are by arm, repeat and row. `free` says, by arm and row, where δ is not held at its bound.
        """
        arms, groups, _, features = self._shape
        rates, jacobians, own = np.zeros((arms, groups)), np.zeros(self._shape), np.arange(arms)
        for group, rows, weights, design in self._blocks:
            for of_repeat in probabilities.swapaxes(0, 1):
                chances = of_repeat[:, rows]
                moving = chances * free[:, rows]
                by_coefficient = (moving[:, None, :] * design).reshape(arms * features, -1)
                rates[:, group] += chances @ weights
                jacobians[:, group] -= ((chances * weights) @ by_coefficient.T).reshape(arms, arms, features)
                jacobians[own, group, own] += (by_coefficient @ weights).reshape(arms, features)
        repeats = probabilities.shape[1]
        return rates / repeats, jacobians.reshape(arms, groups, -1) / repeats
