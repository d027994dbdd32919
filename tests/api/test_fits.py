from io import BytesIO

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import log_loss

from tests.support.client import codes, simulated
from tests.support.samples import make_sample, naive_scores

TABLE = simulated()


def test_the_nuisance_download_reproduces_the_evaluation(api):
    table = TABLE.with_columns(y=pl.when(pl.int_range(600) % 50 > 0).then("y"))
    fit = api.fit(table)
    nuisances = pl.read_csv(BytesIO(api.get(f"/v1/fits/{fit['id']}/nuisances").content))
    assert nuisances.columns == ["row", "fold", "propensity", "mu0", "mu1"]
    assert nuisances.rows() == api.nuisances(fit).rows()
    used = table[nuisances["row"]]
    scores = naive_scores(make_sample(used["a"], used["y"], *nuisances.select("propensity", "mu0", "mu1")), 2)
    assert api.values(fit, [2])[0]["estimate"] == pytest.approx(scores.mean(), abs=1e-12)
    treated_by_fold = np.bincount(nuisances["fold"], used["a"])
    assert len(treated_by_fold) == 5 and np.ptp(treated_by_fold) <= 1


def test_diagnostics_match_the_downloaded_predictions(api, fit):
    diagnostics, p = fit["result"]["diagnostics"], api.nuisances(fit)["propensity"].to_numpy()
    a, x = TABLE["a"].to_numpy() == 1, TABLE["x"].to_numpy()
    assert diagnostics["losses"]["propensity"]["loss"] == pytest.approx(log_loss(a, p))
    assert diagnostics["overlap"]["treated"]["histogram"] == np.histogram(p[a], 20, (0, 1))[0].tolist()
    assert sum(b["rows"] * b["observed"] for b in diagnostics["calibration"]) == pytest.approx(a.sum())
    spread = np.sqrt((x[a].var() + x[~a].var()) / 2)
    after = np.average(x[a], weights=1 - p[a]) - np.average(x[~a], weights=p[~a])
    balance = diagnostics["balance"][0]
    assert (balance["before"], balance["after"]) == pytest.approx(
        ((x[a].mean() - x[~a].mean()) / spread, after / spread)
    )
    assert [model["propensity"][:8] for model in diagnostics["models"]] == ["logistic"] * 5


def test_the_seed_and_repeats_change_the_folds(api, fit):
    repeated = api.nuisances(api.fit(TABLE, repeats=2))
    first, second = (repeated.filter(repeat=repeat).drop("repeat") for repeat in (0, 1))
    assert first.equals(api.nuisances(fit)) and not second["fold"].equals(first["fold"])
    assert not api.nuisances(api.fit(TABLE, seed=1))["fold"].equals(first["fold"])


def test_one_fold_warns_only_for_flexible_models(api):
    linear = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}
    assert codes(api.fit(TABLE, folds=1)["result"]) == {"no_cross_fitting"}
    assert codes(api.fit(TABLE, folds=1, **linear)["result"]) == set()


def test_a_whole_number_weight_acts_as_copies_of_a_row_in_its_cluster(api):
    supplied = {
        "propensity_model": {"type": "column", "column": "p"},
        "outcome_model": {"type": "columns", "control": "m0", "treated": "m1"},
        "clusters": "id",
    }
    table = TABLE.with_columns(id=pl.int_range(600), w=1 + pl.int_range(600) % 3)
    copies = table[np.repeat(np.arange(600), table["w"])]
    weighted, copied = api.fit(table, weights="w", **supplied), api.fit(copies, **supplied)
    for one, other in zip(api.values(weighted), api.values(copied), strict=True):
        assert one == pytest.approx(other)
    search = {
        "policy_class": {"type": "linear_rule", "features": ["x"]},
        "constraints": [{"type": "budget", "max": 0.3}],
    }
    one, other = (api.optimize(fit, holdout=False, **search)["result"]["in_sample"] for fit in (weighted, copied))
    assert one["value"] == pytest.approx(other["value"])


def test_outcome_level_makes_an_indicator(api):
    table = TABLE.with_columns(grade=np.array(["low", "mid", "high"])[np.digitize(TABLE["y"], [-1, 1])])
    fit = api.fit(table, outcome="grade", outcome_level="high")
    assert api.values(fit, [1])[0]["estimate"] == pytest.approx((table["grade"] == "high").mean())
    assert 0 <= api.nuisances(fit)["mu1"].min() < api.nuisances(fit)["mu1"].max() <= 1


def test_every_design_option_at_once_goes_through_to_learning(api):
    table = TABLE.with_columns(
        w=1 + pl.int_range(600) % 3, site=pl.int_range(600) // 4, y=pl.when(pl.int_range(600) % 7 > 0).then("y")
    )
    fit = api.fit(table, weights="w", clusters="site", repeats=2, folds=3, missing_outcome="weight")
    folds = api.nuisances(fit).with_columns(site=pl.col("row") // 4).group_by("repeat", "site").agg(pl.n_unique("fold"))
    assert folds["fold"].max() == 1
    constraints = [
        {"type": "equal_opportunity", "column": "g", "max": 0.05},
        {"type": "quantile", "level": 0.3, "threshold": -1},
    ]
    result = api.optimize(fit, constraints=constraints)["result"]
    assert result["held_out"]["difference"]["lower"] > 0
    evaluated = api.evaluate(fit, policies=[result["policy_id"]], quantiles=[0.3], by="g")["results"][0]
    assert evaluated["value"]["estimate"] == pytest.approx(result["in_sample"]["value"]["estimate"])
    assert evaluated["quantiles"][0]["estimate"] >= -1
