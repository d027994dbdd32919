"""Time to an event: against independent estimators, known truths and ordinary fits."""

import numpy as np
import polars as pl
import pytest
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

from benchmarks.survival_designs import TIMES, relapse
from tests.support.client import ALL_AGAINST_NONE, TREAT_ALL, TREAT_NONE, codes, is_near, refused
from tests.support.panels import LINEAR, evaluated
from tests.support.survival import COVARIATES, fit_survival, followed

TABLE, POPULATION = followed(4000), relapse(200_000, np.random.default_rng(99))
BOTH = [TREAT_NONE, TREAT_ALL]


@pytest.fixture(scope="module")
def risk(embedded):
    return fit_survival(embedded, TABLE)


def test_the_risk_and_its_curve_hold_the_truth(embedded, risk):
    assert (risk["higher_is_better"], risk["direction_given"]) == (False, True)
    assert codes(risk["result"]) == {"immovable_rows"}
    evaluation = embedded.evaluate(risk, deltas=[3])
    (result,) = evaluation["results"]
    assert is_near(evaluation["baseline_value"], 0.3631) and is_near(result["difference"], -0.0246)
    assert [point["time"] for point in result["times"]] == TIMES.tolist()
    for curve, delta in ((evaluation["baseline_times"], 1), (result["times"], 3)):
        for point, truth in zip(curve, POPULATION.true_risks(delta), strict=True):
            assert is_near(point["value"], truth)
            assert point["band"]["lower"] < point["value"]["lower"] < point["value"]["upper"] < point["band"]["upper"]


def test_the_restricted_mean_holds_the_truth(embedded):
    fit = fit_survival(embedded, TABLE, {"measure": "restricted_mean"})
    evaluation = embedded.evaluate(fit, deltas=[3], times=[])
    assert fit["higher_is_better"] and evaluation["results"][0]["times"] == []
    assert is_near(evaluation["baseline_value"], 3.413) and is_near(evaluation["results"][0]["difference"], 0.0712)


@pytest.mark.parametrize("higher_is_better", [False, True])
def test_wanting_less_time_free_of_the_event_is_questioned(embedded, higher_is_better):
    asked = {"measure": "restricted_mean"}
    fit = fit_survival(embedded, TABLE.head(600), asked, higher_is_better=higher_is_better, **LINEAR)
    assert ("event_taken_as_good" in codes(fit["result"])) is not higher_is_better


@pytest.mark.parametrize("measure", ["risk", "restricted_mean", "time_lost"])
def test_with_no_censoring_it_is_an_ordinary_fit(embedded, measure):
    time, is_event = pl.col("time").clip(None, 5), (pl.col("y") == 1) & (pl.col("time") <= 5)
    outcome = {"risk": is_event * 1, "restricted_mean": time, "time_lost": is_event * (5 - time)}[measure]
    dataset = embedded.upload(TABLE.head(900).filter((pl.col("y") > 0) | (pl.col("time") > 5)).with_columns(f=outcome))
    fits = (
        fit_survival(embedded, dataset, {"measure": measure}),
        embedded.fit(dataset, outcome="f", covariates=COVARIATES),
    )
    timed, plain = (embedded.evaluate(fit, deltas=[0.3, 4], sensitivity={})["results"] for fit in fits)
    for own, other in zip(timed, plain, strict=True):
        for part in ("value", "difference", "band"):
            assert own[part] == pytest.approx(other[part], abs=1e-9)
        assert own["sensitivity"]["scale"] == pytest.approx(other["sensitivity"]["scale"], abs=1e-9)


def at(times, steps, heights):
    return np.append(0, heights)[np.searchsorted(steps, times, "right")]


