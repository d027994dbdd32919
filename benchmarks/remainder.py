"""The exact bias and spread of a difference, given fitted nuisances, where the true ones are known.

Coverage over a few hundred designs is mostly noise. These figures average that noise away, so they can tell two
learners apart on far fewer designs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from benchmarks.designs import Population
from oddshift.estimation.columns import Floats, take
from oddshift.estimation.influence import shifted_probability
from oddshift.nuisance.fold_model import FoldModel, mean_outcomes, mean_propensity

DELTAS = np.array([0.1, 0.5, 2, 5])
_NEW_ROWS = 8000


@dataclass(frozen=True)
class Remainder:
    """For each δ: the bias in standard errors, and the standard error over that with the true nuisances."""

    bias: Floats
    width: Floats

    @property
    def coverage(self) -> float:
        """The chance that a 95% interval covers, with no correction for the bias."""
        return float(np.mean(ndtr(1.96 - self.bias) - ndtr(-1.96 - self.bias)))

    @property
    def error(self) -> float:
        """The root mean square error, over that with the true nuisances."""
        return float(np.sqrt(np.mean(self.width**2 * (1 + self.bias**2))))


def _moments(fitted: Floats, truth: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a difference's score. Each argument's rows are π, μ₀ and μ₁; `noise` is by arm."""
    (propensity, mu0, mu1), chance, deltas = fitted, truth[0], DELTAS[:, None]
    modelled = mu0 + shifted_probability(deltas, propensity) * (mu1 - mu0)
    first = second = np.zeros(len(DELTAS))
    for arm, share in enumerate((1 - chance, chance)):
        weight = deltas**arm / (deltas * propensity + 1 - propensity)
        mean = (weight - 1) * (truth[1 + arm] - modelled)
        first = first + np.mean(share * mean, axis=1)
        second = second + np.mean(share * (mean**2 + (weight - 1) ** 2 * noise[arm]), axis=1)
    return first, second - first**2


def remainder(model: FoldModel, population: Population, outcome: str, rows: int) -> Remainder:
    """Of one fold's models, in a study of so many rows. It is measured on the population's last members."""
    new = slice(-_NEW_ROWS, None)
    frame = take(population.frame, new)
    fitted = np.vstack([mean_propensity([model], frame, _NEW_ROWS), mean_outcomes([model], frame, _NEW_ROWS)])
    truth = np.array([population.propensity, population.mu0, population.mu0 + population.effect])[:, new]
    means = truth[1:]
    noise = {"binary": means * (1 - means), "count": means}.get(outcome, np.ones_like(means))
    (mean, variance), (true_mean, true_variance) = (_moments(each, truth, noise) for each in (fitted, truth))
    return Remainder((mean - true_mean) / np.sqrt(variance / rows), np.sqrt(variance / true_variance))
