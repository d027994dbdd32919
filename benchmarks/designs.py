"""Simulated populations whose nuisances, and so whose policy values, are known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import expit

from oddshift.estimation.columns import Categories, Floats, Frame
from oddshift.estimation.influence import shifted_probability
from oddshift.estimation.policies import DirectPolicy, Policy
from oddshift.estimation.sample import Nuisances, Observations, Sample


@dataclass(frozen=True)
class Population:
    """`noise` is the standard deviation of normal errors, or "binary", or "heavy" for Student's t with 3 df."""

    frame: Frame
    propensity: Floats
    mu0: Floats
    effect: Floats
    noise: float | str

    def outcomes(self, treated: Floats, random: np.random.Generator) -> Floats:
        mean = self.mu0 + treated * self.effect
        if self.noise == "binary":
            return (random.random(len(mean)) < mean) * 1.0
        if self.noise == "heavy":
            return mean + 2 * random.standard_t(3, len(mean))
        return mean + float(self.noise) * random.standard_normal(len(mean))

    def observe(self, random: np.random.Generator) -> Sample:
        """One treatment and outcome for each member, with the true nuisances."""
        treated = (random.random(len(self.mu0)) < self.propensity) * 1.0
        truth = Nuisances(self.propensity[None], self.mu0[None], (self.mu0 + self.effect)[None])
        return Sample(Observations(treated, self.outcomes(treated, random)), truth)

    def probability(self, policy: Policy) -> Floats:
        if isinstance(policy, DirectPolicy):
            return policy.probability(self.frame, len(self.mu0))
        return shifted_probability(policy.odds_ratio(self.frame, len(self.mu0)), self.propensity)

    def value(self, policy: Policy) -> float:
        return float(np.mean(self.mu0 + self.probability(policy) * self.effect))

    def gain(self, policy: Policy) -> float:
        return float(np.mean((self.probability(policy) - self.propensity) * self.effect))


def _named(columns: Floats) -> dict[str, Floats]:
    return {f"x{index + 1}": column for index, column in enumerate(columns)}


def fair(rows: int, random: np.random.Generator) -> Population:
    s = (random.random(rows) < 0.5) * 1.0
    x1, x2, x3 = x = random.random((3, rows))
    propensity = expit(-1 - x1 + 1.5 * x2 - 0.25 * x3 - 3.1 * s)
    mu0 = 20 * (1 + x1 - x2 + x3**2 + np.exp(x2))
    return Population({"s": s, **_named(x)}, propensity, mu0, 25 * (3 - 5 * x1 + 2 * x2 - 3 * x3 + s), 20)


def noise(rows: int, random: np.random.Generator) -> Population:
    base = fair(rows, random)
    return Population(base.frame, base.propensity, base.mu0, np.zeros(rows), 20)


def overlap(rows: int, random: np.random.Generator) -> Population:
    x1, x2 = random.random((2, rows))
    x3, x4 = random.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], rows).T
    propensity = expit(0.3 - 0.4 * x1 - 0.2 * x2 - 0.3 * x3 + 0.1 * x4)
    mu0 = 20 * (1 + x1 - x2 + x3**2 + np.exp(x2))
    return Population(_named(np.array([x1, x2, x3, x4])), propensity, mu0, 25 * (3 - 5 * x1 + 2 * x2 - 3 * x3 + x4), 20)


def gaps(rows: int, random: np.random.Generator, columns: int = 4) -> Population:
    """Nobody with a low x1 is treated, and everybody with a high one is. Columns past the fourth are noise."""
    x = random.random((columns, rows))
    x1, x2, x3, x4 = x[:4]
    propensity = np.where(x1 < 0.25, 0, np.where(x1 > 0.85, 1, expit(2 * np.sin(6 * x2) + 2 * (x3 - 0.5))))
    mu0 = 10 * x1 + 5 * np.sin(6 * x2) + 4 * x3 * x4
    return Population(_named(x), propensity, mu0, 6 * (x3 - 0.4) + 4 * (x1 > 0.5), 2)


