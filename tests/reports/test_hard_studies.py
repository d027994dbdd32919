"""Studies on which a plain analysis is sure and wrong, from the upload to the report's first sentence."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from benchmarks import hard_cases
from oddshift.estimation.columns import Categories
from tests.support.client import codes, message, simulated

TREAT_ALL, TREAT_NONE = ({"type": "static", "treat": treat} for treat in (True, False))
LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}


def table_of(case, **options):
    drawn = case(np.random.default_rng(0), **options)
    columns = {n: np.array(c.levels)[c.codes] if isinstance(c, Categories) else c for n, c in drawn.frame.items()}
    seen = drawn.observations
    clusters = {} if seen.clusters is None else {"cluster": seen.clusters}
    return pl.DataFrame({**columns, "a": seen.treated, "y": seen.outcome, **clusters}), list(columns)


def effect(api, fit, **fields):
    return api.evaluate(fit, policies=[TREAT_ALL], baseline=TREAT_NONE, **fields)["results"][0]["difference"]


def test_schools_randomised_whole_agree_with_a_regression_on_their_means(embedded):
    table, names = table_of(hard_cases.randomised_schools)
    fit = embedded.fit(table, covariates=names, clusters="cluster")
    schools = table.group_by("cluster").mean()
    design = np.column_stack([schools["a"], np.ones(100), schools.select(names).to_numpy()])
    slopes, (squares,), *_ = np.linalg.lstsq(design, schools["y"].to_numpy())
    error = np.sqrt(squares / 94 * np.linalg.inv(design.T @ design)[0, 0])
    found = effect(embedded, fit)
    assert found["estimate"] == pytest.approx(slopes[0], abs=error)
    assert found["std_error"] == pytest.approx(error, rel=0.3)
    assert fit["result"]["diagnostics"]["immovable_share"] == 0 and not codes(fit["result"])


@pytest.mark.parametrize(
    ("covariate", "clusters"), [("school", "school"), ("school", "cluster"), ("cluster", "school")]
)
def test_fixed_effects_are_learned_within_clusters(embedded, covariate, clusters):
    fit = embedded.fit(table_of(hard_cases.fixed_effects)[0], covariates=[covariate, "x"], clusters=clusters)
    found = effect(embedded, fit)
    assert found["lower"] < 0 < found["upper"] < 0.25 and fit["result"]["clusters"] == 40
    assert message(fit["result"], "fixed_effects").startswith(f"'{covariate}':")


@pytest.mark.parametrize("folds", [2, 5])
def test_fixed_effects_leave_a_learned_policy_no_gain(embedded, folds):
    table, names = table_of(hard_cases.fixed_effects)
    fit = embedded.fit(table, covariates=names, clusters="cluster", folds=folds)
    gain = embedded.optimize(fit)["result"]["held_out"]["difference"]
    assert gain["lower"] < 0 < gain["upper"] < 0.2


def test_where_the_covariates_decide_the_treatment_no_gain_is_claimed(embedded, report):
    table, names = table_of(hard_cases.no_overlap)
    fit = embedded.fit(table, covariates=names)
    evaluation, optimization = embedded.evaluate(fit, deltas=[0.1, 10]), embedded.optimize(fit)
    gains = [*(r["difference"] for r in evaluation["results"]), optimization["result"]["held_out"]["difference"]]
    assert [gain["estimate"] for gain in gains] == pytest.approx([0, 0, 0], abs=1e-12)
    assert "no_overlap" in codes(evaluation) & codes(optimization["result"])
    for resource in (evaluation, optimization):
        assert "cannot show what another policy would achieve" in report(resource).sentence


def test_a_small_randomised_pocket_is_overlap_enough(embedded):
    random = np.random.default_rng(0)
    x, z = random.random((2, 6000))
    a = np.where(np.abs(x - 0.5) < 0.04, random.random(6000) < 0.5, x > 0.5)
    fit = embedded.fit(pl.DataFrame({"x": x, "z": z, "a": a, "y": x + 2 * a + z * 0.1}), covariates=["x", "z"])
    gain = embedded.evaluate(fit, deltas=[3])["results"][0]["difference"]
    assert "no_overlap" not in codes(fit["result"]) and gain["estimate"] == pytest.approx(0.08 * 0.25 * 2, rel=0.2)


@pytest.mark.parametrize("rare", [1, 0])
def test_a_rare_arm_assigned_at_random_has_perfect_overlap(embedded, rare):
    table, names = table_of(hard_cases.rare_arm)
    fit = embedded.fit(table, covariates=names, treated_level=rare)
    evaluation = embedded.evaluate(fit, policies=[TREAT_ALL], baseline=TREAT_NONE, deltas=[10])
    assert evaluation["results"][1]["difference"]["std_error"] == pytest.approx(table["a"].sum() ** -0.5, rel=0.15)
    assert not codes(evaluation) and not any(map(codes, evaluation["results"]))


def test_copies_of_a_row_count_as_one_person(embedded, report):
    table, names = table_of(hard_cases.repeated_rows)
    copied, once = (embedded.fit(rows, covariates=names) for rows in (table, table.unique(maintain_order=True)))
    one, other = (embedded.evaluate(fit, deltas=[10])["results"][0] for fit in (copied, once))
    assert one["treated_share"]["lower"] < 10 / 11 < one["treated_share"]["upper"] < 0.94
    assert one["difference"]["std_error"] == pytest.approx(other["difference"]["std_error"], rel=0.1)
    assert message(copied["result"], "duplicate_rows").startswith("1,500 of 2,000 rows") and not codes(once["result"])
    assert "Copies of a row are taken as one person" in report(copied).text()


@pytest.mark.parametrize(("share", "code"), [(0.005, "limited_overlap"), (0.1, "weak_overlap")])
def test_a_caveat_on_overlap_is_in_proportion(embedded, known_fit, report, share, code):
    never = pl.int_range(4000) < 4000 * share
    table = simulated(4000).with_columns(p=pl.col("p") * ~never, a=pl.col("a") * ~never)
    fit = known_fit(table.with_columns(y=pl.when(never).then("m0").otherwise("y")))
    evaluation = embedded.evaluate(fit, policies=[TREAT_ALL], baseline=TREAT_NONE)
    (result,), sentence = evaluation["results"], report(evaluation).sentence
    assert codes(result) == {code} and result["extrapolation"] == pytest.approx(share * table["y"].std(), rel=0.1)
    stated = "is estimated to raise" in sentence and f"could move this by {result['extrapolation']:.3f}" in sentence
    assert stated == (code == "limited_overlap") and ("cannot be reliably compared" in sentence) != stated


@pytest.mark.parametrize(("bonus", "degenerate"), [(6.3, False), (0, True)])
def test_a_policy_that_finds_the_few_who_gain_is_not_degenerate(embedded, bonus, degenerate):
    random = np.random.default_rng(0)
    flag, a = random.random(6000) < 0.015, random.random(6000) < 0.5
    table = pl.DataFrame({"flag": flag, "a": a, "y": a * (bonus * flag - 0.3) + random.standard_normal(6000)})
    search = {"type": "incremental_tree", "max_depth": 1}
    result = embedded.optimize(embedded.fit(table, covariates=["flag"]), policy_class=search)["result"]
    assert result["in_sample"]["treated_share"]["estimate"] < 0.05
    assert ("degenerate_policy" in codes(result)) == degenerate


def test_a_risk_and_a_share_stay_within_0_and_1(embedded):
    table = simulated(300).with_columns(y=(pl.int_range(300) % 150 == 0).cast(pl.Int8))
    fit = embedded.fit(table)
    evaluation = embedded.evaluate(fit, deltas=[0.001, 1, 1000], policies=[TREAT_ALL], by="g")
    results = [*evaluation["results"], *(group for result in evaluation["results"] for group in result["groups"])]
    results.append(embedded.optimize(fit)["result"]["held_out"])
    found = [result[name] for result in results for name in ("value", "treated_share", "band") if name in result]
    assert all(0 <= estimate["lower"] <= estimate["upper"] <= 1 for estimate in found)
    assert evaluation["baseline_value"]["lower"] == 0 < evaluation["baseline_value"]["estimate"]


def test_a_yes_or_no_outcome_names_its_event(embedded, report):
    table = simulated(1000).with_columns(y=pl.when(pl.col("y") > 0).then(pl.lit("Yes")).otherwise(pl.lit("No")))
    fit = embedded.fit(table)
    assert fit["result"]["outcome_level"] == "Yes"
    assert "the share with “y” at “Yes”" in report(embedded.evaluate(fit, deltas=[2])).sentence


@pytest.fixture(scope="module")
def crossed():
    """A product with no main effect drives both the treatment and the outcome. There is no effect."""
    table, random = simulated(2000), np.random.default_rng(1)
    product = (table["x"] * table["z"]).to_numpy()
    return table.with_columns(a=random.random(2000) < expit(product), y=product + random.standard_normal(2000))


def test_confounding_that_a_model_leaves_is_named_in_every_result_and_headline(embedded, crossed, report):
    fit = embedded.fit(crossed, **LINEAR, bias_correction=False)
    evaluation, optimization = embedded.evaluate(fit, deltas=[1.2]), embedded.optimize(fit)
    worst, gain = fit["result"]["diagnostics"]["residual_confounding"][0], evaluation["results"][0]["difference"]
    assert worst["columns"] == ["x", "z"]
    assert worst["standard_errors"] == pytest.approx(gain["estimate"] / gain["std_error"], rel=0.3)
    for result in (fit["result"], evaluation, optimization["result"]):
        assert message(result, "residual_confounding").startswith("'x' with 'z'")
    assert "Set propensity_model to auto" in message(evaluation, "residual_confounding")
    for resource in (fit, evaluation, optimization):
        assert "confounding in “x” and “z”" in report(resource).sentence
    assert "does better" not in report(evaluation).sentence + report(optimization).sentence


def test_auto_leaves_none_there_and_the_check_is_quiet(embedded, crossed):
    fit = embedded.fit(crossed)
    gain = embedded.evaluate(fit, deltas=[2])["results"][0]["difference"]
    assert gain["lower"] < 0 < gain["upper"] and not codes(fit["result"])


def test_a_check_that_fails_under_auto_gives_advice_that_can_be_followed(embedded):
    """Trained on a sliver of the rows, `auto` cannot learn this many sites."""
    random = np.random.default_rng(0)
    site, habit = random.integers(0, 900, 30_000), random.standard_normal(900)
    a, y = random.random(30_000) < expit(habit[site]), habit[site] + random.standard_normal(30_000)
    starved = {"type": "auto", "max_training_rows": 1000}
    table = pl.DataFrame({"site": [f"s{code}" for code in site], "a": a, "y": y})
    result = embedded.fit(table, covariates=["site"], propensity_model=starved, outcome_model=starved)["result"]
    advice = message(result, "residual_confounding")
    assert advice.startswith("'site':") and "merge rare levels" in advice
    assert not any("auto" in warning["message"] for warning in result["warnings"])
