from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.panel_designs import long_table, true_values
from tests.support.client import TREAT_ALL, codes, expect, is_near, message, refused, simulated
from tests.support.panels import LINEAR, evaluated, fit_panel, try_panel

VISITS = long_table("visits", 1200, 4, False, 0)
COMPLETE = long_table("visits", 150, 3, False, 1, dropout=False)
EVENTS = long_table("visits", 1000, 4, True, 2)


def truth(kind, delta, design="visits"):
    return true_values(design, 4, delta, 200_000)[kind]


def row(subject, time):
    return (pl.col("id") == subject) & (pl.col("time") == time)


@pytest.fixture(scope="module")
def fit(embedded):
    return fit_panel(embedded, VISITS)


@pytest.fixture(scope="module")
def small(embedded):
    return fit_panel(embedded, COMPLETE, **LINEAR)


@pytest.mark.parametrize("kind", ["final", "total", "event"])
def test_values_differences_and_shares_are_near_the_truth_in_every_period(embedded, fit, kind):
    fit = fit if kind == "final" else fit_panel(embedded, EVENTS if kind == "event" else VISITS, {"outcome": kind})
    assert codes(fit["result"]) <= {"dropout_weighted", "immovable_rows"}
    for delta, result in zip((0.3, 3), evaluated(embedded, fit, deltas=[0.3, 3])["results"], strict=True):
        shares = truth("at risk treated" if kind == "event" else "treated", delta)
        for period, value, base, share in zip(
            result["periods"], truth(kind, delta), truth(kind, 1), shares, strict=True
        ):
            assert is_near(period["value"], value) and is_near(period["difference"], value - base)
            assert is_near(period["treated_share"], share) and period["band"]["lower"] < period["value"]["lower"]
        assert all(result[name] == pytest.approx(result["periods"][-1][name]) for name in ("value", "difference"))
        assert result["difference_band"]["lower"] <= result["difference"]["lower"] and not codes(result)


def after_treatment_and_late(period, previous, columns):
    return np.exp(0.4 * period - 1.5 * previous) * np.exp(-0.5 * columns["marker"])


def test_multipliers_may_read_the_row_the_period_and_the_last_treatment(embedded, fit):
    linear = {"type": "incremental_linear", "coefficients": {"@period": 0.4, "@previous": -1.5, "marker": -0.5}}
    tree = {"column": "@period", "threshold": 2, "left": {"delta": 3}, "right": {"delta": 0.5}}
    policies = [
        linear,
        {"type": "incremental_tree", "root": tree},
        {"type": "incremental_by_period", "deltas": [3, 3, 0.5, 0.5]},
    ]
    tailored, by_tree, by_period = evaluated(embedded, fit, policies=policies)["results"]
    shares = truth("treated", after_treatment_and_late)
    assert all(map(is_near, [period["treated_share"] for period in tailored["periods"]], shares))
    assert is_near(tailored["value"], truth("final", after_treatment_and_late)[-1])
    assert by_tree["periods"] == by_period["periods"] and not codes(tailored) | codes(by_tree)


def test_a_static_regime_is_warned_of_and_a_cost_is_for_each_treatment(embedded, fit):
    plain, net = (
        evaluated(embedded, fit, deltas=[2], policies=[TREAT_ALL], **cost)["results"] for cost in ({}, {"cost": 0.1})
    )
    assert "weak_overlap" in codes(plain[1]) and plain[1]["treated_share"]["estimate"] == pytest.approx(1)
    sizes = [period["effective_sample_size"] for period in plain[1]["periods"]]
    assert sizes[-1] < sizes[0] < 1200 and sizes[-1] == pytest.approx(plain[1]["effective_sample_size"])
    spent = 0.4 * plain[0]["treated_share"]["estimate"]
    assert net[0]["value"]["estimate"] == pytest.approx(plain[0]["value"]["estimate"] - spent)


