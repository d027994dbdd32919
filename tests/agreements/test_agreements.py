"""Things that must agree, through the service, for every kind of fit in `tests.support.kinds`."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from tests.support.client import TREAT_NONE, codes, expect
from tests.support.influence import assert_reproduces
from tests.support.kinds import KINDS, ROW

DOUBLED = {"type": "incremental", "delta": 2}
TAILORED = {"type": "incremental_linear", "intercept": 3, "coefficients": {"x": 1}}


def for_kinds(applies=lambda kind: True):
    chosen = {name: kind for name, kind in KINDS.items() if applies(kind)}
    return pytest.mark.parametrize("name", chosen)


def fit(api, name, table=None, **changes):
    """A change to None leaves the field out."""
    fields = {field: value for field, value in (KINDS[name].fields | changes).items() if value is not None}
    return api.fit(KINDS[name].table if table is None else table, **fields)


def usual_policies(fitted):
    """A log of several arms lacks the chances that an incremental policy needs."""
    if fitted["propensity_model"]["type"] == "logged" and len(fitted["result"]["arms"] or ()) > 2:
        return [{"type": "static_arm", "arm": arm} for arm in "21"]
    return [DOUBLED, TAILORED]


def results(api, fitted, policies=None, **fields):
    policies = policies or usual_policies(fitted)
    response = api.try_evaluate(fitted, policies=policies, **fields)
    evaluation = api.succeeded(response.json()) if response.status_code == 202 else expect(response, 201)
    return evaluation["results"]


def figures(found):
    names, parts = ("value", "difference", "treated_share"), ("estimate", "std_error", "lower", "upper")
    return np.array([[result[name][part] for name in names for part in parts] for result in found], dtype=float)


def assert_same(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(figures(found), figures(expected), rtol=0, atol=tolerance)


@pytest.fixture(scope="module")
def plain(embedded):
    """Each kind's fit, as it stands."""
    return cache(lambda name: fit(embedded, name))


@for_kinds(lambda kind: not kind.is_over_time)
def test_counts_equal_the_table_written_out(embedded, name):
    table = KINDS[name].table
    table = table if KINDS[name].has_counts else table.head(200).with_columns(n=1 + ROW % 3)
    written_out = table.select(pl.exclude("n").repeat_by("n").explode())
    counted, written = fit(embedded, name, table, frequency="n"), fit(embedded, name, written_out, frequency=None)
    assert_same(results(embedded, counted), results(embedded, written))


@for_kinds(lambda kind: "arms" not in kind.fields)
def test_two_arms_given_as_arms_equal_two_given_plainly(embedded, plain, name):
    assert_same(results(embedded, fit(embedded, name, arms=[0, 1])), results(embedded, plain(name)))


@for_kinds()
def test_the_order_of_the_rows_changes_nothing(embedded, plain, name):
    shuffled = KINDS[name].table.sample(fraction=1, shuffle=True, seed=0)
    assert_same(results(embedded, fit(embedded, name, shuffled)), results(embedded, plain(name)))


@for_kinds(lambda kind: "arms" in kind.fields)
def test_the_order_of_the_arms_changes_nothing(embedded, plain, name):
    policies = [*usual_policies(plain(name)), {"type": "static_arm", "arm": "1"}]
    reordered = results(embedded, fit(embedded, name, arms=[0, 2, 1]), policies)
    assert_same(reordered, results(embedded, plain(name), policies), tolerance=1e-4)


@for_kinds()
def test_the_other_policies_in_a_request_change_nothing(embedded, plain, name):
    policies = [*usual_policies(plain(name)), TREAT_NONE]
    alone = [results(embedded, plain(name), [policy])[0] for policy in policies]
    assert_same(results(embedded, plain(name), policies), alone)


@for_kinds(lambda kind: not kind.is_over_time and "logged" not in str(kind.fields))
def test_what_is_scored_is_what_was_evaluated(embedded, plain, name):
    kind, fitted = KINDS[name], plain(name)
    scores = embedded.score(embedded.policy(TAILORED)["id"], fit_id=fitted["id"], dataset_id=fitted["dataset_id"])
    sizes = kind.fields.get("weights") or kind.fields.get("frequency")
    weights = None if sizes is None else kind.table[sizes]
    scored = np.average(np.subtract(scores["probability"], scores["propensity"]), weights=weights)

    def evaluated(**fields):
        shifted, current = results(embedded, fitted, [TAILORED, {"type": "incremental", "delta": 1}], **fields)
        return shifted["treated_share"]["estimate"] - current["treated_share"]["estimate"]

    if fitted["propensity_model"]["type"] == "column":
        # Scoring takes a supplied propensity as it is, so it equals the estimator that corrects nothing.
        assert scored == pytest.approx(evaluated(estimator="outcome_regression"), abs=1e-9)
    elif "rare_levels" in codes(fitted["result"]):
        # As the warning says, the evaluation allows for effects of the levels that no model can know.
        assert evaluated() < scored == pytest.approx(evaluated(estimator="outcome_regression"), rel=0.05)
    else:
        # The evaluation corrects for the models' error, by an amount that is in proportion to how many are moved.
        assert scored == pytest.approx(evaluated(), rel=0.05, abs=1e-9)


