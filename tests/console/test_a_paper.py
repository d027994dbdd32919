"""From a table to who benefits, and to the parts of a paper."""

import polars as pl
import pytest

from tests.support.client import ALL_AGAINST_NONE, expect, simulated


def test_from_labels_to_who_benefits_and_its_files(console, embedded):
    console.open(embedded.upload(simulated(1000)))
    console.choose(Treatment="a", Outcome="y")
    console.tick("Covariates", "x", "z", "g")
    console.unfold("What reports call the columns")
    console.fill(**{"Label for “x”": "Age <i>", "Label for “a”": "Offer"})
    console.look("labels")
    console.submit("Fit")
    console.sees("Fit of “Offer” and “y”")
    console.unfold("Table 1")
    console.choose(**{"Weight the arms to be like": "Everyone"})
    console.sees("The weights make each arm like everyone")
    console.look("table-1")
    assert pl.read_csv(console.saved("Save Table 1"))["characteristic"].to_list()[:3] == ["People", "Age <i>", "z"]

    console.ask("Who benefits?")
    console.unfold("Compare with your own model")
    console.tick("Your own rankings", "z")
    console.look("effects-form")
    job = {"id": console.submit("Find out")}
    console.sees("The effect varies with “Age <i>”")
    console.unfold("For a paper", "The best linear projection")
    console.sees("R-learner")
    assert console.saved("Save as PDF: The gain from treating the top of each ranking").read_bytes().startswith(b"%PDF")
    assert console.saved("Save the methods").read_text() == embedded.part(job, "methods").text
    assert len(pl.read_csv(console.saved("Save each row's effect"))) == 1000

    new = simulated(20, seed=1)
    console.drop(new, "new.csv")
    console.press("Predict")
    console.sees("Mean effect")
    console.look("effects")
    expected = expect(embedded.post(f"/v1/effects/{job['id']}/predictions", json={"rows": new.to_dicts()}), 200)
    assert pl.read_csv(console.saved("Save as CSV"))["effect"].to_list() == pytest.approx(expected["effect"])


def test_an_effect_on_a_risk_has_e_values_and_influence_values(console, embedded):
    fit = embedded.fit(simulated(1000).with_columns(y=(pl.col("y") + 2 * pl.col("a") > 0) * 1))
    evaluation = embedded.evaluate(fit, **ALL_AGAINST_NONE)
    console.open(evaluation).sees("for the nearer limit")
    console.unfold("For a paper")
    scores = pl.read_csv(console.saved("Save the influence values"))
    assert scores["policy_1"].mean() == pytest.approx(evaluation["results"][0]["value"]["estimate"])
    console.look("for-a-paper")