def skewed(rows: int, random: np.random.Generator) -> Population:
    """After Kang and Schafer: the analyst sees only distorted versions of the true covariates."""
    z1, z2, z3, z4 = random.standard_normal((4, rows))
    seen = [np.exp(z1 / 2), z2 / (1 + np.exp(z1)) + 10, (z1 * z3 / 25 + 0.6) ** 3, (z2 + z4 + 20) ** 2]
    propensity = expit(-z1 + 0.5 * z2 - 0.25 * z3 - 0.1 * z4)
    return Population(_named(np.array(seen)), propensity, np.full(rows, 200.0), 10 + 13.7 * (2 * z1 + z2 + z3 + z4), 1)


def rare(rows: int, random: np.random.Generator) -> Population:
    """A binary outcome with about 4% events."""
    x = random.standard_normal((6, rows))
    risk = -3.7 + 0.8 * x[0] + 0.5 * np.abs(x[1]) - 0.4 * x[2]
    mu0 = expit(risk)
    effect = expit(risk - 0.7 + 0.4 * x[2]) - mu0
    return Population(_named(x), expit(-0.3 + 0.8 * x[0] + 0.5 * x[1] - 0.4 * x[3]), mu0, effect, "binary")


def wide(rows: int, random: np.random.Generator) -> Population:
    """50 correlated numbers and 30 categories with rare levels; a few of each confound."""
    x = 0.8 * random.standard_normal((50, rows)) + 0.6 * random.standard_normal(rows)
    frequencies = 1 / np.arange(1, 13) ** 1.7
    codes = random.choice(12, (30, rows), p=frequencies / frequencies.sum())
    levels = tuple("abcdefghijkl")
    frame = {**_named(x), **{f"c{index + 1}": Categories(column, levels) for index, column in enumerate(codes)}}
    first, second = np.cos(2.0 * codes[0]), np.sin(1.5 * codes[1])
    propensity = expit(-0.4 + 0.6 * x[0] - 0.5 * x[1] + 0.3 * x[2] + 0.5 * first + 0.4 * second)
    mu0 = 2 * x[0] - x[1] + x[2] ** 2 + 0.5 * x[3:8].sum(axis=0) + 1.5 * first - second + (codes[2] == 1)
    return Population(frame, propensity, mu0, 1 + x[1] + first, 2)


def interactions(rows: int, random: np.random.Generator) -> Population:
    """Confounding runs only through products and a corner, with no main effect to give them away."""
    x = random.standard_normal((8, rows))
    corner = (x[4] > 0.3) & (x[5] < 0)
    propensity = expit(x[0] * x[1] + 0.5 * x[2] * x[3] + corner - 0.2)
    return Population(_named(x), propensity, 3 * x[0] * x[1] + 2 * x[2] * x[3] + 2 * corner, 1 + x[0] * x[2], 1.5)


def heavy(rows: int, random: np.random.Generator) -> Population:
    """Log-normal and Student's t covariates, and errors with three degrees of freedom."""
    income, shock = np.exp(1.2 * random.standard_normal(rows)), random.standard_t(3, rows)
    x = np.array([income, shock, *random.standard_normal((2, rows))])
    propensity = expit(0.7 * np.log(income) - 0.8 * np.tanh(shock) + 0.3 * x[2] - 0.3)
    return Population(_named(x), propensity, 3 * np.sqrt(income) + shock + x[2], 2 + np.log(income) - x[3], "heavy")


Design = Callable[[int, np.random.Generator], Population]
DESIGNS: dict[str, Design] = {
    design.__name__: design for design in (fair, noise, overlap, gaps, skewed, rare, wide, interactions, heavy)
}


@cache
def reference_population(name: str, rows: int = 100_000) -> Population:
    return DESIGNS[name](rows, np.random.default_rng(2**40))
