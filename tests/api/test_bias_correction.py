"""The allowance for the models' error, and the paper's estimator without it."""

import numpy as np
import polars as pl
import pytest

from tests.support.client import KNOWN_MODELS, codes, message, simulated
from tests.support.kinds import KINDS

DELTAS = [0.2, 3]
LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}


def papers_values(api, fit, table):
    """The mean of the paper's influence function, and its standard error, for each δ."""
    found = api.nuisances(fit)
    p, m0, m1 = (found[name].to_numpy() for name in ("propensity", "mu0", "mu1"))
    a, y = (table[name].to_numpy()[found["row"]] for name in "ay")
    for delta in DELTAS:
        bottom = delta * p + 1 - p
        top = a * delta * (y - m1) + (1 - a) * (y - m0) + delta * p * m1 + (1 - p) * m0
        scores = top / bottom + delta * (m1 - m0) * (a - p) / bottom**2
        yield pytest.approx((scores.mean(), scores.std() / np.sqrt(len(scores))), abs=1e-9)


def values(api, fit):
    return [(value["estimate"], value["std_error"]) for value in api.values(fit, DELTAS)]


def test_without_the_correction_the_estimate_is_the_papers(embedded):
    kind = KINDS["rare codes"]
    dataset = embedded.upload(kind.table)
    plain, corrected = (embedded.fit(dataset, **kind.fields, **asked) for asked in ({"bias_correction": False}, {}))
    assert (plain["bias_correction"], corrected["bias_correction"]) == (False, True)
    assert values(embedded, plain) == list(papers_values(embedded, plain, kind.table))
    assert plain["result"]["diagnostics"]["error_covariance"] == 0

    assert embedded.nuisances(plain).equals(embedded.nuisances(corrected))
    assert values(embedded, corrected)[1][0] < values(embedded, plain)[1][0] - 0.1


@pytest.fixture(scope="module")
def bent():
    """The square of x confounds, which linear models cannot follow. The treatment does nothing."""
    random, table = np.random.default_rng(0), simulated(3000)
    bend = table["x"].to_numpy() ** 2 - 1
    treated = (random.logistic(size=3000) < 0.6 * bend) * 1
    return table.with_columns(a=treated, y=bend + random.standard_normal(3000), p=treated.mean(), m0=0, m1=0)


def test_bias_that_the_check_finds_is_carried_by_the_interval(embedded, bent):
    dataset = embedded.upload(bent)
    widened, plain = (embedded.fit(dataset, **LINEAR, bias_correction=is_on) for is_on in (True, False))
    with_it, without = (embedded.evaluate(fit, deltas=[2])["results"][0]["difference"] for fit in (widened, plain))
    assert with_it["estimate"] == pytest.approx(without["estimate"])
    assert with_it["lower"] < 0 < without["lower"]
    assert "Intervals allow for that" in message(widened["result"], "residual_confounding")
    assert "Intervals may miss" in message(plain["result"], "residual_confounding")
    assert widened["result"]["diagnostics"]["covariance_doubt"] > 0


def test_a_supplied_propensity_is_warned_of_and_left_as_the_papers(embedded, bent):
    fit = embedded.fit(bent, **KNOWN_MODELS)
    assert "residual_confounding" in codes(fit["result"])
    assert values(embedded, fit) == list(papers_values(embedded, fit, bent))


def test_the_interval_carries_it_with_several_arms_too(embedded, bent):
    table = bent.with_columns(a=pl.col("a") * (1 + pl.int_range(pl.len()) % 2))
    fit = embedded.fit(table, **LINEAR, arms=[0, 1, 2])
    difference = embedded.evaluate(fit, deltas=[2])["results"][0]["difference"]
    assert difference["lower"] < 0 < 0.05 < difference["estimate"]


@pytest.mark.parametrize("is_kept", [True, False], ids=["a code for each subject", "a code for each visit"])
def test_rare_codes_make_no_effect_on_a_total_over_time(embedded, is_kept):
    random, subjects = np.random.default_rng(0), 900
    subject = np.tile(np.arange(subjects), 3)
    code = random.integers(0, 500, subjects)[subject] if is_kept else random.integers(0, 1200, len(subject))
    severity, x = random.standard_normal(1200)[code], random.standard_normal(len(subject))
    treated = (random.logistic(size=len(subject)) < severity + 0.4 * x) * 1
    table = pl.DataFrame({"id": subject, "time": np.repeat([1, 2, 3], subjects), "code": code, "x": x, "a": treated})
    table = table.with_columns(y=1.5 * severity + x + random.standard_normal(len(subject)))
    over_time = {"subject": "id", "time": "time", "outcome": "total"}
    fit = embedded.fit(table, covariates=["code", "x"], categorical=["code"], over_time=over_time)
    assert codes(fit["result"]) & {"rare_levels", "id_covariate"} == {"rare_levels"}
    difference = embedded.succeeded(embedded.try_evaluate(fit, deltas=[2]).json())["results"][0]["difference"]
    assert difference["lower"] < 0 < difference["upper"]
