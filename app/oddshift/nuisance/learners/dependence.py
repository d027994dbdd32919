"""How much less than their number the rows of a cluster tell about a term.

A term's variance grows by 1 + ρ(m − 1), where ρ is the residuals' correlation within clusters, and m runs from 1 for
a term that varies freely within clusters to the cluster size for one that is constant in them.
"""

import numpy as np
from scipy import sparse

from oddshift.estimation.columns import Floats, Ints
from oddshift.nuisance.learners.design import Design
from oddshift.nuisance.learners.numerics import TINY


class Dependence:
    """Without clusters every inflation is 1."""

    def __init__(self, clusters: Ints | None) -> None:
        self.correlation = 0.0
        self._members = None
        if clusters is not None:
            units = np.unique(clusters, return_inverse=True)[1]
            if units.max() + 1 < len(units):
                self._members = sparse.csr_array((np.ones(len(units), "f4"), units, np.arange(len(units) + 1)))
                self._sizes = np.bincount(units)

    def observe(self, residuals: Floats) -> None:
        """Keeps the highest correlation seen, since a model that has begun to learn the clusters hides it."""
        if self._members is not None:
            centred = residuals - residuals.mean()
            sums, squares = centred @ self._members, float(centred @ centred) or 1.0
            partners = self._sizes @ (self._sizes - 1.0) / len(residuals)
            self.correlation = float(np.clip((sums @ sums / squares - 1) / partners, self.correlation, 1))

    def of_columns(self, columns: Floats) -> Floats:
        """The inflation of each row of a dense (columns, rows) array."""
        if not self.correlation:
            return np.ones(len(columns))
        centred = columns - columns.mean(axis=1, keepdims=True)
        return self._inflation(np.square(centred @ self._members).sum(axis=1), np.square(centred).sum(axis=1))

    def of_terms(self, design: Design) -> Floats:
        if not self.correlation:
            return np.ones(len(design.terms))
        centred = design.dense - design.dense.mean(axis=1, keepdims=True)
        together, apart = np.square(centred @ self._members).sum(axis=1), np.square(centred).sum(axis=1)
        if design.sparse is not None:
            together = np.append(together, (design.sparse @ self._members).power(2).sum(axis=1))
            apart = np.append(apart, design.sparse.power(2).sum(axis=1))
        return self._inflation(np.bincount(design.groups, together), np.bincount(design.groups, apart))

    def _inflation(self, together: np.ndarray, apart: np.ndarray) -> Floats:
        return 1 + self.correlation * np.maximum(together / np.maximum(apart, TINY) - 1, 0)
