"""Long tables as people keep them. Most are checked against the same study, laid out plainly."""

from datetime import date, timedelta
from io import BytesIO

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.special import expit

from tests.support.client import codes, is_near, message, refused
from tests.support.panels import LINEAR, effect, evaluated, fit_panel, long_from, try_panel, until_event

SUBJECTS = 600
TIME, STATUS = pl.col("time"), pl.col("y").max().over("id")


def treated_by_x(periods=3, seed=0, subjects=SUBJECTS):
    """Each treatment adds 1 to the outcome of its own period and of every later one."""
    random = np.random.default_rng(seed)
    x = random.standard_normal(subjects)
    a = (random.random((periods, subjects)) < expit(0.5 * x)) * 1.0
    return long_from(x=x, a=a, y=x + a.cumsum(axis=0) + random.standard_normal(a.shape))


def with_events(periods=4, seed=0, subjects=1500):
    """The hazard is 0.1 whatever the treatment."""
    random = np.random.default_rng(seed)
    a, y = (random.random((2, periods, subjects)) < np.reshape([0.5, 0.1], (2, 1, 1))) * 1.0
    return until_event(long_from(x=random.standard_normal(subjects), a=a, y=y))


PLAIN, EVENTS = treated_by_x(), with_events()


def fit(api, table, **over_time):
    return fit_panel(api, table, over_time, covariates=["x"], **LINEAR)


def attempt(api, table, **over_time):
    return try_panel(api, table, over_time, covariates=["x"], **LINEAR)


def figures(api, fitted):
    (result,) = evaluated(api, fitted, deltas=[2])["results"]
    return [result[name][part] for name in ("value", "difference") for part in ("estimate", "std_error")]


def same_figures(api, first, second):
    return figures(api, first) == pytest.approx(figures(api, second))


@pytest.fixture(scope="module")
def plain(embedded):
    return fit(embedded, PLAIN)


@pytest.fixture(scope="module")
def events(embedded):
    return fit(embedded, EVENTS, outcome="event")


@pytest.mark.parametrize("kind", ["final", "total"])
@pytest.mark.parametrize("rows", [pl.lit(True), TIME == 0], ids=["every row", "first row"])
def test_a_subjects_one_outcome_is_not_history(embedded, kind, rows):
    merged = fit(embedded, PLAIN.with_columns(y=pl.when(rows).then(pl.col("y").last().over("id"))), outcome=kind)
    at_the_end = fit(embedded, PLAIN.with_columns(y=pl.when(time=2).then("y")))
    assert "outcome_per_subject" in codes(merged["result"]) and merged["result"]["outcome_per_subject"]
    assert same_figures(embedded, merged, at_the_end)
    assert is_near(effect(embedded, merged)["difference"], 3)


def test_an_event_that_is_copied_onto_every_row_ends_the_last(embedded, events):
    copied = fit(embedded, EVENTS.with_columns(y=STATUS), outcome="event")
    assert "outcome_per_subject" in codes(copied["result"]) and same_figures(embedded, copied, events)


def test_events_may_be_marked_among_blanks(embedded, events):
    marked = fit(embedded, EVENTS.with_columns(y=pl.when(y=1).then(1)), outcome="event")
    assert "blank_is_no_event" in codes(marked["result"]) and same_figures(embedded, marked, events)


def test_an_outcome_that_is_nearly_the_subjects_own_or_a_running_total_is_questioned(embedded):
    last = pl.col("y").last().over("id")
    nearly = PLAIN.with_columns(y=pl.when(pl.col("id") < 3).then("y").otherwise(last))
    assert "only 3 subjects" in message(fit(embedded, nearly)["result"], "outcome_nearly_per_subject")
    costs = PLAIN.with_columns(pl.col("y").abs())
    running = costs.with_columns(pl.col("y").cum_sum().over("id"))
    assert '"final"' in message(fit(embedded, running, outcome="total")["result"], "outcome_looks_cumulative")
    as_advised = evaluated(embedded, fit(embedded, running), deltas=[2])["baseline_value"]
    assert as_advised["estimate"] == pytest.approx(costs["y"].sum() / SUBJECTS)


def with_screening(table, outcome):
    return pl.concat([table.filter(time=0).with_columns(time=-1, a=None, y=outcome), table], how="vertical_relaxed")


