"""Samples for the library's tests, and the paper's formula written a second time, naively."""

import numpy as np
from scipy.special import expit

from oddshift.estimation.sample import Nuisances, Observations, Sample


def make_sample(treated, outcome, propensity, mu0, mu1, weights=None, clusters=None, observed=None):
    nuisances = [None if v is None else np.atleast_2d(np.asarray(v, float)) for v in (propensity, mu0, mu1, observed)]
    observations = Observations(np.asarray(treated, float), np.asarray(outcome, float), weights, clusters)
    return Sample(observations, Nuisances(*nuisances))


def known_sample(rows, seed=0, noise=1.0, **design):
    """A frame and a sample with the true nuisances. The effect is 0.5 + 2x."""
    random = np.random.default_rng(seed)
    x, z = random.standard_normal((2, rows))
    s = (random.random(rows) < 0.4) * 1.0
    propensity = expit(0.6 * x - 0.5 * z - s)
    treated = random.random(rows) < propensity
    mu0, mu1 = x + z, 3 * x + z + 0.5
    outcome = np.where(treated, mu1, mu0) + noise * random.standard_normal(rows)
    return {"x": x, "z": z, "s": s}, make_sample(treated, outcome, propensity, mu0, mu1, **design)


def naive_scores(sample, delta, repeat=0):
    """The uncentred efficient influence function, term by term as the paper prints it."""
    a, y = sample.observations.treated, sample.observations.outcome
    p, m0, m1 = (getattr(sample.nuisances, name)[repeat] for name in ("propensity", "mu0", "mu1"))
    bottom = delta * p + 1 - p
    top = a * delta * (y - m1) + (1 - a) * (y - m0) + delta * p * m1 + (1 - p) * m0
    return top / bottom + delta * (m1 - m0) * (a - p) / bottom**2
