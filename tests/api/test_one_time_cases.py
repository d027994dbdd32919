"""Studies at one time in which two features meet, or a figure reaches the end of its range."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import cross_val_predict

from tests.support.client import (
    ALL_AGAINST_NONE,
    KNOWN_MODELS,
    TREAT_ALL,
    codes,
    is_near,
    refused,
    simulated,
)
from tests.support.panels import LINEAR, evaluated


def effect(api, fit, **fields):
    return api.evaluate(fit, **ALL_AGAINST_NONE, **fields)["results"][0]


@pytest.mark.parametrize("count", [20, 100])
def test_counted_copies_of_a_row_are_one_person(embedded, count):
    people = simulated(300)
    once = effect(embedded, embedded.fit(people))["difference"]
    fit = embedded.fit(people.with_columns(n=count), frequency="n")
    counted = effect(embedded, fit)["difference"]
    assert codes(fit["result"]) == {"duplicate_rows"} and is_near(counted, 0.5)
    assert counted["std_error"] == pytest.approx(once["std_error"], rel=0.2)
    as_advised = effect(embedded, embedded.fit(people.with_columns(n=count), weights="n"))["difference"]
    assert as_advised == pytest.approx(once)


def test_a_small_group_beside_vast_counts_keeps_its_own_effect(embedded):
    cells = [("city", 0, 15e7, 11e7), ("city", 1, 19e7, 19e7), ("town", 0, 360, 110), ("town", 1, 150, 60)]
    rows = [(g, a, y, int(n)) for g, a, *counts in cells for y, n in enumerate(counts)]
    table = pl.DataFrame(rows, schema=["g", "a", "y", "n"], orient="row")
    town = effect(embedded, embedded.fit(table, covariates=["g"], frequency="n"), by="g")["groups"][1]["difference"]
    risks = np.array([60 / 210, 110 / 470])
    assert town["estimate"] == pytest.approx(risks[0] - risks[1], abs=0.004)
    assert town["std_error"] == pytest.approx(np.sqrt((risks * (1 - risks)) @ [1 / 210, 1 / 470]), rel=0.05)


def test_rates_that_are_counted_as_people_are_questioned(embedded):
    random = np.random.default_rng(0)
    people = pl.DataFrame(
        {"g": random.integers(0, 6, 6000), "a": np.arange(6000) % 2, "y": (random.random(6000) < 0.1) * 1}
    )
    rates = people.group_by("g", "a", maintain_order=True).agg(pl.col("y").mean(), n=pl.len())
    assert "outcome_is_mean" in codes(embedded.fit(rates, covariates=["g"], frequency="n")["result"])
    as_advised = embedded.fit(people.group_by(pl.all()).len("n"), covariates=["g"], frequency="n")
    assert not codes(as_advised["result"]) and is_near(effect(embedded, as_advised)["difference"], 0)


def test_a_table_of_counts_is_one_as_a_target_too(embedded):
    table = simulated(1500).select("g", "a", y=pl.col("y") > 0, s=(pl.col("g") == "F") | (pl.col("x") > 1))
    counted = embedded.upload(table.group_by(pl.all(), maintain_order=True).len("n"))
    fit = embedded.fit(counted, covariates=["g"], frequency="n", where=[{"column": "s", "levels": [True]}])
    as_counts, as_people = (
        evaluated(embedded, fit, **ALL_AGAINST_NONE, population={"dataset_id": target["id"]})["results"][0][
            "difference"
        ]
        for target in (counted, embedded.upload(table.with_columns(n=pl.len().over(table.columns))))
    )
    assert as_counts == pytest.approx(as_people, abs=0.1 * as_people["std_error"])


def test_a_target_whose_weights_were_not_named_is_pointed_out(embedded):
    fit = embedded.fit(simulated().with_columns(w=pl.col("x").exp()), weights="w", **LINEAR)
    for named in ({}, {"weights": "w"}):
        evaluation = evaluated(embedded, fit, deltas=[2], population={"dataset_id": fit["dataset_id"]} | named)
        assert ("target_not_weighted" in codes(evaluation)) == (not named)


def explored(seed):
    random = np.random.default_rng(seed)
    x = random.standard_normal(300)
    a = (random.random(300) < np.where(x > 0, 0.98, 0.02)) * 1
    return pl.DataFrame({"x": x, "a": a, "y": x + 2 * a + random.standard_normal(300)})


def test_thin_overlap_leaves_quantiles_and_held_out_gains_without_intervals_too(embedded):
    fit = embedded.fit(explored(0), covariates=["x"])
    (quantile,) = embedded.evaluate(fit, deltas=[10], quantiles=[0.5])["results"][0]["quantiles"]
    search = embedded.optimize(fit)
    assert quantile["lower"] is None and search["result"]["held_out"]["difference"]["lower"] is None
    assert "no_interval" in codes(search["result"])
    assert embedded.get(f"/v1/optimizations/{search['id']}/report").status_code == 200


@pytest.mark.parametrize("seed", range(6))
def test_a_rule_with_a_little_exploration_gives_no_false_zero(embedded, seed):
    evaluation = embedded.evaluate(embedded.fit(explored(seed), covariates=["x"]), deltas=[10])
    assert "no_interval" in codes(evaluation)
    assert evaluation["results"][0]["difference"]["lower"] is None


def test_a_sharp_rule_is_scored_as_it_is_evaluated(embedded):
    table = simulated(2000).with_columns(a=(pl.col("x") + pl.col("z") > 0) * 1)
    dataset = embedded.upload(table)
    fit, spec = embedded.fit(dataset), {"type": "incremental", "delta": 100}
    share = embedded.evaluate(fit, policies=[spec])["results"][0]["treated_share"]["estimate"]
    scores = embedded.score(embedded.policy(spec)["id"], fit_id=fit["id"], dataset_id=dataset["id"])
    assert share == pytest.approx(table["a"].mean())
    assert np.mean(scores["probability"]) == pytest.approx(share, abs=0.003)


def test_an_exact_chance_is_not_floored(embedded):
    """Half the people are treated with a chance of 0.002, and gain 10 by it. The rest gain nothing."""
    cells = [(0.002, 1, 10, 20), (0.998, 0, 0, 9980), (0.5, 1, 0, 5000), (0.5, 0, 0, 5000)]
    table = pl.DataFrame(cells, schema={"p": float, "a": int, "y": float, "n": int}, orient="row")
    table = table.select(pl.all().repeat_by("n").explode())
    fit = embedded.fit(table, covariates=[], propensity_model={"type": "logged", "column": "p"})
    result = effect(embedded, fit, sensitivity={})
    assert result["value"]["estimate"] == pytest.approx(5, abs=0.05)
    # The scale is the root mean square of the residuals, times that of the weights 1 / p.
    squares = table.select((pl.col("y") - pl.col("y").mean().over("a")) ** 2, pl.col("p") ** -2).mean().row(0)
    assert result["sensitivity"]["scale"] == pytest.approx(np.sqrt(np.prod(squares)), rel=0.05)


def test_six_clusters_have_the_standard_error_of_six_means(embedded):
    table = simulated().with_columns(c=pl.int_range(pl.len()) % 6)
    value = embedded.evaluate(embedded.fit(table, clusters="c", **KNOWN_MODELS), deltas=[2])["baseline_value"]
    means = table.group_by("c").agg(pl.col("y").mean())["y"]
    assert value["std_error"] == pytest.approx(means.std() / np.sqrt(6))


@pytest.mark.parametrize(("limited", "column"), [("propensity", "propensity"), ("outcome", "mu1")])
def test_max_training_rows_is_obeyed_on_one_model_alone(embedded, limited, column):
    table = simulated(12_000)
    dataset, truth = embedded.upload(table), table[{"propensity": "p", "mu1": "m1"}[column]]
    limit = {f"{limited}_model": {"type": "auto", "max_training_rows": 1000}}
    free, held = (embedded.nuisances(embedded.fit(dataset, **fields))[column] - truth for fields in ({}, limit))
    assert held.abs().mean() > 1.5 * free.abs().mean()


def overshooting(arms):
    """Supplied chances that are too low for the treated, who all have the event, and predictions that miss it."""
    taken = np.arange(600) % arms
    return pl.DataFrame({"a": taken, "y": (taken == 1) | (np.arange(600) % 7 == 0), "p": 0.25, "m0": 0.1, "m1": 0.6})


def test_a_share_that_is_held_at_one_agrees_with_its_difference(embedded):
    fit = embedded.fit(overshooting(2), covariates=[], **KNOWN_MODELS)
    evaluation = embedded.evaluate(fit, policies=[TREAT_ALL])
    baseline, (result,) = evaluation["baseline_value"]["estimate"], evaluation["results"]
    assert result["value"]["estimate"] == 1 and "value_at_limit" in codes(result)
    assert result["difference"]["estimate"] == pytest.approx(1 - baseline)
    assert result["ratio"]["estimate"] == pytest.approx(1 / baseline)


def test_the_arms_shares_sum_to_one_where_one_is_held(embedded):
    chances = {"type": "known", "probabilities": {"0": 0.9, "1": 0.05, "2": 0.05}}
    fit = embedded.fit(overshooting(3), covariates=[], arms=[0, 1, 2], propensity_model=chances)
    (result,) = embedded.evaluate(fit, policies=[{"type": "incremental", "delta": 10}])["results"]
    shares = [share["estimate"] for share in result["arm_shares"].values()]
    assert min(shares) == 0 and sum(shares) == pytest.approx(1)
    assert result["treated_share"]["estimate"] == pytest.approx(sum(shares[1:]))


@pytest.mark.parametrize("in_sample", [True, False])
def test_supplied_predictions_that_were_made_in_sample_are_noticed(embedded, in_sample):
    table = simulated(1500)
    features, predictions = table.select("x", "z").to_numpy(), {}
    for arm in (0, 1):
        own, forest = table["a"].to_numpy() == arm, RandomForestRegressor(40, min_samples_leaf=3, random_state=0)
        predicted = forest.fit(features[own], table["y"].filter(own)).predict(features)
        if not in_sample:
            predicted[own] = cross_val_predict(forest, features[own], table["y"].filter(own))
        predictions[f"m{arm}"] = predicted
    fit = embedded.fit(table.with_columns(**predictions), **KNOWN_MODELS)
    assert ("predictions_in_sample" in codes(fit["result"])) == in_sample
    assert ("passed its checks" in embedded.get(f"/v1/fits/{fit['id']}/report").text) != in_sample


@pytest.mark.parametrize("condition", [{"levels": [1]}, {"min": 1}])
def test_a_trial_that_is_chosen_by_a_flag_reaches_its_whole_table(embedded, condition):
    table = simulated(3000)
    chosen = np.random.default_rng(1).random(3000) < expit(0.5 * table["x"].to_numpy())
    dataset = embedded.upload(table.with_columns(s=chosen * 1))
    fit = embedded.fit(dataset, where=[{"column": "s"} | condition], **LINEAR)
    evaluation = evaluated(embedded, fit, **ALL_AGAINST_NONE, population={"dataset_id": dataset["id"]})
    assert "target_outside_study" not in codes(evaluation) and is_near(evaluation["results"][0]["difference"], 0.5)


def test_a_dose_is_refused_with_advice_that_works(embedded):
    table = simulated(1200).with_columns(a=pl.int_range(pl.len()) % 58)
    assert "doses are not supported" in refused(embedded.try_fit(table), "too_many_arms")
    is_high = pl.col("a") > 30
    binned = table.with_columns(y=pl.col("y") + is_high, a=is_high.replace_strict({False: "low", True: "high"}))
    fit = embedded.fit(binned, arms=["low", "high"], **LINEAR)
    assert is_near(effect(embedded, fit)["difference"], 1)
