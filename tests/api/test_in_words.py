"""Findings, rules and profiles: what a program needs in order to show results to people."""

import html
from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.support.client import JOBS, KNOWN_MODELS, expect, refused, simulated
from tests.support.kinds import ROW

TREE = {"type": "incremental_tree", "max_odds_ratio": 10}


def part_of(api, job, part):
    return api.get(f"/v1/{JOBS[job['id'].split('_')[0]]}/{job['id']}/{part}")


@pytest.fixture(scope="module")
def table():
    """Treatment helps those with a flag who are over 40, and harms the rest."""
    plain = simulated(2000).with_columns(flag=ROW % 2, age=20 + ROW // 2 % 50)
    plain = plain.with_columns(
        m1=pl.col("m0") + pl.when((pl.col("flag") == 1) & (pl.col("age") > 40)).then(9).otherwise(-9)
    )
    return plain.with_columns(y=pl.when(a=1).then("m1").otherwise("m0"), year=pl.col("age") + 1e6)


@pytest.fixture(scope="module")
def fit(embedded, table):
    return embedded.fit(table, covariates=["x", "z", "g", "flag", "age", "year"], **KNOWN_MODELS)


def test_a_finding_is_what_the_report_opens_with(embedded, fit):
    for job in (fit, embedded.evaluate(fit, deltas=[2]), embedded.optimize(fit, holdout=False)):
        finding, report = (
            expect(part_of(embedded, job, "finding"), 200),
            html.unescape(part_of(embedded, job, "report").text),
        )
        assert f"<h1>{finding['headline']}</h1>" in report and f">{finding['sentence']}<" in report


def test_a_trees_leaves_are_merged_and_described_by_their_people(embedded, fit, table):
    learned = embedded.optimize(fit, policy_class=TREE | {"features": ["flag", "age"], "max_depth": 3}, holdout=False)
    more, less = expect(part_of(embedded, learned, "rule"), 200)["groups"]
    (who,) = more["who"]
    assert sorted(who.split(", and ")) == ["“age” is over 40", "“flag” is 1"]
    chances = table.filter(pl.col("m1") > pl.col("m0"))["p"].to_numpy()
    assert (more["odds_ratios"], less["odds_ratios"]) == ({"1": 10}, {"1": 0.1})
    assert (more["share"], less["share"]) == pytest.approx((len(chances) / 2000, 1 - len(chances) / 2000))
    assert more["arms"]["1"] == pytest.approx(
        {"before": chances.mean(), "after": np.mean(10 * chances / (9 * chances + 1))}
    )


def test_a_sum_has_the_digits_that_its_multipliers_need(embedded, fit, table):
    learned = embedded.optimize(
        fit, policy_class={"type": "incremental_linear", "features": ["year", "flag"]}, holdout=False
    )
    spec, (shown,) = learned["result"]["policy"], expect(part_of(embedded, learned, "rule"), 200)["sums"]
    exact = spec["intercept"] + sum(size * table[term] for term, size in spec["coefficients"].items())
    as_shown = shown["intercept"] + sum(term["coefficient"] * table[term["term"]] for term in shown["terms"])
    assert abs(spec["intercept"]) > 1e4 and (exact - as_shown).abs().max() < 1e-3


def test_no_policy_has_no_rule(embedded, fit):
    none = embedded.optimize(fit, policy_class=TREE, constraints=[{"type": "budget", "max": 0}], holdout=False)
    refused(part_of(embedded, none, "rule"), "infeasible", 409)


def test_a_profile_sees_past_the_first_rows(embedded):
    table = pl.select(id=pl.int_range(12_000) + 2**53).with_columns(
        dose=pl.when(ROW == 11_999).then(0.5).otherwise(ROW % 2),
        late=pl.when(ROW < 11_000).then(0.5).otherwise(ROW),
        day=date(2024, 2, 28) + pl.duration(days=ROW % 3),
    )
    columns = expect(embedded.get(f"/v1/datasets/{embedded.upload(table)['id']}/profile"), 200)["columns"]
    assert [(column["values"], column["ends"], column["is_unique"]) for column in columns] == [
        (None, [str(2**53), str(2**53 + 11_999)], True),
        (["0", "0.5", "1"], None, False),
        (None, None, False),
        (["2024-02-28", "2024-02-29", "2024-03-01"], ["2024-02-28", "2024-03-01"], False),
    ]


def test_a_list_can_be_of_one_parents_children(api):
    first, second = (api.fit(simulated(200), **KNOWN_MODELS) for _ in range(2))
    evaluation, _ = (api.evaluate(fit, deltas=[2]) for fit in (first, second))
    fits = expect(api.get("/v1/fits", params={"dataset_id": first["dataset_id"]}), 200)["items"]
    evaluations = expect(api.get("/v1/evaluations", params={"fit_id": first["id"]}), 200)["items"]
    assert [item["id"] for item in (*fits, *evaluations)] == [first["id"], evaluation["id"]]


def test_a_cost_in_other_units_puts_the_finding_in_doubt(embedded):
    fit = embedded.fit(embedded.upload(simulated()), **KNOWN_MODELS)
    evaluation = embedded.evaluate(fit, deltas=[2], cost=5000)
    (warning,) = evaluation["results"][0]["warnings"]
    assert (warning["code"], warning["remedy"]["pointer"]) == ("cost_exceeds_outcome", "/cost")
    assert "outcome's units" in embedded.get(f"/v1/evaluations/{evaluation['id']}/finding").text
    assert embedded.evaluate(fit, deltas=[2], cost=0.5)["results"][0]["warnings"] == []


def test_a_fit_with_no_covariates_claims_no_check(embedded):
    fit = embedded.fit(embedded.upload(simulated()), covariates=[])
    assert "could not be checked" in embedded.get(f"/v1/fits/{fit['id']}/finding").json()["headline"]