def test_a_screening_visit_keeps_its_own_outcome_beside_a_subjects_one(embedded):
    merged = with_screening(PLAIN.with_columns(pl.col("y").last().over("id")), pl.col("x"))
    at_the_end = with_screening(PLAIN.with_columns(y=pl.when(time=2).then("y")), pl.col("x"))
    assert same_figures(embedded, fit(embedded, merged), fit(embedded, at_the_end))
    merged, as_they_came = (with_screening(EVENTS.with_columns(y=y), 0.0) for y in (STATUS, pl.col("y")))
    assert same_figures(embedded, *(fit(embedded, table, outcome="event") for table in (merged, as_they_came)))


def test_a_subjects_one_event_stays_where_it_was_when_the_study_is_cut_short(embedded):
    where, study = [{"column": "time", "max": 1}], {"covariates": ["x"], **LINEAR}
    cut = fit_panel(embedded, EVENTS.with_columns(y=STATUS), {"outcome": "event"}, where=where, **study)
    assert same_figures(embedded, cut, fit(embedded, EVENTS, outcome="event", periods=2))
    assert cut["result"]["left_out"][0]["events"] == EVENTS.filter(TIME > 1)["y"].sum()


def test_a_subjects_one_total_cannot_be_cut_short(embedded):
    merged = PLAIN.with_columns(pl.col("y").sum().over("id"))
    refused(attempt(embedded, merged, outcome="total", periods=2), "outcome_after_end")


def test_subjects_whose_status_is_unknown_do_not_count_as_survivors(embedded):
    is_known = pl.col("id") % 10 > 2
    merged, as_they_came = (EVENTS.with_columns(y=pl.when(is_known).then(y)) for y in (STATUS, pl.col("y")))
    assert same_figures(embedded, *(fit(embedded, table, outcome="event") for table in (merged, as_they_came)))


def test_a_subjects_one_outcome_may_be_on_its_first_row_among_zeros(embedded, events):
    table = EVENTS.with_columns(y=pl.when(time=0).then(STATUS).otherwise(0))
    assert same_figures(embedded, fit(embedded, table, outcome="event"), events)


def test_an_event_that_is_taken_for_a_final_outcome_is_questioned(embedded):
    for kind in ("final", "total"):
        assert '"event"' in refused(attempt(embedded, EVENTS, outcome=kind), "outcome_ends_follow_up")
    merged = fit(embedded, EVENTS.with_columns(y=STATUS))
    assert '"event"' in message(merged["result"], "outcome_of_dropouts_unused")


def test_a_few_visits_after_the_last_period_are_left_out(embedded, plain, events):
    extra = PLAIN.filter(TIME == 2, pl.col("id") < 30).with_columns(time=3, a=None, y=pl.col("y") + 9)
    assert same_figures(embedded, fit(embedded, pl.concat([PLAIN, extra], how="vertical_relaxed")), plain)
    deaths = EVENTS.filter(time=3, y=0).head(50).with_columns(time=4, a=None, y=1)
    fitted = fit(embedded, pl.concat([EVENTS, deaths], how="vertical_relaxed"), outcome="event")
    assert same_figures(embedded, fitted, events) and "50 come after" in message(fitted["result"], "events_left_out")