@pytest.mark.parametrize("rounding", [None, 0.05, 1])
@pytest.mark.parametrize("rows", [300, 4000])
def test_with_no_covariates_each_arm_is_kaplan_meier_and_aalen_johansen(embedded, rounding, rows):
    table = TABLE.head(rows)
    table = table.with_columns((pl.col("time") / rounding).floor() * rounding) if rounding else table
    dataset, times = embedded.upload(table), [0.5, 2, 3.3, 5]
    risks = embedded.evaluate(fit_survival(embedded, dataset, covariates=[]), policies=BOTH, times=times)
    means = embedded.evaluate(
        fit_survival(embedded, dataset, {"measure": "restricted_mean"}, covariates=[]), policies=BOTH
    )
    for arm in (0, 1):
        time, status = table.filter(a=arm).select("time", "y").to_numpy().T
        incidence, survival = CumIncidenceRight(time, status), SurvfuncRight(time, status > 0)
        expected = at(times, incidence.times, incidence.cinc[0])
        for point, truth in zip(risks["results"][arm]["times"], expected, strict=True):
            assert abs(point["value"]["estimate"] - truth) < 0.2 * point["value"]["std_error"]
        steps = survival.surv_times < 5
        area = np.append(1, survival.surv_prob[steps]) @ np.diff([0, *survival.surv_times[steps], 5])
        mean = means["results"][arm]["value"]
        assert abs(mean["estimate"] - area) < 0.2 * mean["std_error"]


def test_the_pbc_trial_has_its_published_restricted_means(embedded, public_file):
    asked = {"time": "time", "horizon": 3652.5, "measure": "restricted_mean", "censored": [0, 1]}
    study = {"treatment": "trt", "treated_level": 1, "outcome": "status", "outcome_level": 2, "covariates": []}
    fit = embedded.fit(public_file("pbc.csv"), **study, survival=asked)
    results = embedded.evaluate(fit, policies=BOTH)["results"]
    for result, (years, error) in zip(results, [(7.283, 0.295), (7.146, 0.283)], strict=True):
        assert result["value"]["estimate"] / 365.25 == pytest.approx(years, abs=0.2 * error)
        assert result["value"]["std_error"] / 365.25 == pytest.approx(error, rel=0.03)


def test_adjusting_flips_the_sign_in_rotterdam(embedded, public_file):
    dataset, covariates = (
        embedded.upload(public_file("rotterdam.csv")),
        ["age", "meno", "size", "grade", "nodes", "pgr", "er", "chemo"],
    )
    study = {"treatment": "hormon", "outcome": "death"}
    asked = {"time": "dtime", "horizon": 3652.5, "measure": "restricted_mean"}
    crude = embedded.evaluate(embedded.fit(dataset, **study, covariates=[], survival=asked), **ALL_AGAINST_NONE)
    assert crude["results"][0]["difference"]["estimate"] / 365.25 == pytest.approx(-0.90, abs=0.03)
    adjusted = embedded.evaluate(embedded.fit(dataset, **study, covariates=covariates, survival=asked), deltas=[3])
    assert adjusted["baseline_value"]["estimate"] / 365.25 == pytest.approx(7.63, abs=0.03)
    assert 0.040 < adjusted["results"][0]["difference"]["estimate"] / 365.25 < 0.120
    assert "looks_like_survival" in codes(embedded.fit(dataset, **study, covariates=["age"])["result"])


def test_sensitivity_is_scaled_by_the_outcome_and_not_by_its_transformation(embedded, risk):
    transformed = embedded.nuisances(risk).sort("row")["transformed_outcome"]
    as_ordinary = embedded.fit(TABLE.with_columns(y=transformed), covariates=COVARIATES)
    own, wider = (embedded.evaluate(fit, deltas=[3], sensitivity={})["results"][0] for fit in (risk, as_ordinary))
    chance, (control, treated) = POPULATION.propensity, POPULATION.means("risk")
    variance = np.mean(chance * treated * (1 - treated) + (1 - chance) * control * (1 - control))
    residuals = transformed.var() - np.var(
        np.where(np.random.default_rng(0).random(len(chance)) < chance, treated, control)
    )
    ratio = own["sensitivity"]["scale"] / wider["sensitivity"]["scale"]
    assert ratio == pytest.approx(np.sqrt(variance / residuals), abs=0.03) and ratio < 0.93