def _with_outcome_changed(kind, row):
    is_status = set(kind.table["y"].drop_nulls()) <= {0, 1, 2}
    changed = (pl.col("y") != 1) * 1 if is_status else pl.col("y") + 5
    return kind.table.with_columns(y=pl.when(row == ROW).then(changed).otherwise("y"))


# The people of a counted row are in several folds, and so rightly inform each other's predictions.
@for_kinds(lambda kind: not kind.is_over_time and not kind.has_counts and "outcome_model" not in kind.fields)
def test_no_held_out_prediction_moves_with_its_own_rows_outcome(embedded, plain, name):
    kind = KINDS[name]
    row = int((kind.table["time"] < 3).arg_max()) if kind.is_censored else 0
    changed = fit(embedded, name, _with_outcome_changed(kind, row))
    before, after = (
        embedded.nuisances(each).drop("transformed_outcome", strict=False) for each in (plain(name), changed)
    )
    assert not before.equals(after)
    own_before, own_after = (each.filter(row=row).to_numpy() for each in (before, after))
    np.testing.assert_allclose(own_after, own_before, rtol=0, atol=1e-9)


@for_kinds(lambda kind: kind.is_over_time)
def test_no_held_out_prediction_moves_with_its_own_subjects_outcome(embedded, name):
    """Under never treating, the score of a subject who was treated at once is nothing but its prediction.

    That is without the bias correction, whose three numbers come from every subject.
    """
    kind = KINDS[name]
    is_telling = (pl.col("time") == 3) & (pl.col("a").first().over("id") == 1) & pl.col("y").is_not_null()
    last_row = kind.table.with_row_index().filter(is_telling).row(0, named=True)

    def predictions(table):
        fitted = fit(embedded, name, table.with_columns(is_own=pl.col("id") == last_row["id"]), bias_correction=False)
        others, own = results(embedded, fitted, [TREAT_NONE], by="is_own")[0]["groups"]
        return others["value"]["estimate"], own["value"]["estimate"]

    before, after = predictions(kind.table), predictions(_with_outcome_changed(kind, last_row["index"]))
    assert after[0] != before[0] and after[1] == pytest.approx(before[1], abs=1e-9)


@for_kinds()
def test_every_row_and_event_is_used_or_counted_as_left_out(embedded, name):
    kind, random = KINDS[name], np.random.default_rng(0)
    blank = {column: pl.Series(random.random(len(kind.table)) < 0.05) for column in ("a", "y")}
    table = kind.table.with_columns(pl.when(~is_blank).then(column).alias(column) for column, is_blank in blank.items())
    table = table.with_columns(kept=(pl.col("id") if kind.is_over_time else ROW) % 10)
    gaps = {"over_time": kind.fields["over_time"] | {"gaps": "censor", "align": "entry"}} if kind.is_over_time else {}
    fitted = fit(embedded, name, table, where=[{"column": "kept", "min": 1}], **gaps)

    result, predicted = fitted["result"], table[embedded.nuisances(fitted)["row"].unique()]
    left_out = sum(each["rows"] for each in result["left_out"])
    assert result["rows_used"] + left_out == len(table) and left_out == result["rows_dropped"]
    # Over time, a visit from before the first treatment is used, as history, though nothing is predicted for it.
    opening = (predicted.group_by("id").agg(pl.col("time").min())["time"] > 1).sum() if kind.is_over_time else 0
    assert result["rows_used"] == len(predicted) + opening
    if kind.is_of_events:
        counted = [*result["diagnostics"]["periods"], *result["left_out"]]
        assert sum(each["events"] for each in counted) == (table["y"] == 1).sum()
    if kind.is_censored:
        read = result["diagnostics"]["survival"]
        assert [read["censored"], read["events"], read["competing_events"]] == np.bincount(predicted["y"]).tolist()


