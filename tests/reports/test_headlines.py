from tests.support.client import simulated


def test_every_headline_is_one_short_line(report, hostile, learned, several_arms, over_time, defended):
    for resource in (hostile | several_arms | over_time | defended | {"frontier": learned}).values():
        assert 10 < len(report(resource).headline) <= 80


def test_a_claim_keeps_its_condition_and_its_doubts(embedded, report, helpful, known_fit):
    sure = report(embedded.evaluate(helpful, deltas=[2]))
    assert sure.headline == "Odds × 2 does better than current practice, if the assumptions hold"
    assert report(embedded.evaluate(known_fit(simulated(30)), deltas=[2])).headline.startswith("In doubt: ")
