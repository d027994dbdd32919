"""Tables of follow-up as people keep them."""

from datetime import date

import polars as pl
import pytest

from tests.support.client import ALL_AGAINST_NONE, codes, message, refused
from tests.support.kinds import ROW
from tests.support.panels import LINEAR
from tests.support.survival import COVARIATES, fit_survival, followed, try_survival

TABLE = followed(600).with_columns((pl.col("time") * 100).floor())
TIME, STATUS = pl.col("time"), pl.col("y")
DAYS, ONE_CAUSE = {"horizon": 400}, {"horizon": 400, "competing": None}
QUICK = LINEAR | {"folds": 2}


def fitted(api, table, survival=DAYS, **fields):
    return fit_survival(api, table, survival, **QUICK | fields)


def risk(api, fit):
    return api.evaluate(fit, deltas=[2])["results"][0]["value"]


@pytest.fixture(scope="module")
def plain(embedded):
    return fitted(embedded, TABLE)


def test_the_numbers_at_risk_are_counted(plain):
    found = plain["result"]["diagnostics"]["survival"]
    assert (found["competing_levels"], found["censored_levels"], found["people"]) == (["2"], ["0"], 600)
    for arm, own in enumerate(found["arms"]):
        rows = TABLE.filter(a=arm)
        assert [each["at_risk"] for each in own["times"]] == [(rows["time"] >= t).sum() for t in range(20, 401, 20)]
        assert own["times"][-1]["events"] == len(rows.filter(STATUS == 1, TIME <= 400))
    assert found["arms"][1]["times"][-1]["uncensored"] < found["arms"][0]["times"][-1]["uncensored"] < 1


