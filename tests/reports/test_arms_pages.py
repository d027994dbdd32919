from tests.api.test_experiments import COUNTS, EFFECT, LOG, LOGGED
from tests.support.campaign import ARMS


def test_an_evaluation_shows_the_change_first_then_ratios_and_arms(report, several_arms):
    evaluation = several_arms["arms evaluation"]
    page, mixed = report(evaluation), evaluation["results"][4]
    assert page.html.index("The change in the outcome against δ") < page.html.index('"The outcome against δ')
    assert "call × 0.5, <b>visit</b> × 4" in page.sentence and "net of costs" in page.sentence
    assert f"{mixed['ratio']['estimate']:.3f}" in page.text("table")
    assert f"{100 * mixed['arm_shares']['call']['estimate']:.2f}%" in page.text("table")


def test_a_fit_shows_each_arm(report, several_arms):
    page = report(several_arms["arms fit"])
    assert "almost never get some arm" in page.sentence and "Outcome on “<b>visit</b>”" in page.text("table")


def test_a_learned_rule_gives_every_arm_its_multiplier(report, several_arms):
    tree, linear = (report(several_arms[f"arms {kind}"]) for kind in ("tree", "linear"))
    assert tree.text().count("call: δ =") == tree.text().count("<b>visit</b>: δ =") > 1
    assert {"call", "<b>visit</b>"} <= set(linear.pieces("h3"))


def test_experiments_and_logs_state_their_own_assumptions(embedded, report):
    counted = embedded.fit(COUNTS, covariates=[], frequency="n", where=[{"column": "g", "levels": ["F"]}])
    page = report(embedded.evaluate(counted, **EFFECT, population="treated"))
    assert "among the treated" in page.sentence
    assert all(words in page.text() for words in ("as in an experiment", "“g” left out 4", "counts of 740 people"))
    log = report(embedded.fit(LOG, arms=ARMS, propensity_model=LOGGED))
    assert "logged actions" in log.sentence and "the log records" in log.text()
