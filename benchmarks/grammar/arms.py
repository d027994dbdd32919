"""The same grammar with several arms, some of which some people never get."""

from dataclasses import dataclass

import numpy as np

from benchmarks.grammar.covariates import log_uniform, standardised
from benchmarks.grammar.draw import OUTCOMES, draw_covariates, draw_outcomes, mean_outcomes
from benchmarks.grammar.structures import KINDS
from oddshift.estimation.columns import Floats, Frame, take
from oddshift.estimation.policies import IncrementalPolicy
from oddshift.estimation.sample import Nuisances, Observations, Sample


@dataclass(frozen=True)
class ArmsPopulation:
    """`chances` and `means` have the shape (every arm, rows)."""

    frame: Frame
    chances: Floats
    means: Floats

    def shifted(self, policy: IncrementalPolicy) -> Floats:
        raised = self.chances.copy()
        raised[1:] *= policy.odds_ratio(self.frame, self.chances.shape[1])
        return raised / raised.sum(axis=0)

    def value(self, chances: Floats) -> float:
        return float((chances * self.means).sum(axis=0).mean())

    def gain(self, policy: IncrementalPolicy) -> float:
        return self.value(self.shifted(policy) - self.chances)

    def observe(self, rows: int, outcome: str, random: np.random.Generator) -> tuple[Frame, Sample]:
        """The first rows, with their true nuisances."""
        chances, means, arms = self.chances[:, :rows], self.means[:, :rows], len(self.chances)
        taken = (random.random(rows) > chances.cumsum(axis=0)[:-1]).sum(axis=0)
        outcomes = draw_outcomes(outcome, means[taken, np.arange(rows)], random)
        seen = Observations((taken > 0) * 1.0, outcomes, arm=taken, arm_names=tuple(map(str, range(arms))))
        return take(self.frame, slice(rows)), Sample(seen, Nuisances.of_arms(chances[1:, None], means[:, None]))


def draw_arms_design(seed: int, most_rows: int = 10_000) -> tuple[str, ArmsPopulation, Frame, Sample]:
    """Everyone can get the reference and the first arm. The last, and a third of the rest, are closed to some."""
    random, kind = np.random.default_rng([seed, 2]), list(KINDS)[seed % len(KINDS)]
    arms, rows = 3 + seed % 8, int(log_uniform(random, 1000, most_rows))
    table = draw_covariates(rows, random)
    draw, plain = KINDS[kind](table), table.numbers(3)
    surfaces = np.array([standardised(draw()) for _ in range(3)])
    shared = random.choice([0.5, 0.8, 1, 1])
    of_outcome = standardised(shared * surfaces[0] + np.sqrt(1 - shared**2) * surfaces[2])
    of_outcome = standardised(of_outcome + random.uniform(0, 0.35) * random.standard_normal(3) @ plain)

    loadings = random.standard_normal((arms, 5)) * [1, 0.5, 0.2, 0.2, 0.2] * random.uniform(0.4, 0.9)
    odds = np.exp(random.normal(0, 0.4, (arms, 1)) + loadings @ np.vstack([surfaces[:2], plain]).clip(-4, 4))
    odds[0] *= 1.5
    for arm in range(2, arms):
        if arm == arms - 1 or random.random() < 1 / 3:
            (x,) = table.amounts(1) * random.choice([-1, 1])
            odds[arm] *= x >= np.quantile(x, random.uniform(0.1, 0.4))

    effects = random.uniform(-0.5, 1.5, (arms, 1)) + random.normal(0, 0.25, (arms, 3)) @ plain
    effects += random.choice([0, 0.3]) * random.standard_normal((arms, 1)) * of_outcome
    effects[0], outcome = 0, str(random.choice(OUTCOMES, p=[0.4, 0.2, 0.15, 0.25]))
    means = mean_outcomes(outcome, log_uniform(random, 0.7, 3) * of_outcome, effects)[1]
    # A positive level gives the ratio a meaning.
    population = ArmsPopulation(table.frame(), odds / odds.sum(axis=0), means + 3 * (outcome in ("normal", "heavy")))
    return kind, population, *population.observe(rows, outcome, random)
