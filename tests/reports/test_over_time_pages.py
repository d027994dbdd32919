def test_an_evaluation_draws_the_curve_and_survival(report, over_time):
    page = report(over_time["panel evaluation"])
    assert "lower the risk of “y” by the last period" in page.sentence and "of periods treated" in page.text()
    assert all(words in page.text("svg") for words in ("Simultaneous band", "Share still without y", "2020-01-01"))
    assert "had nobody dropped out" in page.text() and "800 subjects" in page.text()


def test_a_fit_lists_its_periods(report, over_time):
    fit = over_time["panel fit"]
    last = fit["result"]["diagnostics"]["periods"][-1]
    assert f"2020-06-01 {last['events']} events {last['at_risk']}" in report(fit).text("table")
