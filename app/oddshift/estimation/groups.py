"""Means within groups, with their joint covariance, and the test that they are all alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from oddshift.estimation.columns import Bools, Categories, Floats
from oddshift.estimation.group_sums import GroupEstimates, GroupSums
from oddshift.estimation.observations import Observations


class GroupMeans:
    """With `members`, a mean is Σ scores / Σ members. `units` counts each group's independent members."""

    def __init__(self, groups: Categories, seen: Observations, members: Floats | None = None) -> None:
        self._groups, self._count, self._counts = groups, len(groups.levels), seen.counts
        self._members = np.ones(len(seen)) if members is None else members
        self._weights = np.ones(len(seen)) if seen.weights is None else seen.weights
        self._mass = self._by_group(self._weights * self._members)
        self.shares = self._mass / (self._mass.sum() or 1)
        if seen.clusters is None:
            self._clusters, self.df = None, np.inf
            self.units = self._by_group(self._members * (1 if seen.counts is None else seen.counts))
        else:
            self._names, self._clusters = np.unique(seen.clusters, return_inverse=True)
            self.units, self.df = (self._by_cluster(self._members) > 0).sum(axis=0), float(self._clusters.max())

    def _by_group(self, values: Floats) -> Floats:
        return np.bincount(self._groups.codes, values, self._count).astype(float)

    def _by_cluster(self, values: Floats) -> sparse.csr_array:
        assert self._clusters is not None
        return sparse.csr_array((values, (self._clusters, self._groups.codes)), (len(self._names), self._count))

    def sums(self, scores: Floats) -> GroupSums:
        origin = self._by_group(self._weights * scores) / np.where(self._mass > 0, self._mass, np.inf)
        mass = self._weights * self._members
        errors = self._weights * scores - origin[self._groups.codes] * mass
        whole = self._groups.levels, origin, self._by_group(errors), self._mass
        if self._clusters is None:
            people = 1 if self._counts is None else self._counts
            products = (errors * errors, errors * mass, mass * mass)
            squares, by_mass, mass_squares = (np.diag(self._by_group(each / people)) for each in products)
            return GroupSums(*whole, squares, by_mass, mass_squares, self.units, np.inf, {})

        totals, masses = self._by_cluster(errors), self._by_cluster(mass)
        edges = {0, len(self._names) - 1}
        still_open = {int(self._names[at]): sparse.vstack([totals[[at]], masses[[at]]]).toarray() for at in edges}
        totals, masses = totals[1:-1], masses[1:-1]
        pairs = (totals, totals), (totals, masses), (masses, masses)
        squares, by_mass, mass_squares = ((one.T @ other).toarray() for one, other in pairs)
        units = (masses > 0).sum(axis=0) * 1.0
        return GroupSums(*whole, squares, by_mass, mass_squares, units, totals.shape[0], still_open)

    def of(self, scores: Floats) -> tuple[Floats, Floats]:
        """The means and their covariance."""
        found = self.sums(scores).finish()
        return found.means, found.covariance


@dataclass(frozen=True)
class Heterogeneity:
    """Each group's mean is a sum over independent `parts`. Only the groups marked `compared` take part."""

    parts: Sequence[GroupMeans]
    compared: Bools

    def p_value(self, scores: Sequence[Floats]) -> float | None:
        found = [part.sums(own).finish() for part, own in zip(self.parts, scores, strict=True)]
        return all_alike_p_value(found, self.compared)


def all_alike_p_value(parts: Sequence[GroupEstimates], compared: Bools) -> float | None:
    """Wald's test, with Welch's allowance for small groups and Hotelling's for few clusters."""
    if (count := int(compared.sum())) < 2:
        return None
    means = np.sum([part.means for part in parts], axis=0)[compared]
    covariance = np.sum([part.covariance for part in parts], axis=0)[np.ix_(compared, compared)]
    if (largest := float(covariance.diagonal().max())) <= (1e-12 * np.abs(means).max()) ** 2:
        return float(np.allclose(means, means[0], rtol=1e-9, atol=0))
    covariance = covariance + 1e-12 * largest * np.eye(count)
    contrasts = np.eye(count)[1:] - np.eye(count)[0]
    gaps = contrasts @ means
    mean_square = float(gaps @ np.linalg.solve(contrasts @ covariance @ contrasts.T, gaps)) / (count - 1)

    precisions, units = 1 / covariance.diagonal(), np.min([part.units for part in parts], axis=0)
    welch_term = np.sum((1 - precisions / precisions.sum()) ** 2 / np.maximum(units[compared] - 1, 1))
    welch_term /= count**2 - 1
    p_value = float(special.fdtrc(count - 1, 1 / (3 * welch_term), mean_square / (1 + 2 * (count - 2) * welch_term)))
    if np.isinf(df := min(part.df for part in parts)):
        return p_value
    if (left := df - count + 2) < 1:
        return None
    return max(p_value, float(special.fdtrc(count - 1, left, mean_square * left / df)))
