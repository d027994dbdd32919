"""The best value over all policies on a population, with or without a parity constraint between two groups."""

import numpy as np

from benchmarks.designs import Population
from oddshift.estimation.columns import Floats
from oddshift.estimation.influence import shifted_probability


def parity_gap(probability: Floats, group: Floats) -> float:
    return float(np.hypot(*(probability[group == level].mean() - probability.mean() for level in (0, 1))))


def best_value(population: Population, max_odds_ratio: float | None, group: Floats | None, parity: float = 0) -> float:
    """A linear programme in d with one constraint, solved by bisection on its multiplier."""
    low, high = np.zeros(len(population.mu0)), np.ones(len(population.mu0))
    if max_odds_ratio:
        low, high = (shifted_probability(d, population.propensity) for d in (1 / max_odds_ratio, max_odds_ratio))
    price = np.zeros(len(low)) if group is None else np.where(group == 1, 1 / group.mean(), -1 / (1 - group.mean()))

    def best(multiplier: float) -> Floats:
        return np.where(population.effect > multiplier * price, high, low)

    multiplier = 0.0
    if group is not None and parity_gap(best(0), group) > parity:
        allowed = np.sign(np.mean(price * best(0))) * parity / np.hypot(group.mean(), 1 - group.mean())
        below, above = -1e4, 1e4
        for _ in range(60):
            multiplier = (below + above) / 2
            below, above = (multiplier, above) if np.mean(price * best(multiplier)) > allowed else (below, multiplier)
    return float(np.mean(population.mu0 + best(multiplier) * population.effect))
