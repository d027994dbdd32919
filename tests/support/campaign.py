"""A campaign with three arms and a known truth."""

import numpy as np
import polars as pl

from oddshift.estimation.sample import Nuisances, Observations, Sample

ARMS = ["none", "call", "visit"]
TRUE_MODELS = {
    "propensity_model": {"type": "arm_columns", "columns": {arm: f"p_{arm}" for arm in ARMS}},
    "outcome_model": {"type": "arm_columns", "columns": {arm: f"m_{arm}" for arm in ARMS}},
}


def campaign(rows=1500, seed=0):
    """A call helps where x is positive, and a visit where z is. Nobody with x under −1 is visited."""
    random = np.random.default_rng(seed)
    x, z = random.standard_normal((2, rows))
    g = random.choice(["F", "M"], rows)
    odds = np.exp([0 * x, 0.5 * x + 0.6 * (g == "M") - 0.4, 0.3 * x - 0.5 * z - 0.2]) * [x < 99, x < 99, x > -1]
    chances, means = odds / odds.sum(axis=0), 5 + x + z + np.array([0 * x, 0.5 + x, 1 + 1.5 * z])
    taken = (random.random(rows) > chances.cumsum(axis=0)).sum(axis=0)
    columns = {"x": x, "z": z, "g": g, "a": np.array(ARMS)[taken]}
    columns["y"] = means[taken, np.arange(rows)] + random.standard_normal(rows)
    for name, by_arm in (("p", chances), ("m", means)):
        columns |= {f"{name}_{arm}": values for arm, values in zip(ARMS, by_arm, strict=True)}
    return pl.DataFrame(columns)


def by_arm(table, prefix):
    return table.select(f"{prefix}_{arm}" for arm in ARMS).to_numpy().T


def taken(table):
    return table["a"].cast(pl.Enum(ARMS)).to_physical().to_numpy().astype(int)


def true_value(table, deltas):
    raised = np.reshape(deltas, (3, -1)) * by_arm(table, "p")
    return float(np.mean((raised * by_arm(table, "m")).sum(axis=0) / raised.sum(axis=0)))


def arms_sample(arm, outcome, chances, means, weights=None, **design):
    """`chances` and `means` have the shape (every arm, rows)."""
    names = tuple(map(str, range(len(chances))))
    seen = Observations(
        (arm > 0) * 1.0, outcome, weights, arm=arm if len(names) > 2 else None, arm_names=names, **design
    )
    return Sample(seen, Nuisances.of_arms(chances[1:, None], means[:, None]))


def campaign_sample(table, **design):
    return arms_sample(taken(table), table["y"].to_numpy(), by_arm(table, "p"), by_arm(table, "m"), **design)