def test_curves_follow_the_population_and_ignore_the_cost(embedded, risk):
    asked = {"policies": [TREAT_NONE], "times": [5, 1]}
    (treated,) = embedded.evaluate(risk, **asked, population="treated")["results"]
    assert is_near(treated["value"], np.average(POPULATION.means("risk")[0], weights=POPULATION.propensity))
    assert treated["times"][0]["value"] == pytest.approx(treated["value"], abs=1e-9)

    (charged,) = embedded.evaluate(risk, deltas=[3], cost=0.1, times=[5])["results"]
    (free,) = embedded.evaluate(risk, deltas=[3], times=[5])["results"]
    assert charged["times"] == free["times"] and charged["value"]["estimate"] > free["value"]["estimate"] + 0.04

    is_chosen = (POPULATION.frame["x1"] > 0) & (POPULATION.frame["x1"] < 2)
    target = embedded.upload(pl.DataFrame(dict(POPULATION.frame)).filter(is_chosen).head(3000))
    (moved,) = evaluated(embedded, risk, **asked, population={"dataset_id": target["id"]})["results"]
    assert moved["times"][0]["value"] == pytest.approx(moved["value"], abs=1e-9)
    assert is_near(moved["times"][1]["value"], POPULATION.risks[3, 0, is_chosen].mean())


def test_a_learned_policy_lowers_the_risk_and_is_scored(embedded, risk):
    constraints = [{"type": "budget", "max": 0.5}]
    result = embedded.optimize(risk, constraints=constraints, sensitivity={})["result"]
    gain, spec = result["held_out"]["difference"], result["policy"]
    scores = embedded.score(result["policy_id"], rows=[{"x1": 0, "x2": x, "x3": 0} for x in (-1, 3)])
    assert gain["upper"] < 0 and spec["coefficients"]["x2"] < 0
    assert scores["probability"][0] > scores["probability"][1]


def test_what_has_no_meaning_is_refused(embedded, risk):
    assert "horizon of 5" in refused(embedded.try_evaluate(risk, deltas=[2], times=[6]), "time_after_horizon")
    refused(embedded.try_evaluate(risk, deltas=[2], by="time", bins=2), "column_after_treatment")
    refused(
        embedded.try_optimize(risk, policy_class={"type": "incremental_tree", "features": ["time"]}),
        "column_after_treatment",
    )


def test_the_reports_lead_with_the_curves_and_the_numbers_at_risk(embedded, risk):
    evaluation = embedded.evaluate(risk, deltas=[0.5, 3])
    page = embedded.get(f"/v1/evaluations/{evaluation['id']}/report").text
    assert (
        page.index("The risk over time") < page.index("At risk at") < page.index("Shifting the odds of treatment</h2>")
    )
    assert "the risk of “y” (until “time” reaches 5)" in page and "Censoring at random" in page
    events = (TABLE["y"] == 1).sum()
    assert f"was read as {events:,} events" in embedded.get(f"/v1/fits/{risk['id']}/report").text


def test_missing_outcomes_can_be_weighted_for(embedded):
    is_blank = (pl.col("x1") > 0) & (pl.int_range(pl.len()) % 2 == 0)
    fit = fit_survival(
        embedded, TABLE.with_columns(y=pl.when(~is_blank).then("y")), missing_outcome="weight", repeats=2, **LINEAR
    )
    evaluation = embedded.evaluate(fit, deltas=[1])
    assert is_near(evaluation["baseline_value"], 0.3631)
    assert is_near(evaluation["baseline_times"][9]["value"], POPULATION.true_risks(1)[9])
    assert evaluation["baseline_times"][-1]["value"] == pytest.approx(evaluation["baseline_value"], abs=1e-9)
