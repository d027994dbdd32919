"""Where a fit names no aim, a change is a rise or a fall, and a search says that it maximised."""

import re

import pytest

from oddshift.schemas.fits import Fit
from tests.support.client import KNOWN_MODELS, expect, simulated

RULE_ON_X = {"type": "incremental_tree", "features": ["x"], "max_depth": 1, "max_odds_ratio": 10}
JUDGEMENTS = re.compile(r"\b(better|worse|best|worst|harmful|beats?|improves?)\b", re.IGNORECASE)


@pytest.fixture(scope="module")
def aimless(known_fit):
    return known_fit(simulated(3000))


def test_only_a_direction_that_was_asked_for_counts_as_given(known_fit, aimless):
    assert (aimless["higher_is_better"], aimless["direction_given"]) == (True, False)
    for asked in (True, False):
        fit = known_fit(simulated(100), higher_is_better=asked)
        assert (fit["higher_is_better"], fit["direction_given"]) == (asked, True)
        # An earlier release stored the default and a choice alike.
        del fit["direction_given"]
        assert Fit(**fit).direction_given == (not asked)


def test_a_key_matches_whether_or_not_the_default_is_spelled_out(embedded, aimless):
    request = {name: aimless[name] for name in ("dataset_id", "treatment", "outcome", "covariates")} | KNOWN_MODELS
    first, again = (
        expect(embedded.post("/v1/fits", json=body, headers={"Idempotency-Key": "direction"}), 202)
        for body in (request, request | {"higher_is_better": True})
    )
    assert first["id"] == again["id"]


@pytest.mark.parametrize(
    ("deltas", "headline", "note"),
    [
        ([2], "Odds × 2 raises the outcome, if the assumptions hold", "The outcome would be"),
        ([0.8, 0.5], "Odds × 0.5 lowers the outcome, if the assumptions hold", "largest of the clear changes"),
        ([0.8, 5], "Odds × 5 raises the outcome, if the assumptions hold", "by 0.8 is estimated to lower"),
    ],
)
def test_an_evaluation_raises_or_lowers(embedded, aimless, report, deltas, headline, note):
    page = report(embedded.evaluate(aimless, deltas=deltas, by="g"))
    assert page.headline == headline and note in page.text("header")
    assert not JUDGEMENTS.search(page.text()) and '<header class="plain">' in page.html
    assert "higher_is_better" not in page.text()


def test_a_change_within_chance_is_not_called_a_rise(embedded, known_fit, report):
    fit = known_fit(simulated(400).with_columns(p=0.5, m0=0.0, m1=0.0).cast({"a": int}).pipe(mirrored))
    for deltas in ([2], [2, 3]):
        page = report(embedded.evaluate(fit, deltas=deltas))
        assert re.search("clearly raises? or lowers? the outcome", page.sentence)
        assert not JUDGEMENTS.search(page.text("header"))


def mirrored(table):
    """Everyone is seen with and without treatment, and fares the same."""
    return table.vstack(table.with_columns(a=1 - table["a"], y=table["y"] + 1e-3))


def test_a_search_says_that_it_maximised(embedded, aimless, learned, report):
    rises = embedded.optimize(aimless, policy_class=RULE_ON_X)
    uniform = RULE_ON_X | {"min_leaf_rows": 2000}
    falls = embedded.optimize(aimless, policy_class=uniform, constraints=[{"type": "budget", "max": 0.2}])
    assert rises["result"]["direction_assumed"] and not learned["result"]["direction_assumed"]
    for optimization, verb in ((rises, "raises"), (falls, "lowers")):
        page = report(optimization)
        assert f"{verb} the outcome" in page.headline and "assumed that the outcome should be high" in page.sentence
        assert len(page.headline) <= 80 and not JUDGEMENTS.search(page.text())
    assert "assumed" not in report(learned).sentence
