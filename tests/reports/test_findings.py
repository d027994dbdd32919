"""The opening sentence claims what the numbers allow, and no more."""

import re

import numpy as np
import polars as pl
import pytest

from oddshift.reports import evaluation_report
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.evaluations import Evaluation
from oddshift.schemas.fits import Fit
from tests.support.client import codes, simulated

TREAT_ALL = {"type": "static", "treat": True}
RULE_ON_X = {"type": "incremental_tree", "features": ["x"], "max_depth": 1, "max_odds_ratio": 10}


def figures(sentence):
    return [float(found.replace("−", "-")) for found in re.findall(r"[+−]?\d+\.\d+", sentence)]


@pytest.fixture(scope="module")
def harmful(known_fit):
    """Treatment makes a bad event commoner. Rows come in pairs, and have weights."""
    table = simulated(3000).with_columns(
        y=pl.when(pl.col("y") > 1).then(pl.lit("ill")).otherwise(pl.lit("well")),
        m0=1 / (1 + (1.7 * (1 - pl.col("m0"))).exp()),
        m1=1 / (1 + (1.7 * (1 - pl.col("m1"))).exp()),
        pair=pl.int_range(pl.len()) // 2,
        w=1 + pl.int_range(pl.len()) % 2,
    )
    return known_fit(table, outcome_level="ill", higher_is_better=False, clusters="pair", weights="w")


def test_a_gain_is_stated_with_its_interval_at_the_asked_level(embedded, helpful, report):
    evaluation = embedded.evaluate(helpful, deltas=[2], level=0.9)
    sentence, gain = report(evaluation).sentence, evaluation["results"][0]["difference"]
    assert sentence.startswith("If the assumptions below hold, multiplying the odds of treatment by 2 does better")
    assert "raise the mean of “y”" in sentence and "90% interval" in sentence
    assert figures(sentence) == pytest.approx([gain["estimate"], gain["lower"], gain["upper"]], abs=0.001)


def test_where_lower_is_better_a_fall_in_a_share_is_the_gain(embedded, harmful, report):
    evaluation = embedded.evaluate(harmful, deltas=[0.5, 2])
    page, fall = report(evaluation), evaluation["results"][0]["difference"]["estimate"]
    assert "by 0.5 does better" in page.sentence and "lower the share with “y” at “ill”" in page.sentence
    assert f"by {-100 * fall:.2f} percentage points" in page.sentence
    assert "Weighted by “w”" in page.text() and "1,500 clusters" in page.text()
    assert "each of the 2 policies does worse" in report(embedded.evaluate(harmful, deltas=[2, 3])).sentence


def test_another_baseline_is_named(embedded, helpful, report):
    page = report(embedded.evaluate(helpful, deltas=[1], baseline={"type": "incremental", "delta": 3}))
    assert "current practice does worse than the baseline (δ = 3)" in page.sentence


def test_the_baseline_alone_is_not_a_comparison(embedded, helpful, report):
    assert "no other policy was evaluated" in report(embedded.evaluate(helpful, deltas=[1])).sentence


def test_a_plug_in_estimate_gives_no_verdict(embedded, helpful, report):
    sentence = report(embedded.evaluate(helpful, deltas=[2], estimator="ipw")).sentence
    assert sentence.startswith("With no valid interval, this evaluation cannot say")


def test_groups_outside_the_covariates_lose_their_intervals_but_the_finding_stands(embedded, helpful, report):
    page = report(embedded.evaluate(helpful, deltas=[2], by="site"))
    assert "does better" in page.sentence
    assert page.text("table").count("no interval") == 300 and "The 25 largest of 100 groups" in page.text()


def test_a_policy_without_overlap_is_never_the_headline(embedded, helpful, report):
    most_people = {"type": "linear_rule", "intercept": 1, "coefficients": {"x": 1}}
    evaluation = embedded.evaluate(helpful, deltas=[1.1], policies=[most_people], propensity_floor=0.3)
    modest, bold = evaluation["results"]
    assert "weak_overlap" in codes(bold) and bold["value"]["estimate"] > modest["value"]["estimate"]
    page = report(evaluation)
    assert "by 1.1 does better" in page.sentence and "Left out of this finding" in page.text("header")
    against = embedded.evaluate(helpful, deltas=[2], baseline=TREAT_ALL, propensity_floor=0.3)
    assert report(against).sentence.startswith("No policy can be reliably compared with the baseline")