@for_kinds(lambda kind: kind.is_censored)
def test_a_curve_of_any_measure_ends_near_the_risk_and_that_of_a_risk_ends_at_it(embedded, plain, name):
    of_risk = fit(embedded, name, survival=KINDS[name].fields["survival"] | {"measure": "risk"})
    for risk, other in zip(results(embedded, of_risk), results(embedded, plain(name)), strict=True):
        for part in ("value", "difference"):
            assert risk["times"][-1][part] == pytest.approx(risk[part], abs=1e-9)
            assert abs(other["times"][-1][part]["estimate"] - risk[part]["estimate"]) < risk[part]["std_error"]


@for_kinds(lambda kind: not kind.is_over_time and not kind.is_censored and "outcome_model" not in kind.fields)
def test_a_copy_of_the_outcome_among_the_others_has_its_numbers(embedded, name):
    fitted = fit(embedded, name, KINDS[name].table.with_columns(copy="y"), other_outcomes=["copy"])
    for result in results(embedded, fitted):
        for part in ("value", "difference"):
            assert result["other_outcomes"]["copy"][part] == pytest.approx(result[part], abs=1e-9)


@for_kinds(lambda kind: not kind.is_over_time)
def test_a_bundle_scores_as_its_fit_does(embedded, plain, name):
    fitted = plain(name)
    policy_id = embedded.policy(usual_policies(fitted)[1])["id"]
    imported = expect(embedded.try_import(embedded.export(policy_id, fit_id=fitted["id"])), 201)["id"]
    asked = {"dataset_id": fitted["dataset_id"], "id_column": "x", "seed": 1, "draw": "by_id", "holdout": 0.1}
    assert embedded.score(imported, **asked) == embedded.score(policy_id, fit_id=fitted["id"], **asked)


@for_kinds()
def test_the_influence_values_give_each_value_and_its_error(embedded, plain, name):
    policies = [*usual_policies(plain(name)), TREAT_NONE]
    evaluation = embedded.succeeded(embedded.try_evaluate(plain(name), policies=policies).json())
    table, study = assert_reproduces(embedded, evaluation), plain(name)["result"]
    assert len(table) == (study["subjects"] or study["people"] or study["rows_used"])
    assert "We used Oddshift" in embedded.part(evaluation, "methods").text


@for_kinds()
def test_table_1_has_the_fits_people_and_its_balance(embedded, plain, name):
    found, study = embedded.part(plain(name), "characteristics").json(), plain(name)["result"]
    assert sum(arm["people"] for arm in found["arms"]) == (study["subjects"] or study["people"] or study["rows_used"])
    if len(found["arms"]) == 2 and not KINDS[name].is_over_time:
        ours, theirs = (
            next(row for row in rows if row["column"] == "x")
            for rows in (found["rows"], study["diagnostics"]["balance"])
        )
        for when in ("before", "after"):
            assert ours[when] == (None if theirs[when] is None else pytest.approx(theirs[when], rel=0.01))


@for_kinds(lambda kind: not kind.is_over_time and kind is not KINDS["a sharp rule"])
def test_everyones_average_effect_is_the_arm_against_the_reference(embedded, plain, name):
    arm = (plain(name)["result"]["arms"] or "1")[-1]
    job = embedded.effects(plain(name), arm=arm, weighting="everyone", modifiers=["x"])
    (of_arm,) = results(embedded, plain(name), [{"type": "static_arm", "arm": arm}], baseline=TREAT_NONE)
    for figure in ("estimate", "std_error"):
        assert job["result"]["average"][figure] == pytest.approx(of_arm["difference"][figure], abs=1e-9)
    rows = embedded.table(job, "rows")
    assert np.average(rows["score"], weights=rows["weight"]) == pytest.approx(of_arm["difference"]["estimate"])


@pytest.mark.parametrize("name", ["three arms, weights and clusters", "counts"])
def test_who_benefits_does_not_depend_on_how_the_table_is_written(embedded, plain, name):
    table = KINDS[name].table
    table = table.select(pl.exclude("n").repeat_by("n").explode()) if KINDS[name].has_counts else table
    other = fit(embedded, name, table.sample(fraction=1, shuffle=True, seed=0), frequency=None)
    one, another = (embedded.effects(each, arm=1)["result"] for each in (plain(name), other))
    assert one["heterogeneity_p_value"] == pytest.approx(another["heterogeneity_p_value"])
    for ours, theirs in zip(
        one["projection"] + one["importance"], another["projection"] + another["importance"], strict=True
    ):
        assert (ours["estimate"], ours["std_error"]) == pytest.approx((theirs["estimate"], theirs["std_error"]))