WORDS = {0: "Alive", 1: "Relapse", 2: "Died"}
START = pl.lit(date(2015, 1, 1)) + pl.duration(days=ROW)
LAYOUTS = {
    "text": (TABLE.with_columns(STATUS.replace_strict(WORDS)), {"competing": ["Died"]}, "Relapse"),
    "only the censored named": (TABLE, {"competing": None, "censored": [0]}, 1),
    "a blank for no event": (TABLE.with_columns(STATUS.replace(0, None)), {}, 1),
    "dates": (TABLE.with_columns(since=START, time=START + pl.duration(days=TIME)), {"start": "since"}, 1),
    "ages": (TABLE.with_columns(since=ROW * 0.1, time=ROW * 0.1 + TIME), {"start": "since"}, 1),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts_give_the_same_numbers(embedded, plain, layout):
    table, asked, level = LAYOUTS[layout]
    fit = fitted(embedded, table, DAYS | asked, outcome_level=level)
    assert risk(embedded, fit) == pytest.approx(risk(embedded, plain), abs=1e-9)


def test_a_status_that_could_be_misread_must_be_spelt_out(embedded):
    def refusal(table, code, asked=ONE_CAUSE, **fields):
        return refused(try_survival(embedded, table, asked, **fields), code)

    assert "'0', '2'" in refusal(TABLE, "status_not_placed")
    refusal(TABLE.with_columns(y=1 + (STATUS == 1)), "outcome_level_required", outcome_level=None)
    refusal(TABLE, "level_named_twice", DAYS | {"censored": [0, 1]})
    refusal(TABLE, "column_used_twice", DAYS, covariates=["x1", "time"])

    table = TABLE.with_columns(cens=(STATUS == 1) * 1)
    reversible = fitted(embedded, table, ONE_CAUSE, outcome="cens", outcome_level=None)
    assert f"{table['cens'].sum()} events" in message(reversible["result"], "status_may_be_reversed")
    assert "status_may_be_reversed" not in codes(fitted(embedded, table, ONE_CAUSE, outcome="cens")["result"])


def test_bad_times_get_a_clear_answer(embedded):
    def refusal(time, code, **asked):
        return refused(try_survival(embedded, TABLE.with_columns(time=time), DAYS | asked), code)

    assert "row 8" in refusal(pl.when(ROW == 7).then(-1).otherwise(TIME), "negative_time")
    assert "last known" in refusal(pl.when(STATUS > 0).then(TIME), "blank_times")
    refusal(START, "start_required")
    refusal(START, "start_unlike_time", start="x1")
    refusal(TIME.cast(pl.String) + "+", "not_numeric")
    few = fitted(embedded, TABLE.with_columns(time=pl.when(ROW % 50 > 0).then(TIME)))["result"]
    assert few["rows_dropped"] == 12 and "missing_outcome_dropped" in codes(few)


def test_a_horizon_beyond_follow_up_names_one_that_works(embedded):
    response = try_survival(embedded, TABLE, {"horizon": 3650})
    assert "the longest follow-up is 600" in refused(response, "horizon_beyond_follow_up")
    borne = response.json()["remedy"]["value"]
    assert "few_at_risk" not in codes(fitted(embedded, TABLE, {"horizon": borne})["result"])
    assert "horizon_before_events" in codes(fitted(embedded, TABLE, {"horizon": 5})["result"])


def test_a_horizon_after_everyones_event_is_fine(embedded):
    table = TABLE.filter(STATUS == 1)
    fit = fitted(embedded, table, {"horizon": 1000, "competing": None, "measure": "restricted_mean"})
    assert embedded.evaluate(fit, deltas=[1])["baseline_value"]["estimate"] == pytest.approx(table["time"].mean())


def test_everyone_censored_at_the_horizon_is_no_censoring(embedded):
    table = TABLE.with_columns(
        time=pl.when(STATUS > 0, TIME <= 400).then(TIME).otherwise(400), y=STATUS * (TIME <= 400)
    )
    evaluation = embedded.evaluate(fitted(embedded, table), deltas=[1])
    assert evaluation["baseline_value"]["estimate"] == pytest.approx((table["y"] == 1).mean(), abs=1e-12)
    refused(try_survival(embedded, table, {"horizon": 401}), "horizon_beyond_follow_up")


def test_events_at_time_zero_count(embedded):
    table = TABLE.with_columns(time=pl.when(ROW % 5 > 0).then(TIME).otherwise(0))
    (first,) = embedded.evaluate(fitted(embedded, table), deltas=[1], times=[0])["baseline_times"]
    assert first["value"]["estimate"] == pytest.approx(len(table.filter(time=0, y=1)) / 600, abs=1e-9)


def test_an_arm_with_no_event_is_warned_of(embedded):
    table = TABLE.with_columns(y=pl.when(pl.col("a") == 1, STATUS == 1).then(0).otherwise(STATUS))
    fit = fit_survival(embedded, table, DAYS)
    assert "treated arm" in message(fit["result"], "rare_outcome")
    (result,) = embedded.evaluate(fit, **ALL_AGAINST_NONE)["results"]
    assert result["value"]["estimate"] < 0.03 < -result["difference"]["estimate"]
    assert all(point["band"]["upper"] > 0.005 for point in result["times"])
    crude = fit_survival(embedded, table, DAYS, covariates=[])["result"]
    assert codes(crude) == {"rare_outcome"} and "0 of the treated" in message(crude, "rare_outcome")


def test_late_entrants_who_cannot_reach_the_horizon_are_warned_of(embedded):
    longest = pl.when(pl.col("x3") > 0).then(100 + ROW % 100).otherwise(600)
    table = TABLE.with_columns(
        time=pl.min_horizontal(TIME, longest), y=STATUS * (longest >= TIME), late=pl.col("x3") > 0
    )
    assert "heavy_censoring" in codes(fit_survival(embedded, table, DAYS, covariates=[*COVARIATES, "late"])["result"])


def test_a_covariate_that_grows_with_follow_up_is_named(embedded):
    fit = fitted(embedded, TABLE.with_columns(billed=TIME * 3 + ROW % 20), covariates=["x1", "billed"])
    assert "'billed'" in message(fit["result"], "covariate_copies_outcome")


def test_an_ordinary_fit_beside_a_follow_up_time_says_so(embedded):
    def warnings(table, covariates=("x1",)):
        return embedded.fit(table.with_columns(y=(STATUS == 1) * 1), covariates=list(covariates), **QUICK)["result"]

    (warning,) = warnings(TABLE.rename({"time": "fu_months"}))["warnings"]
    assert (warning["code"], warning["remedy"]["value"]) == ("looks_like_survival", "fu_months")
    assert not codes(warnings(TABLE.rename({"time": "tenure"}), ["x1", "tenure"]))
    assert not codes(warnings(TABLE.with_columns(time=pl.when(STATUS == 1).then(TIME).otherwise(600))))


def test_codes_that_would_pass_for_times_are_refused(embedded):
    def refusal(code, table, **asked):
        return refused(try_survival(embedded, table, DAYS | asked), code)

    assert "9999 in" in refusal(
        "placeholder_time", TABLE.with_columns(time=pl.when(STATUS > 0).then(TIME).otherwise(9999))
    )
    dated = LAYOUTS["dates"][0]
    never = dated.with_columns(time=pl.when(STATUS > 0).then(TIME).otherwise(date(9999, 12, 31)))
    assert "9999-12-31" in refusal("placeholder_time", never, start="since")
    for shape in ("%Y%m%d", "%Y%m"):
        packed = dated.with_columns(pl.col("since", "time").dt.strftime(shape).cast(pl.Int64))
        assert "written as numbers" in refusal("not_numeric", packed, start="since")


def test_a_level_left_over_is_not_taken_as_censoring_in_silence(embedded):
    one_and_two = TABLE.with_columns(y=1 + (STATUS == 1))
    refused(try_survival(embedded, one_and_two, DAYS, outcome_level=None), "outcome_level_required")
    causes = TABLE.with_columns(STATUS.replace_strict({0: None, 1: "Cancer", 2: "Other"}))
    assert "blanks" in refused(try_survival(embedded, causes, ONE_CAUSE, outcome_level="Cancer"), "status_not_placed")
    ended = TABLE.filter(STATUS > 0).with_columns(STATUS.replace_strict(WORDS))
    fit = fitted(embedded, ended, ONE_CAUSE | {"horizon": 200}, outcome_level="Relapse")
    assert "'Died'" in message(fit["result"], "competing_taken_as_dropout")


def test_spells_of_one_person_are_noticed(embedded):
    first = TABLE.with_columns(id=ROW, since=0.0, time=(TIME / 2).floor(), y=pl.lit(0, TABLE["y"].dtype))
    spells = pl.concat([first, TABLE.with_columns(id=ROW, since=(TIME / 2).floor())]).sort("id", maintain_order=True)
    assert "rows_are_spells" in codes(fitted(embedded, spells, {"horizon": 100, "start": "since"})["result"])
