"""A trial that randomises once and follows people over time, against Kaplan–Meier."""

import numpy as np
import polars as pl
import pytest

from tests.support.client import ALL_AGAINST_NONE, TREAT_ALL, TREAT_NONE, codes, is_near, message, refused
from tests.support.panels import effect, evaluated, fit_panel, long_from, try_panel, until_event

PEOPLE, PERIODS = 2000, 8
EVENT = {"outcome": "event"}
HALF = {"type": "known", "probability": 0.5}


def trial(switching=0.0):
    random = np.random.default_rng(0)
    switches = random.random((PERIODS, PEOPLE)) < switching
    a = (random.integers(0, 2, PEOPLE) + switches.cumsum(axis=0)) % 2
    y = (random.random(a.shape) < np.where(a, 0.05, 0.10)) * 1
    return until_event(long_from(age=random.standard_normal(PEOPLE), marker=random.standard_normal(a.shape), a=a, y=y))


def kaplan_meier():
    """The difference in risk and its standard error. Nobody drops out, so each arm's risk is a plain share."""
    people = trial().group_by("id").agg(pl.col("a").first(), pl.col("y").max())
    arms = people.group_by("a").agg(risk=pl.col("y").mean(), variance=pl.col("y").var() / pl.len()).sort("a")
    return arms["risk"][1] - arms["risk"][0], np.sqrt(arms["variance"].sum())


@pytest.fixture(scope="module", params=[{"type": "auto"}, HALF], ids=["auto", "known"])
def fit(embedded, request):
    return fit_panel(embedded, trial(), EVENT, propensity_model=request.param)


def test_the_effect_is_kaplan_meiers_and_as_precise(embedded, fit):
    result, (difference, error) = effect(embedded, fit), kaplan_meier()
    assert result["difference"]["estimate"] == pytest.approx(difference, abs=0.25 * error)
    assert result["difference"]["std_error"] < 1.02 * error
    assert is_near(result["value"], 1 - 0.95**PERIODS) and not codes(result)


def test_other_policies_in_the_request_change_nothing(embedded, fit):
    alone = effect(embedded, fit)
    policies = [TREAT_ALL, {"type": "incremental_linear", "coefficients": {"marker": 1}}]
    in_company = evaluated(embedded, fit, deltas=[2], policies=policies, baseline=TREAT_NONE)["results"][1]
    assert in_company["difference"] == pytest.approx(alone["difference"])


def test_the_fit_counts_people_and_its_report_agrees_with_its_plots(embedded, fit):
    diagnostics = fit["result"]["diagnostics"]
    assert codes(fit["result"]) <= {"treatment_fixed"} and diagnostics["immovable_subjects"] == 0
    assert [period["with_choice"] for period in diagnostics["periods"]] == [PEOPLE] + [0] * (PERIODS - 1)
    assert all(abs(each["after"]) < 0.1 for each in diagnostics["balance"])
    page = " ".join(embedded.get(f"/v1/fits/{fit['id']}/report").text.split())
    assert "passed its checks" in page and "0% of people are almost never or almost always treated" in page


def test_a_known_chance_that_later_periods_contradict_is_refused(embedded):
    table = trial(switching=0.1)
    detail = refused(
        try_panel(embedded, table, EVENT | {"periods": 3}, propensity_model=HALF), "propensity_contradicted"
    )
    assert "leave out propensity_model" in detail
    advised = evaluated(embedded, fit_panel(embedded, table, EVENT | {"periods": 3}), **ALL_AGAINST_NONE)
    assert is_near(advised["results"][0]["difference"], 0.9**3 - 0.95**3)
    supplied = {"type": "column", "column": "p"}
    fitted = fit_panel(embedded, table.with_columns(p=0.5), EVENT | {"periods": 3}, propensity_model=supplied)
    assert "given the last treatment" in message(fitted["result"], "miscalibrated_propensity")
