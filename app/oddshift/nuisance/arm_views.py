"""A sample of several arms as samples of two, which is what every check of a fit understands."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oddshift.estimation.axes import over_arms
from oddshift.estimation.sample import Nuisances, Observations, Sample


def against_the_rest(sample: Sample) -> Iterator[tuple[int, Sample]]:
    """Each arm as the treatment, with the others pooled as its control.

    The pooled rows keep their residuals, about the mean that the other arms would give them.
    """
    seen, nuisances = sample.observations, sample.nuisances
    chances = [sample.reference_propensity, *nuisances.propensities]
    overall = chances[0] * nuisances.mu0 + over_arms(nuisances.propensities * nuisances.treated_means)
    for arm, (chance, mean) in enumerate(zip(chances, nuisances.means, strict=True)):
        others = np.divide(overall - chance * mean, 1 - chance, out=mean.copy(), where=chance < 1 - 1e-6)
        taken = seen.taken == arm
        outcome = np.where(taken, seen.outcome, seen.outcome + (others - sample.fitted).mean(axis=0))
        pooled = Observations(taken * 1.0, outcome, seen.weights, seen.clusters, seen.counts)
        pooled = replace(pooled, sampled_share=seen.sampled_share)
        yield arm, Sample(pooled, Nuisances(chance, others, mean, nuisances.observed))


def any_treatment(sample: Sample) -> Sample:
    """The reference as the control, with the others pooled as the treatment."""
    _, view = next(against_the_rest(sample))
    seen, nuisances = view.observations, view.nuisances
    turned = Nuisances(1 - nuisances.propensity, nuisances.mu1, nuisances.mu0, nuisances.observed)
    return Sample(replace(seen, treated=1 - seen.treated), turned)