def test_diagnostics_count_each_period(embedded, fit):
    by_time = VISITS.group_by("time", maintain_order=True).agg(at_risk=pl.len(), dropped_out=pl.col("y").null_count())
    periods = fit["result"]["diagnostics"]["periods"]
    assert [{name: period[name] for name in by_time.columns} for period in periods] == by_time.to_dicts()
    assert fit["result"]["subjects"] == 1200 and all(p["effective_sample_size"] < p["at_risk"] for p in periods)
    table = embedded.nuisances(fit)
    assert VISITS[table["row"]].with_columns(table["fold"]).n_unique(["id", "fold"]) == 1200


def test_one_period_gives_the_numbers_of_an_ordinary_fit(api):
    table = simulated().with_columns(
        id=pl.int_range(pl.len()), time=2020, w=pl.col("z").abs() + 1, c=pl.int_range(pl.len()) // 7
    )
    supplied = {
        "propensity_model": {"type": "column", "column": "p"},
        "outcome_model": {"type": "columns", "control": "m0", "treated": "m1"},
    }
    asked = {"deltas": [0.5, 3], "policies": [TREAT_ALL], "by": "g"}
    for fields in (supplied | {"weights": "w", "clusters": "c"}, {"repeats": 2, "folds": 2}):
        ordinary = api.evaluate(api.fit(table, **fields), **asked)
        panel = evaluated(api, fit_panel(api, table, covariates=["x", "z", "g"], **fields), **asked)
        assert panel["no_effect_p_value"] == pytest.approx(ordinary["no_effect_p_value"])
        for got, want in zip(panel["results"], ordinary["results"], strict=True):
            names = ("value", "difference", "treated_share", "ratio", "band", "per_person_moved")
            assert all(got[name] == pytest.approx(want[name], abs=1e-9) for name in names)
            assert got["groups"][0]["difference"] == pytest.approx(want["groups"][0]["difference"])


@pytest.mark.parametrize(("kind", "mean"), [("final", 1.866479), ("total", 13.193178)])
def test_wagepan(embedded, public_file, kind, mean):
    study = {
        "treatment": "union",
        "outcome": "lwage",
        "covariates": ["married", "educ", "exper", "black", "hisp", "manuf"],
    }
    fit = fit_panel(embedded, public_file("wagepan.csv"), {"subject": "nr", "time": "year", "outcome": kind}, **study)
    current, doubled = evaluated(embedded, fit, deltas=[1, 2], by="black")["results"]
    assert current["value"]["estimate"] == pytest.approx(mean, abs=1e-6) and not codes(fit["result"])
    assert [period["time"] for period in doubled["periods"]] == list(range(1980, 1988))
    assert [group["rows"] for group in doubled["groups"]] == [482, 63]
    assert doubled["treated_share"]["lower"] > current["treated_share"]["upper"]