def test_events_on_rows_of_their_own_are_questioned_where_subjects_are_lost(embedded):
    followed = EVENTS.filter((TIME < 2) | (pl.col("id") % 3 > 0))
    closing = followed.filter(y=1).with_columns(time=TIME + 1, a=None)
    table = pl.concat([followed.with_columns(y=0.0), closing], how="vertical_relaxed")
    assert "event_rows_beside_dropout" in codes(fit(embedded, table, outcome="event")["result"])
    as_advised = evaluated(embedded, fit(embedded, followed, outcome="event"), deltas=[2])
    assert is_near(as_advised["baseline_value"], 1 - 0.9**4)


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (PLAIN.with_columns(y=pl.when(pl.col("y") > 0).then("y")), "blank_may_be_zero"),
        (treated_by_x(6, subjects=100).filter(TIME != 2), "wave_absent"),
        (PLAIN.with_columns(a=pl.col("a") * (TIME > 0)), "first_period_untreated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_may_be_missing_from_a_table_is_pointed_out(embedded, table, code):
    assert code in codes(fit(embedded, table, outcome="total")["result"])


def follow_up_times():
    """Treatment does nothing to the hazard, but the treated are followed for a shorter time."""
    random = np.random.default_rng(0)
    a = random.integers(0, 2, 1500)
    event, censored = random.exponential(200, 1500), random.uniform(0, np.where(a, 200, 600))
    days = np.minimum(event, censored)
    return pl.DataFrame(
        {"id": range(1500), "time": days, "x": random.standard_normal(1500), "a": a, "y": (event < censored) * 1}
    )


@pytest.mark.parametrize("over_time", [{}, {"align": "entry"}, {"align": "entry", "every": 30}])
def test_a_time_and_a_status_for_each_subject_are_refused(embedded, over_time):
    refused(attempt(embedded, follow_up_times(), outcome="event", **over_time), "follow_up_time")


def test_follow_up_cut_into_periods_as_advised_shows_no_effect(embedded):
    table = follow_up_times().with_columns(last=(TIME // 25).cast(int) + 1)
    table = table.with_columns(time=pl.int_ranges(1, pl.col("last") + 1)).explode("time")
    table = table.with_columns(y=pl.when(pl.col("last") > TIME).then(0).when(y=1).then(1))
    result = effect(embedded, fit(embedded, table, outcome="event", periods=4))
    assert is_near(result["difference"], 0) and is_near(result["value"], 1 - np.exp(-0.5))


@pytest.mark.parametrize("days", [(0, 30, 60, 90), (0, 180, 210, 240)])
def test_a_visit_that_most_subjects_missed_is_a_gap(embedded, days):
    entered = pl.lit(date(2021, 1, 1)) + timedelta(1) * pl.col("id")
    table = treated_by_x(4).filter((TIME != 1) | (pl.col("id") % 5 > 2))
    dated = table.with_columns(time=entered + timedelta(1) * TIME.replace_strict(range(4), days))
    assert "360 gaps" in refused(attempt(embedded, dated, align="entry", periods=3), "gap_in_periods")
    censored = fit(embedded, dated, align="entry", periods=3, gaps="censor")
    assert same_figures(embedded, censored, fit(embedded, table, periods=3, gaps="censor"))
    assert is_near(effect(embedded, censored)["difference"], 3)


@pytest.mark.parametrize("align", ["time", "entry"])
def test_every_gathers_visits_that_are_a_few_days_off(embedded, plain, align):
    off = pl.Series(np.random.default_rng(0).integers(-5, 6, len(PLAIN)))
    table = PLAIN.with_columns(time=pl.lit(date(2021, 1, 10)) + timedelta(1) * (30 * TIME + off))
    if align == "time":
        assert "give every" in refused(attempt(embedded, table), "late_start")
    assert same_figures(embedded, fit(embedded, table, every=30, align=align), plain)
    refused(attempt(embedded, table, every=90, align=align), "repeated_period")


def test_staggered_entry_with_every_is_told_to_align_on_entry(embedded, plain):
    off = pl.Series(np.random.default_rng(0).integers(-3, 4, len(PLAIN)))
    entered = pl.lit(date(2021, 1, 10)) + timedelta(1) * (pl.col("id") % 200)
    table = PLAIN.with_columns(time=entered + timedelta(1) * (30 * TIME + off))
    assert 'set align to "entry"' in refused(attempt(embedded, table, every=30), "repeated_period")
    assert same_figures(embedded, fit(embedded, table, every=30, align="entry"), plain)


def untreated_at_both_ends():
    """Treatment follows the last outcome. Always treating lowers the outcome at the fourth visit by 1.44."""
    random = np.random.default_rng(0)
    a, y = np.full((2, 4, 2000), np.nan)
    y[0] = random.standard_normal(2000)
    for time in (1, 2):
        a[time] = random.random(2000) < expit(0.7 * y[time - 1])
        y[time] = 0.8 * y[time - 1] - a[time] + 0.6 * random.standard_normal(2000)
    y[3] = 0.8 * y[2] + 0.6 * random.standard_normal(2000)
    return long_from(a=a, y=y)


@pytest.mark.parametrize("align", ["time", "entry"])
def test_an_untreated_first_visit_is_history_and_a_last_holds_the_outcome(embedded, align):
    fitted = fit_panel(embedded, untreated_at_both_ends(), {"align": align}, covariates=[], **LINEAR)
    assert codes(fitted["result"]) == {"visits_without_treatment"} and fitted["result"]["rows_dropped"] == 0
    difference = effect(embedded, fitted)["difference"]
    assert is_near(difference, -1.44) and difference["std_error"] < 0.1


def test_visits_may_measure_first_and_then_treat(embedded):
    table = untreated_at_both_ends().with_columns(pl.col("a").shift(-1).over("id")).filter(TIME < 3)
    as_written = fit_panel(embedded, table, covariates=[], **LINEAR)
    assert "before_treatment" in message(as_written["result"], "visits_without_treatment")
    advised = fit_panel(embedded, table, {"outcome_measured": "before_treatment"}, covariates=[], **LINEAR)
    assert is_near(effect(embedded, advised)["difference"], -1.8) and advised["result"]["rows_dropped"] == 0


def test_an_event_on_a_row_without_a_treatment_counts(embedded):
    table = EVENTS.with_columns(a=pl.when((pl.col("y") == 0) | (pl.col("id") % 2 == 0)).then("a"))
    fitted = fit(embedded, table, outcome="event")
    assert "events_before_treatment" in codes(fitted["result"]) and "dropout_weighted" not in codes(fitted["result"])
    risk = evaluated(embedded, fitted, deltas=[2])["baseline_value"]
    assert risk["estimate"] == pytest.approx(EVENTS["y"].sum() / 1500)


def test_events_that_follow_a_gap_are_counted_as_left_out(embedded):
    table = EVENTS.filter((TIME != 1) | (pl.col("id") >= 300))
    result = fit(embedded, table, outcome="event", gaps="censor")["result"]
    late = table.filter(pl.col("id") < 300, TIME > 1)
    assert result["left_out"] == [{"reason": "after_gap", "rows": len(late), "events": late["y"].sum()}]
    assert "events_left_out" in codes(result)


def test_a_covariate_on_the_first_row_alone_is_carried_forward(embedded, plain):
    fitted = fit(embedded, PLAIN.with_columns(x=pl.when(time=0).then("x")))
    assert codes(fitted["result"]) == {"carried_forward"} and fitted["result"]["carried_forward"] == ["x"]
    assert same_figures(embedded, fitted, plain)
    policy = {"type": "incremental_linear", "coefficients": {"x": 1}}
    carried, whole = (evaluated(embedded, each, policies=[policy])["results"][0] for each in (fitted, plain))
    assert carried["value"] == pytest.approx(whole["value"])


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("2020-11", periods=3, freq="M"),
        pd.period_range("2020Q3", periods=3, freq="Q"),
        pd.Index(["2020-11", "2020-12", "2021-01"]),
        pd.Index(["Nov 2020", "Dec 2020", "Jan 2021"]),
        pd.Index(["2020-W52", "2020-W53", "2021-W01"]),
        pd.CategoricalIndex(["start", "middle", "end"], ["start", "middle", "end"], ordered=True),
        pd.CategoricalIndex([9, 10, 11]),
    ],
    ids=lambda times: str(times[0]),
)
def test_time_may_be_a_calendar_period_or_a_category(embedded, plain, times):
    frame, file = PLAIN.to_pandas(), BytesIO()
    frame.assign(time=times[frame["time"]]).to_parquet(file)
    fitted = fit(embedded, file.getvalue())
    assert not codes(fitted["result"]) and same_figures(embedded, fitted, plain)


def test_blank_rows_after_follow_up_raise_no_alarm(embedded, events):
    padded = long_from(x=np.zeros((4, 1500))).drop("x").join(EVENTS, on=["id", "time"], how="left")
    fitted = fit(embedded, padded, outcome="event")
    assert not codes(fitted["result"]) and same_figures(embedded, fitted, events)
    assert fitted["result"]["left_out"] == [{"reason": "blank", "rows": len(padded) - len(EVENTS), "events": 0}]


def test_a_very_long_history_is_refused(embedded):
    assert "at most 24" in refused(attempt(embedded, treated_by_x(200, subjects=20), history=200), "history_too_long")
    assert fit(embedded, PLAIN, history=200)["status"] == "succeeded"