def test_a_policy_learned_on_these_rows_is_not_called_better(embedded, helpful, learned, report):
    sentence = report(embedded.evaluate(helpful, policies=[learned["result"]["policy_id"]])).sentence
    assert "cannot be reliably compared" in sentence and "learned from these same rows" in sentence


@pytest.mark.parametrize(
    ("statistics", "joint", "expected"),
    [
        ([0.5], 0.6, "is not clearly better or worse"),
        ([2.2, 0.1, 0.3, -1, 0], 0.12, "None of the 5 policies is clearly better"),
        # The joint test is passed by the harmful policy, which says nothing for the lucky one.
        ([2.2, 0.1, 0.3, -9, 0], 1e-9, "None of the 5 policies is clearly better"),
        ([0.1, 4, 0.3, -9, 0], 1e-9, "by 3 does better"),
        ([2.4, 2.3, 2.2, 2.1, 2], 0.03, "by 2 does better"),
    ],
)
def test_the_best_of_many_must_survive_their_number(embedded, helpful, statistics, joint, expected):
    evaluation = embedded.evaluate(helpful, deltas=[2, 3, 4, 5, 6][: len(statistics)]) | {"no_effect_p_value": joint}
    for result, z in zip(evaluation["results"], statistics, strict=True):
        result["difference"] = {"estimate": z, "std_error": 1, "lower": z - 1.96, "upper": z + 1.96}
    dataset = Dataset(**embedded.get(f"/v1/datasets/{helpful['dataset_id']}").json())
    html = evaluation_report(Evaluation(**evaluation), Fit(**helpful), dataset)
    assert expected in re.search('<p id="finding">(.*)</p>', html)[1]


def test_a_warning_on_the_fit_reaches_the_sentence(embedded, known_fit, report):
    fit = known_fit(simulated(2000).with_columns(p=pl.col("p") / 3))
    assert "miscalibrated propensity" in report(fit).sentence
    assert report(embedded.evaluate(fit, deltas=[2])).sentence.endswith("Warnings on the fit put this in doubt.")


def test_a_constant_outcome_tells_no_policies_apart(embedded, known_fit, report):
    fit = known_fit(simulated(200).with_columns(y=0.1, m0=0.1, m1=0.1))
    optimization = embedded.optimize(fit, policy_class=RULE_ON_X)
    assert "constant outcome" in report(fit).sentence
    for resource in (embedded.evaluate(fit, deltas=[0.2, 0.5, 2, 5], policies=[TREAT_ALL], by="g"), optimization):
        assert "cannot tell policies apart" in report(resource).sentence


def test_a_learned_policy_is_judged_by_its_held_out_gain(learned, report):
    sentence, gain = report(learned).sentence, learned["result"]["held_out"]["difference"]
    assert "the learned policy does better than current practice" in sentence
    assert figures(sentence) == pytest.approx([gain["estimate"], gain["lower"], gain["upper"]], abs=0.001)


def test_a_learned_policy_that_lowers_a_bad_outcome_is_better(embedded, harmful, report):
    sentence = report(embedded.optimize(harmful, policy_class=RULE_ON_X)).sentence
    assert "does better" in sentence and "lower the share" in sentence


def test_a_loss_forced_by_a_constraint_is_called_a_loss(embedded, helpful, report):
    uniform = RULE_ON_X | {"min_leaf_rows": 2000}
    page = report(embedded.optimize(helpful, policy_class=uniform, constraints=[{"type": "budget", "max": 0.2}]))
    assert "does worse than current practice" in page.sentence and "price of meeting them" in page.text("header")
    assert "Everyone Treat less often" in page.text()


def test_a_policy_learned_from_noise_is_not_called_better(embedded, known_fit, report):
    noise = np.random.default_rng(1).standard_normal(600)
    fit = known_fit(simulated().with_columns(y=noise, m0=0.0, m1=0.0), higher_is_better=True)
    assert "not clearly better or worse" in report(embedded.optimize(fit, policy_class=RULE_ON_X)).sentence


def test_without_a_holdout_no_gain_is_claimed(hostile, report):
    assert "not tested on held-out rows" in report(hostile["optimization"]).sentence


def test_infeasible_constraints_recommend_nothing(embedded, helpful, report):
    budget, sweep = [{"type": "budget", "max": 0}], {"constraint": 0, "values": [0]}
    page = report(embedded.optimize(helpful, policy_class=RULE_ON_X, constraints=budget, sweep=sweep))
    assert page.sentence.startswith("No policy was found that meets the constraints")
    assert "Not met." in page.text() and "The rule" not in page.text("h2")
