"""Every kind of fit, each with a seeded table. A new feature joins the suite of agreements by adding a line."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import softmax

from benchmarks.panel_designs import long_table
from benchmarks.survival_designs import relapse
from tests.support.client import KNOWN_MODELS, simulated
from tests.support.panels import with_competing

ROWS = 500
ROW = pl.int_range(pl.len())


@dataclass(frozen=True)
class Kind:
    """`fields` are the fit's. Every table has the treatment `a`, the outcome `y` and a numeric covariate `x`."""

    table: pl.DataFrame
    fields: dict

    @property
    def is_over_time(self):
        return "over_time" in self.fields

    @property
    def has_counts(self):
        return "frequency" in self.fields

    @property
    def is_of_events(self):
        return self.fields.get("over_time", {}).get("outcome") == "event"

    @property
    def is_censored(self):
        return "survival" in self.fields


def kind(table, **fields):
    return Kind(table, {"covariates": ["x", "z", "g"]} | fields)


def over_time(table, outcome, **fields):
    asked = {"subject": "id", "time": "time", "outcome": outcome}
    return Kind(table.rename({"marker": "x"}), {"covariates": ["age", "x"], "over_time": asked} | fields)


def to_an_event(table, measure, **fields):
    asked = {"time": "time", "horizon": 4, "measure": measure, "competing": [2]}
    return Kind(
        table.rename({"x1": "x"}), {"covariates": ["x", "x2", "x3"], "outcome_level": 1, "survival": asked} | fields
    )


def _with_arms(count):
    """`logged` is the chance of the arm taken."""
    table, random = simulated(ROWS), np.random.default_rng(1)
    chances = softmax(0.4 * np.outer(table["x"], np.arange(count)), axis=1)
    taken = (random.random((ROWS, 1)) > chances.cumsum(axis=1)).sum(axis=1)
    outcome = table["m0"] + taken * table["x"].to_numpy() + random.standard_normal(ROWS)
    return table.with_columns(a=taken, y=outcome, logged=chances[np.arange(ROWS), taken], w=1 + ROW % 4, c=ROW // 5)


def _tallied(table):
    """Rounded so that many people are alike, with a row for each sort of them."""
    coarse = table.select("g", "a", x=pl.col("x").sign(), z=pl.col("z").sign(), y=(pl.col("y") > 0) * 1)
    return coarse.group_by(pl.all(), maintain_order=True).len("n")


def _with_rare_codes(table):
    """Each code is shared by about two people, and drives both their treatment and their outcome."""
    random = np.random.default_rng(2)
    code = random.integers(0, ROWS // 2, ROWS)
    severity = random.standard_normal(ROWS // 2)[code]
    treated = (random.logistic(size=ROWS) < 1.5 * severity) * 1
    outcome = table["m0"] + treated + 2 * severity + random.standard_normal(ROWS)
    return table.with_columns(a=treated, y=outcome, code=pl.Series([f"code {each}" for each in code]))


TWO, THREE = _with_arms(2), _with_arms(3)
VISITS = long_table("visits", 300, 3, False, 0).with_columns(w=1 + pl.col("id") % 4, c=pl.col("id") // 5)
RELAPSE = relapse(ROWS, np.random.default_rng(3)).table(np.random.default_rng(4))
MONTHLY = RELAPSE.filter(pl.col("x3") < 1.3).with_columns(
    pl.col("time").ceil(), a=pl.col("a") * (1 + ROW % 2), w=1 + ROW % 4, c=ROW // 5
)
COMPETING = over_time(with_competing(400, 3, dropout=0.05), "event")
ARMS, LOGGED = [0, 1, 2], {"type": "logged", "column": "logged"}

KINDS = {
    "two arms": kind(TWO),
    "yes or no": kind(TWO.with_columns(y=(pl.col("y") > 0) * 1), repeats=2),
    "a sharp rule": kind(TWO.with_columns(a=(pl.col("x") + pl.col("z") > 0) * 1)),
    "missing outcomes": kind(TWO.with_columns(y=pl.when(ROW % 5 != 4).then("y")), missing_outcome="weight"),
    "an experiment": kind(TWO.with_columns(a=ROW % 2), propensity_model={"type": "known", "probability": 0.5}),
    "supplied predictions": kind(TWO, **KNOWN_MODELS),
    "three arms": kind(THREE, arms=ARMS),
    "a log of two arms": kind(TWO, propensity_model=LOGGED),
    "a log of three arms": kind(THREE, arms=ARMS, propensity_model=LOGGED),
    "counts": kind(_tallied(TWO), frequency="n"),
    "counts of three arms": kind(_tallied(THREE), frequency="n", arms=ARMS),
    "weights": kind(TWO, weights="w"),
    "rare codes": kind(_with_rare_codes(TWO), covariates=["x", "z", "g", "code"]),
    "no bias correction": kind(_with_rare_codes(TWO), covariates=["x", "z", "g", "code"], bias_correction=False),
    "clusters": kind(TWO, clusters="c"),
    "three arms, weights and clusters": kind(THREE, arms=ARMS, weights="w", clusters="c"),
    "a final outcome": over_time(VISITS, "final"),
    "a total, weights and clusters": over_time(VISITS, "total", weights="w", clusters="c"),
    "an event": over_time(long_table("visits", 400, 3, True, 0), "event"),
    "competing events": Kind(
        COMPETING.table, COMPETING.fields | {"over_time": COMPETING.fields["over_time"] | {"competing": [2]}}
    ),
    "a time to an event": to_an_event(RELAPSE, "risk"),
    "tied times, three arms, weights and clusters": to_an_event(
        MONTHLY, "restricted_mean", arms=ARMS, weights="w", clusters="c"
    ),
}
