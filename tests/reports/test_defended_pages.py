from oddshift.reports.hidden_confounding import strength


def test_hidden_confounding_is_said_and_drawn(report, defended):
    page, best = report(defended["bounds"]), defended["bounds"]["results"][2]["sensitivity"]
    assert f"would have to explain {strength(best['robustness_value'])} of" in page.text("header")
    assert "one as strong as “<i>z</i>” could erase it" in page.text("header")
    for words in ("Limits", "The bound is zero", "Benchmark", "The change differs between the groups"):
        assert words in page.text()


def test_a_target_outside_the_study_is_in_the_headline(report, defended):
    page = report(defended["target"])
    assert "in the target population" in page.text("header") and "whom the study lacks" in page.sentence
    assert "The target is like the study" in page.text()


def test_the_headline_says_whether_targeting_helps(report, defended):
    assert "also beats one multiplier" in report(defended["certified"]).sentence
    assert "One multiplier for everyone may do as well" in report(defended["untargeted"]).sentence


def test_a_confidence_is_reported_whether_or_not_it_was_reached(report, defended):
    text = report(defended["certified"]).text()
    assert "It holds on new people" in text and "One δ for all" in text and "A hidden confounder" in text
    assert "cannot show" in report(defended["uncertified"]).sentence
