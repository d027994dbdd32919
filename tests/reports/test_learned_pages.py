"""What a report says of a fairness measure, of a fallback, and of held-out figures that belong to other policies."""

import pytest

from oddshift.reports import optimization_report
from oddshift.schemas.common import Notice
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit
from oddshift.schemas.optimizations import Optimization
from tests.support.client import codes, refused, simulated

PARITY = {"type": "demographic_parity", "column": "g", "max": 0.01}
LINEAR = {"type": "incremental_linear", "features": ["x", "g"], "max_odds_ratio": 10}


@pytest.mark.parametrize(
    ("fields", "measure", "words"),
    [
        ({}, "root_sum_of_squares", "can differ by up to 1.41 times"),
        ({"measure": "largest_gap"}, "largest_gap", "the highest group's rate minus the lowest's"),
    ],
)
def test_each_measure_is_explained_beside_the_groups_rates(embedded, helpful, report, fields, measure, words):
    sweep = {"constraint": 0, "values": [0.005]}
    optimization = embedded.optimize(helpful, policy_class=LINEAR, constraints=[PARITY | fields], sweep=sweep)
    assert optimization["constraints"] == [PARITY | fields]
    for point in (optimization["result"], *optimization["result"]["frontier"]):
        (found,) = point["constraints"]
        women, men = (group["after"] for group in found["groups"])
        assert found["measure"] == measure and found["largest_gap"] == pytest.approx(abs(women - men))
        assert found["binding"] and (found["largest_gap"] <= found["bound"]) == (measure == "largest_gap")
    text = report(optimization).text()
    assert words in text and "percentage points apart" in text


def test_a_budget_has_no_measure(embedded, helpful):
    budget = {"type": "budget", "max": 0.5, "measure": "largest_gap"}
    refused(embedded.try_optimize(helpful, constraints=[budget]), "invalid_request")


def test_a_fallback_is_said(embedded, known_fit, report):
    constraints = [{"type": "budget", "max": 0.4}, PARITY | {"max": 0.025, "confidence": 0.9}]
    request = {"policy_class": LINEAR, "constraints": constraints, "holdout": False}
    optimization = embedded.optimize(known_fit(simulated(600)), **request)
    assert "fallback_policy" in codes(optimization["result"])
    assert "a more cautious search" in report(optimization).text("header")


@pytest.mark.parametrize("is_warned", [True, False])
def test_the_gain_of_other_policies_is_not_quoted(embedded, helpful, learned, is_warned):
    optimization = Optimization(**learned)
    if is_warned:
        optimization.result.warnings = [Notice(code="held_out_of_other_policies", message="They differ.")]
    else:
        # As an earlier release could store it.
        optimization.result.in_sample.treated_share.estimate = 0.19
    dataset = Dataset(**embedded.get(f"/v1/datasets/{helpful['dataset_id']}").json())
    html = optimization_report(optimization, Fit(**helpful), dataset)
    assert "<h1>The learned policy cannot be reliably judged</h1>" in html and "is the one to quote" not in html