def test_without_dropout_current_practice_is_the_mean_whatever_the_weights_and_clusters(embedded):
    table = COMPLETE.with_columns(w=1 + pl.col("id") % 3, c=pl.col("id") // 3, y=pl.col("y") + 1e9)
    fit = fit_panel(embedded, table, weights="w", clusters="c", **LINEAR)
    (result,) = evaluated(embedded, fit, deltas=[1])["results"]
    for period, rows in zip(result["periods"], table.partition_by("time"), strict=True):
        mean = np.average(rows["y"], weights=rows["w"])
        error = np.linalg.norm(np.bincount(rows["c"], rows["w"] * (rows["y"] - mean))) / rows["w"].sum()
        error *= np.sqrt(50 / 49)
        assert (period["value"]["estimate"] - mean, period["value"]["std_error"]) == pytest.approx((0, error), abs=1e-5)


def test_the_order_of_rows_and_the_kind_of_time_change_nothing(embedded, small):
    days = [date(2020, 1, 31), date(2020, 2, 29), date(2020, 7, 1)]
    dated = COMPLETE.with_columns(pl.col("time").replace_strict([1, 2, 3], days)).sample(
        fraction=1, shuffle=True, seed=0
    )
    staggered = COMPLETE.with_columns(time=pl.date(2020, 1, 1) + timedelta(1) * (30 * pl.col("time") + pl.col("id")))
    fits = small, fit_panel(embedded, dated, **LINEAR), fit_panel(embedded, staggered, {"align": "entry"}, **LINEAR)
    plain, by_date, by_entry = (evaluated(embedded, fit, deltas=[2])["results"][0] for fit in fits)
    assert plain["value"] == by_date["value"] == by_entry["value"]
    assert [period["time"] for period in by_date["periods"]] == list(map(str, days))
    assert "Subject '5'" in refused(
        try_panel(embedded, staggered.filter(pl.int_range(pl.len()) != 155), {"align": "entry"}), "gap_in_periods"
    )


def test_an_outcome_that_is_recorded_only_at_the_end(embedded):
    table = VISITS.with_columns(y=pl.when(time=4).then("y"))
    (result,) = evaluated(embedded, fit_panel(embedded, table), deltas=[3])["results"]
    assert [period["value"] for period in result["periods"][:3]] == [None] * 3
    assert is_near(result["value"], truth("final", 3)[-1]) and result["value"]["std_error"] < 0.1


def test_loss_after_a_bad_outcome_is_weighted_for(embedded):
    table = long_table("coaching", 1500, 4, False, 0, dropout=False)
    leaves = pl.Series(np.random.default_rng(0).random(len(table))) < 0.5 * (pl.col("y") < 0)
    table = table.with_columns(leaves=leaves).filter((pl.col("leaves").cum_sum() - pl.col("leaves")).over("id") == 0)
    fit = fit_panel(embedded, table, covariates=["trait", "state"])
    (result,) = evaluated(embedded, fit, deltas=[2])["results"]
    assert is_near(result["value"], truth("final", 2, "coaching")[-1])
    assert abs(table.filter(time=4)["y"].mean() - truth("final", 1, "coaching")[-1]) > 4 * result["value"]["std_error"]


def test_a_therapy_that_never_stops_with_a_period_without_events_and_rows_after_them(embedded):
    table = long_table("initiation", 600, 4, False, 0, dropout=False)
    table = table.with_columns(y=(pl.col("y") < -1.5) & (pl.col("time") != 2))
    fit = fit_panel(embedded, table, {"outcome": "event"}, covariates=["clinic", "level"], categorical=["clinic"])
    assert codes(fit["result"]) == {"rows_after_event"}
    chances = embedded.nuisances(fit).with_columns(previous=pl.lit(table["a"].shift(600)).gather("row"))
    assert chances.filter(previous=1)["propensity"].min() == 1
    evaluation = evaluated(embedded, fit, deltas=[0.02, 1, 50], policies=[TREAT_ALL])
    assert evaluation["baseline_value"]["estimate"] == pytest.approx(
        table.group_by("id").agg(pl.col("y").any())["y"].mean()
    )
    for result in evaluation["results"]:
        for end in ("lower", "estimate", "upper"):
            risks = [period["value"][end] for period in result["periods"]]
            assert risks[0] >= 0 and risks == sorted(risks) and risks[-1] <= 1
        assert risks[0] == pytest.approx(risks[1])


def changed(column, value):
    return COMPLETE.with_columns(pl.when(row(7, 2)).then(value).otherwise(column).alias(column))


@pytest.mark.parametrize(
    ("table", "over_time", "code", "words"),
    [
        (pl.concat([COMPLETE, COMPLETE.filter(row(7, 2))]), {}, "repeated_period", "Subject '7' at 2"),
        (COMPLETE.filter(~row(7, 2)), {}, "gap_in_periods", "Subject '7' at 1"),
        (changed("a", None), {}, "gap_in_periods", "Subject '7' at 1"),
        (COMPLETE.filter(~row(7, 1)), {}, "late_start", "Subject '7' at 2"),
        (changed("time", None), {}, "missing_values", "Subject '7' at no time"),
        (changed("id", None), {}, "missing_values", "A row at 2"),
        (COMPLETE.with_columns(time=pl.format("wave {}", "time")), {}, "not_numeric", "Subject '0' is at 'wave 1'"),
        (COMPLETE.with_columns(y=2 * row(7, 2)), {"outcome": "event"}, "invalid_event", "Subject '7' at 2"),
        (COMPLETE.with_columns(y=pl.when(pl.col("time") < 3).then("y")), {}, "no_final_outcome", "Subject '0' at 3"),
        (COMPLETE, {"subject": "age"}, "column_used_twice", "'age'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_of_layout_names_the_subject_and_the_time(embedded, table, over_time, code, words):
    assert words in refused(try_panel(embedded, table, over_time), code)


def test_gaps_blanks_and_where_can_end_follow_up(embedded):
    gap = fit_panel(embedded, COMPLETE.filter(~row(7, 2)), {"gaps": "censor"}, **LINEAR)["result"]
    blank = fit_panel(embedded, changed("y", None), {"outcome": "total"}, **LINEAR)["result"]
    assert ("rows_after_gap" in codes(gap), gap["rows_used"]) == (True, 448)
    assert ("rows_after_dropout" in codes(blank), blank["rows_used"]) == (True, 449)
    where = [{"column": "k", "max": 0}]
    cut = fit_panel(embedded, COMPLETE.with_columns(k=row(7, 3) * 1), {"periods": 2}, where=where, **LINEAR)["result"]
    assert cut["rows_used"] == 300 and "1 subjects" in message(cut, "selected_over_time")


def test_what_is_not_supported_over_time_is_refused(embedded, small):
    policy = embedded.policy({"type": "incremental", "delta": 2})["id"]
    for response in (
        embedded.try_optimize(small),
        embedded.try_score(policy, fit_id=small["id"], rows=[{"age": 1}]),
        embedded.try_evaluate(small, deltas=[2], quantiles=[0.5]),
        embedded.try_evaluate(small, deltas=[2], estimator="ipw"),
        embedded.try_evaluate(small, policies=[TREAT_ALL], population="treated"),
        try_panel(embedded, COMPLETE.with_columns(a=pl.col("id") % 3), arms=[0, 1, 2]),
        try_panel(embedded, COMPLETE.with_columns(n=1), frequency="n"),
    ):
        refused(response, "unsupported_over_time")
    assert "Subject '7' at 2" in refused(
        try_panel(embedded, COMPLETE.with_columns(w=1 + row(7, 2)), weights="w"), "varies_within_subject"
    )
    by_period = {"type": "incremental_by_period", "deltas": [2, 2]}
    assert "has 3" in refused(embedded.try_evaluate(small, policies=[by_period]), "wrong_period_count")


def test_an_evaluation_over_time_can_be_cancelled(embedded, fit):
    job = expect(embedded.try_evaluate(fit, deltas=np.geomspace(0.1, 10, 500).tolist()), 202)
    assert expect(embedded.post(f"/v1/evaluations/{job['id']}/cancel"), 200)["status"] == "cancelled"


def test_a_panel_that_is_fitted_as_one_time_is_noticed(embedded):
    dataset, study = embedded.upload(COMPLETE), {"covariates": ["age", "marker"], **LINEAR}
    assert "'id' and 'time'" in message(embedded.fit(dataset, **study)["result"], "looks_like_panel")
    one_time = embedded.fit(dataset, where=[{"column": "time", "levels": [2]}], **study)
    assert "looks_like_panel" not in codes(one_time["result"])
    refused(
        embedded.try_evaluate(one_time, policies=[{"type": "incremental_by_period", "deltas": [2]}]),
        "wrong_period_count",
    )


def test_confounding_from_beyond_the_history_is_warned_of_until_the_models_see_it(embedded):
    random, subjects = np.random.default_rng(0), 1000
    markers = random.standard_normal((4, subjects))
    treated = (random.random((4, subjects)) < 1 / (1 + np.exp(-1.2 * markers[0]))) * 1
    outcomes = markers[0] + random.standard_normal((4, subjects))
    times, ids = np.indices((4, subjects))
    columns = {"id": ids, "time": times, "marker": markers, "a": treated, "y": outcomes}
    table = pl.DataFrame({name: column.ravel() for name, column in columns.items()})
    short, whole = (fit_panel(embedded, table, {"history": depth}, covariates=["marker"], **LINEAR) for depth in (1, 3))
    assert "'marker'" in message(short["result"], "history_too_short")
    assert "history_too_short" not in codes(whole["result"])
    biased, sound = (evaluated(embedded, fit, deltas=[3]) for fit in (short, whole))
    assert "history_too_short" in codes(biased) and not is_near(biased["results"][0]["difference"], 0)
    assert is_near(sound["results"][0]["difference"], 0)
