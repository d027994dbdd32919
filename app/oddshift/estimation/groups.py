"""Means within groups, with their joint covariance, and the test that they are all alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from oddshift.estimation.columns import Bools, Categories, Floats
from oddshift.estimation.observations import Observations


class GroupMeans:
    """With `members`, a mean is Σ scores / Σ members. `units` counts each group's independent members."""

    def __init__(self, groups: Categories, seen: Observations, members: Floats | None = None) -> None:
        self._codes, self._count, self._seen = groups.codes, len(groups.levels), seen
        self._members = np.ones(len(seen)) if members is None else members
        mass = self._by_group(seen.shares * self._members)
        self.shares = mass / mass.sum()
        self._weights = seen.shares / np.where(mass > 0, mass, np.inf)[self._codes]
        if seen.clusters is None:
            self._clusters, self.df = None, np.inf
            self.units = self._by_group(self._members * (1 if seen.counts is None else seen.counts))
        else:
            self._clusters = np.unique(seen.clusters, return_inverse=True)[1]
            self.units, self.df = (self._by_cluster(self._members) > 0).sum(axis=0), float(self._clusters.max())

    def _by_group(self, values: Floats) -> Floats:
        return np.bincount(self._codes, values, self._count).astype(float)

    def _by_cluster(self, values: Floats) -> sparse.csr_array:
        assert self._clusters is not None
        return sparse.csr_array((values, (self._clusters, self._codes)), (self._clusters.max() + 1, self._count))

    def of(self, scores: Floats) -> tuple[Floats, Floats]:
        """The means and their covariance."""
        means = self._by_group(self._weights * scores)
        errors = self._weights * (scores - means[self._codes] * self._members)
        if self._clusters is None:
            counts = self._seen.counts
            covariance = np.diag(self._by_group(errors**2 if counts is None else errors**2 / counts))
        else:
            totals = self._by_cluster(errors)
            covariance = (totals.T @ totals).toarray()
        unbiasing = np.sqrt(self.units / np.maximum(self.units - 1, 1))
        return means, covariance * np.outer(unbiasing, unbiasing)


@dataclass(frozen=True)
class Heterogeneity:
    """Each group's mean is a sum over independent `parts`. Only the groups marked `compared` take part."""

    parts: Sequence[GroupMeans]
    compared: Bools

    def p_value(self, scores: Sequence[Floats]) -> float | None:
        """Wald's test, with Welch's allowance for small groups and Hotelling's for few clusters."""
        if (count := int(self.compared.sum())) < 2:
            return None
        found = [part.of(own) for part, own in zip(self.parts, scores, strict=True)]
        means = np.sum([mean for mean, _ in found], axis=0)[self.compared]
        covariance = np.sum([each for _, each in found], axis=0)[np.ix_(self.compared, self.compared)]
        if (largest := float(covariance.diagonal().max())) <= (1e-12 * np.abs(means).max()) ** 2:
            return float(np.allclose(means, means[0], rtol=1e-9, atol=0))
        covariance = covariance + 1e-12 * largest * np.eye(count)
        contrasts = np.eye(count)[1:] - np.eye(count)[0]
        gaps = contrasts @ means
        mean_square = float(gaps @ np.linalg.solve(contrasts @ covariance @ contrasts.T, gaps)) / (count - 1)

        precisions, units = 1 / covariance.diagonal(), np.min([part.units for part in self.parts], axis=0)
        welch_term = np.sum((1 - precisions / precisions.sum()) ** 2 / np.maximum(units[self.compared] - 1, 1))
        welch_term /= count**2 - 1
        p_value = float(
            special.fdtrc(count - 1, 1 / (3 * welch_term), mean_square / (1 + 2 * (count - 2) * welch_term))
        )
        if np.isinf(df := min(part.df for part in self.parts)):
            return p_value
        if (left := df - count + 2) < 1:
            return None
        return max(p_value, float(special.fdtrc(count - 1, left, mean_square * left / df)))
