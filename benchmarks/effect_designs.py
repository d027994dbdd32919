"""Designs whose effects are known for each person: constant, or varying in a way that is drawn at random."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from benchmarks.grammar.covariates import log_uniform, standardised
from benchmarks.grammar.draw import (
    OUTCOMES,
    OVERLAPS,
    draw_covariates,
    draw_outcomes,
    draw_propensity,
    mean_outcomes,
    shared_surfaces,
)
from benchmarks.grammar.structures import KINDS
from oddshift.estimation.columns import Categories, Floats, Frame, take
from oddshift.estimation.observations import Observations

EFFECT_KINDS = ("plain", "smooth", "steps", "rules", "score", "number_pairs", "category_by_number", "hot_spots")
_NEW_ROWS = 10_000


@dataclass(frozen=True)
class EffectDesign:
    """`effect` and `propensity` are the true ones of the study's rows."""

    frame: Frame
    seen: Observations
    propensity: Floats
    effect: Floats

    def mean_effect(self, members: Floats | float = 1.0) -> float:
        """Under overlap weights."""
        return float(np.average(self.effect, weights=members * self.propensity * (1 - self.propensity)))


def fixed_design(
    rows: int, random: np.random.Generator, varies: bool, has_gaps: bool = False, clusters: int = 0
) -> EffectDesign:
    """Strong, curved confounding. The effect follows x2, which x3 resembles. With gaps, a third have no choice."""
    x = random.standard_normal((8, rows))
    x[2] = 0.5 * x[1] + np.sqrt(0.75) * x[2]
    noise, cluster, effect_noise = random.standard_normal(rows), None, 0.0
    if clusters:
        cluster = random.integers(clusters, size=rows)
        # One covariate, some of the noise and some of the effect belong to the cluster.
        of_cluster = random.standard_normal((3, clusters))[:, cluster]
        x[3], noise, effect_noise = of_cluster[0], noise + 0.6 * of_cluster[1], 0.3 * of_cluster[2]
    region = random.integers(3, size=rows)
    confounding = x[0] + 0.5 * x[1] + 0.5 * (x[3] ** 2 - 1) + 0.4 * (region == 1)
    propensity = expit(1.2 * confounding - 0.2)
    if has_gaps:
        propensity = np.where(x[4] < -0.7, 0, np.where(x[4] > 1.3, 1, propensity))
    treated, effect = (random.random(rows) < propensity) * 1.0, 1 + 0.4 * x[1] * varies
    outcome = 2 * confounding + x[4] + np.sin(2 * x[5]) + treated * (effect + effect_noise) + noise
    frame: dict = {f"x{index + 1}": column for index, column in enumerate(x)}
    frame["region"] = Categories(region, ("north", "south", "west"))
    return EffectDesign(frame, Observations(treated, outcome, clusters=cluster), propensity, effect)


def random_design(seed: int, rows: int | None = None) -> tuple[str, EffectDesign, Frame, Floats]:
    """The kind of effect and a study, from the grammar. Then new people who have a choice, and their effects."""
    random, kind = np.random.default_rng([seed, 26]), EFFECT_KINDS[seed % len(EFFECT_KINDS)]
    rows = rows or int(log_uniform(random, 1000, 6000))
    table = draw_covariates(rows, random)
    of_treatment, of_outcome = shared_surfaces(KINDS[random.choice(EFFECT_KINDS[1:])], table)
    varying = random.standard_normal(2) @ table.numbers(2) if kind == "plain" else KINDS[kind](table)()
    shift = random.uniform(-0.5, 1.5) + log_uniform(random, 0.3, 1.5) * standardised(varying)
    overlap, outcome = str(random.choice(OVERLAPS)), str(random.choice(OUTCOMES, p=[0.4, 0.2, 0.15, 0.25]))
    propensity = draw_propensity(overlap, of_treatment, table)
    mu0, mu1 = mean_outcomes(outcome, log_uniform(random, 0.7, 3) * of_outcome, shift)

    frame, effect = table.frame(), mu1 - mu0
    treated = (random.random(rows) < propensity[:rows]) * 1.0
    seen = Observations(treated, draw_outcomes(outcome, np.where(treated == 1, mu1[:rows], mu0[:rows]), random))
    new = rows + np.flatnonzero((propensity[rows:] > 0) & (propensity[rows:] < 1))[:_NEW_ROWS]
    return (
        kind,
        EffectDesign(take(frame, slice(rows)), seen, propensity[:rows], effect[:rows]),
        take(frame, new),
        effect[new],
    )
