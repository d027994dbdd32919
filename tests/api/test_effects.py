"""Who benefits, against known truths and independent calculations."""

from io import BytesIO

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.special import expit

from tests.support.client import ALL_AGAINST_NONE, KNOWN_MODELS, codes, expect, is_near, message, refused, simulated
from tests.support.kinds import KINDS, ROW, THREE

TABLE = simulated(2000).with_columns(w=1 + ROW % 3, c=ROW // 8, truth=0.5 + 2 * pl.col("x"), backwards=-pl.col("x"))
NEW = [{"x": x, "z": 0, "g": "F"} for x in (-1, 0, 1)]


def by_name(items, key):
    return {item[key]: item for item in items}


def predicted(api, job, **fields):
    return expect(api.post(f"/v1/effects/{job['id']}/predictions", json=fields), 200)


@pytest.fixture(scope="module")
def learned(embedded):
    return embedded.fit(TABLE)


@pytest.fixture(scope="module")
def job(embedded, learned):
    return embedded.effects(learned, rank_by=["truth", "z", "backwards"])


def test_it_finds_the_column_that_the_effect_varies_with(embedded, job):
    result, terms = job["result"], by_name(job["result"]["projection"], "term")
    assert (job["modifiers"], job["arm"], job["weighting"]) == (["x", "z", "g"], "1", "overlap")
    assert result["heterogeneity_p_value"] < 1e-6
    assert is_near(result["average"], np.average(TABLE["truth"], weights=TABLE["p"] * (1 - TABLE["p"])))
    assert [each["column"] for each in result["importance"] if each["lower"] > 0] == ["x"]
    assert all(is_near(terms[name], truth) for name, truth in (("intercept", 0.5), ("x", 2), ("z", 0)))
    assert "varies with “x”" in embedded.part(job, "finding").json()["headline"]


def test_each_group_and_stratum_has_its_own_peoples_effect(embedded, job):
    rows = embedded.table(job, "rows").with_columns(TABLE["truth"], mass=TABLE["p"] * (1 - TABLE["p"]))
    assert rows["row"].to_list() == list(range(2000))
    assert np.corrcoef(rows["effect"], rows["truth"])[0, 1] > 0.98
    for group in job["result"]["groups"]:
        own = rows.filter(group=group["group"])
        assert is_near(group["effect"], np.average(own["truth"], weights=own["mass"]))
        assert group["effect"]["estimate"] == pytest.approx(np.average(own["score"], weights=own["weight"]), abs=0.05)
        assert 0.5 + 2 * group["means"]["x"] == pytest.approx(group["predicted"], abs=0.3)
    strata = job["result"]["profiles"][0]["strata"]
    assert [round(each["share"], 2) for each in strata] == [0.2] * 5
    assert all(is_near(each["effect"], 0.5 + 2 * each["mean"]) for each in strata)


def test_rankings_are_compared_on_the_same_rows(job):
    rankings = by_name(job["result"]["rankings"], "name")
    mass, order = (TABLE["p"] * (1 - TABLE["p"])).to_numpy(), np.argsort(-TABLE["truth"].to_numpy())
    mass, truth = mass[order] / mass.sum(), TABLE["truth"].to_numpy()[order]
    area = mass @ np.cumsum(mass * (truth - mass @ truth))
    assert is_near(rankings["truth"]["area"], area)
    assert is_near(rankings["predicted_effect"]["area"], area)
    assert rankings["z"]["versus_own"]["upper"] < 0
    assert rankings["backwards"]["area"]["estimate"] == pytest.approx(-rankings["truth"]["area"]["estimate"])
    assert "'backwards' first does worse than chance. That takes a higher" in message(job["result"], "ranking_reversed")
    curve = rankings["truth"]["curve"]
    heights, shares = ([point[field] for point in curve] for field in ("estimate", "share"))
    assert np.trapezoid(heights, shares) == pytest.approx(rankings["truth"]["area"]["estimate"], rel=0.02)


def test_where_lower_is_better_the_ranking_starts_from_the_largest_fall(embedded):
    result = embedded.effects(embedded.fit(TABLE, higher_is_better=False, **KNOWN_MODELS), rank_by=["backwards"])[
        "result"
    ]
    assert all(ranking["area"]["lower"] > 0 for ranking in result["rankings"])
    assert result["groups"][0]["effect"]["upper"] < 0 < result["groups"][-1]["effect"]["lower"]


@pytest.mark.parametrize("design", [{}, {"weights": "w"}, {"weights": "w", "clusters": "c"}], ids=str)
def test_the_projection_for_everyone_is_a_weighted_regression_of_the_aipw_scores(embedded, design):
    fit = embedded.fit(TABLE, **KNOWN_MODELS, **design)
    job = embedded.effects(fit, weighting="everyone")
    y, a, p, m0, m1 = (TABLE[name].to_numpy() for name in ("y", "a", "p", "m0", "m1"))
    scores = m1 - m0 + a * (y - m1) / p - (1 - a) * (y - m0) / (1 - p)
    assert embedded.table(job, "rows")["score"].to_numpy() == pytest.approx(scores)

    terms = job["result"]["projection"]
    columns = np.column_stack([np.ones(2000), TABLE["x"], TABLE["z"], TABLE["g"] == terms[3]["level"]])
    model = sm.WLS(scores, columns, TABLE["w"].to_numpy() if design else 1.0)
    theirs = (
        model.fit(cov_type="cluster", cov_kwds={"groups": TABLE["c"].to_numpy()})
        if "clusters" in design
        else model.fit("pinv", "HC3")
    )
    assert [term["estimate"] for term in terms] == pytest.approx(theirs.params, abs=1e-9)
    # By cluster, statsmodels does not allow for leverage.
    assert [term["std_error"] for term in terms] == pytest.approx(
        theirs.bse, rel=0.02 if "clusters" in design else 1e-6
    )
    difference = embedded.evaluate(fit, **ALL_AGAINST_NONE)["results"][0]["difference"]
    assert job["result"]["average"] == pytest.approx(difference)


def test_new_rows_get_their_effects_as_json_or_as_a_file(embedded, job):
    inline = predicted(embedded, job, rows=NEW)
    assert inline["effect"] == pytest.approx([-1.5, 0.5, 2.5], abs=0.25)
    assert (inline["extrapolated"], inline["warnings"]) == ([False] * 3, [])
    dataset = embedded.upload(pl.DataFrame(NEW).with_columns(id=pl.Series(["=1+1", "007", "c"])))
    asked = {"dataset_id": dataset["id"], "id_column": "id"}
    response = embedded.post(f"/v1/effects/{job['id']}/predictions?format=csv", json=asked)
    table = pl.read_csv(BytesIO(response.content))
    assert (table["effect"].to_list(), table["id"].to_list()) == (inline["effect"], ["'=1+1", "007", "c"])
    assert codes(predicted(embedded, job, rows=[{"x": 900, "z": 0, "g": "f?"}])) >= {
        "outside_fitted_range",
        "unseen_level",
    }
    assert "'z'" in refused(
        embedded.post(f"/v1/effects/{job['id']}/predictions", json={"rows": [{"x": 1, "g": "F"}]}), "unknown_column"
    )


def test_without_overlap_it_says_whom_it_describes_and_marks_the_rest(embedded):
    random = np.random.default_rng(4)
    x, z = random.standard_normal((2, 3000))
    chance = np.where(z < -0.5, 0, expit(x))
    a = (random.random(3000) < chance) * 1
    fit = embedded.fit(
        pl.DataFrame({"x": x, "z": z, "a": a, "y": 2 * x + z + a + random.standard_normal(3000)}), covariates=["x", "z"]
    )
    job = embedded.effects(fit, modifiers=["x"])
    assert is_near(job["result"]["average"], 1)
    assert job["result"]["population"]["share_without_overlap"] == pytest.approx(0.31, abs=0.04)
    finding = embedded.part(job, "finding").json()
    assert finding["headline"] == "No clear sign that the effect varies"
    assert "almost never had one of them" in " ".join(finding["notes"])

    marked = predicted(embedded, job, rows=[{"x": 0, "z": -2}, {"x": 0, "z": 1}])
    assert marked["extrapolated"] == [True, False]
    assert codes(marked) >= {"effects_extrapolated", "effects_may_be_noise"}
    assert "Send 'z' too" in message(predicted(embedded, job, rows=[{"x": 0}]), "effects_extrapolated")
    assert embedded.table(job, "rows")["extrapolated"].mean() == job["result"]["population"]["share_without_overlap"]
    of_everyone = embedded.effects(fit, weighting="everyone")
    assert "weak_overlap" in codes(of_everyone["result"])
    assert embedded.part(of_everyone, "finding").json()["headline"].startswith("In doubt")


def test_one_of_several_arms_is_set_against_the_reference(embedded):
    fit = embedded.fit(THREE, arms=[0, 1, 2])
    assert "'1', '2'" in refused(embedded.try_effects(fit), "arm_required")
    refused(embedded.try_effects(fit, arm=0), "arm_required")
    refused(embedded.try_effects(fit, arm=7), "unknown_arm")
    for arm in (1, 2):
        assert is_near(by_name(embedded.effects(fit, arm=arm)["result"]["projection"], "term")["x"], arm)


@pytest.mark.thorough
def test_counts_of_very_many_people_show_no_variation_that_is_not_there(embedded):
    random, lines = np.random.default_rng(0), []
    for shop, a in np.ndindex(20, 2):
        events = random.binomial(10**7, 0.1 + 0.005 * shop + 0.05 * a)
        lines += [(f"shop {shop}", a, 1, events), (f"shop {shop}", a, 0, 10**7 - events)]
    table = pl.DataFrame(lines, ["shop", "a", "y", "n"], orient="row")
    models = {"propensity_model": {"type": "known", "probability": 0.5}, "outcome_model": {"type": "linear"}}
    result = embedded.effects(embedded.fit(table, covariates=["shop"], frequency="n", folds=3, **models))["result"]
    assert result["heterogeneity_p_value"] > 0.01
    assert all(is_near(group["effect"], 0.05) for group in result["groups"])


def test_too_few_events_give_no_verdict(embedded):
    job = embedded.effects(embedded.fit(simulated(600).with_columns(y=(ROW % 40 == 0) * 1)))
    assert all(group["effect"]["lower"] is None for group in job["result"]["groups"])
    assert "too few to say" in embedded.part(job, "finding").json()["headline"].lower()


def test_odd_modifiers_are_handled_or_named(embedded):
    table = simulated(800).with_columns(
        one=1, twice=2 * pl.col("x"), blank=pl.when(ROW % 3 > 0).then("z"), id="id " + ROW.cast(pl.String)
    )
    table = table.with_columns(day=pl.date(2020, 1, 1) + pl.duration(days=ROW), after=pl.col("a") + pl.col("z"))
    fit = embedded.fit(table)
    job = embedded.effects(fit, modifiers=["x", "one", "twice", "blank", "id", "day", "after"], rank_by=["blank"])
    assert "'one', 'twice'" in message(job["result"], "terms_left_out")
    assert "'after'" in message(job["result"], "not_a_covariate")
    assert "blanks_ranked_last" in codes(job["result"])
    assert "2020-01-01 to" in embedded.part(embedded.effects(fit, modifiers=["day"]), "report").text
    assert embedded.effects(fit, modifiers=["one"])["result"]["heterogeneity_p_value"] == 0.5


def test_faulty_requests_are_refused_at_once(embedded, learned):
    refused(embedded.try_effects(learned, modifiers=[]), "no_modifiers")
    refused(embedded.try_effects(learned, modifiers=["xx"]), "unknown_column")
    refused(embedded.try_effects(learned, modifiers=["y"]), "column_after_treatment")
    refused(embedded.try_effects(learned, rank_by=["a"]), "column_after_treatment")
    refused(embedded.try_effects(learned, rank_by=["g"]), "not_numeric")
    refused(embedded.try_effects(embedded.fit(KINDS["a sharp rule"].table)), "too_little_overlap")
    refused(embedded.try_effects(embedded.fit(simulated(30), **KNOWN_MODELS)), "too_little_overlap")


def test_it_is_listed_and_goes_with_its_fit_and_so_do_its_files(api, server):
    fit = api.fit(simulated(), **KNOWN_MODELS)
    job = api.effects(fit)
    assert [each["id"] for each in api.get("/v1/effects", params={"fit_id": fit["id"]}).json()["items"]] == [job["id"]]
    assert len(list(server.data_dir.glob(f"artifacts/v1/effects/{job['id']}/*"))) == 2
    assert job["id"] in refused(api.delete(f"/v1/fits/{fit['id']}"), "in_use", 409)
    assert api.delete(f"/v1/fits/{fit['id']}?cascade=true").status_code == 204
    refused(api.try_part(job, "rows"), "not_found", 404)
    assert not list(server.data_dir.glob(f"artifacts/v1/effects/{job['id']}/*"))


def test_on_hillstrom_the_womens_email_works_on_those_who_buy_womens_goods(embedded, public_file):
    covariates = ["recency", "history", "mens", "womens", "zip_code", "newbie", "channel"]
    study = {
        "treatment": "segment",
        "outcome": "visit",
        "arms": ["No E-Mail", "Womens E-Mail"],
        "covariates": covariates,
    }
    fit = embedded.fit(public_file("hillstrom.csv.gz"), **study, propensity_model={"type": "known", "probability": 0.5})
    result = embedded.effects(fit)["result"]
    assert result["importance"][0]["column"] in ("womens", "mens")
    without, with_it = by_name(result["profiles"], "column")["womens"]["strata"]
    assert (without["effect"]["estimate"], with_it["effect"]["estimate"]) == pytest.approx((0.011, 0.073), abs=0.003)


def trial(rows, seed, effect, chance=lambda x: 0.5, mean=lambda x: x):
    random = np.random.default_rng(seed)
    x, z = random.standard_normal((2, rows))
    a = (random.random(rows) < chance(x)) * 1
    y = mean(x) + a * effect(x, z) + random.standard_normal(rows)
    return pl.DataFrame({"x": x, "z": z, "g": np.where(z > 1.88, "rare", "usual"), "a": a, "y": y})


def test_a_poor_outcome_model_gives_no_wild_predictions(embedded):
    table = trial(3000, 10, lambda x, z: 1 + z, expit, lambda x: 2 * x**2)
    job = embedded.effects(embedded.fit(table, covariates=["x", "z"], outcome_model={"type": "linear"}))
    assert (embedded.table(job, "rows")["effect"] - 1 - table["z"]).abs().max() < 2
    assert job["result"]["importance"][0]["column"] == "z"


def test_a_few_people_who_are_badly_harmed_are_found(embedded):
    fit = embedded.fit(trial(3000, 1, lambda x, z: np.where(z > 1.88, -2.5, 0.5)), covariates=["x", "g"])
    job = embedded.effects(fit)
    assert job["result"]["heterogeneity_p_value"] < 0.01
    assert "varies with “g”" in embedded.part(job, "finding").json()["headline"]


def test_an_average_that_is_not_everyones_says_so(embedded):
    table = trial(3000, 2, lambda x, z: np.where(x > 0.45, -4, 1), lambda x: np.where(x > 0.45, 0.05, 0.5))
    job = embedded.effects(embedded.fit(table, covariates=["x", "z"]), modifiers=["x"])
    assert job["result"]["average"]["lower"] > 0
    assert "is about -0." in message(job["result"], "average_unlike_everyone")
    finding = embedded.part(job, "finding").json()
    assert "clearly otherwise among everyone" in finding["notes"][0]
    assert "varies with “x”" in finding["headline"]


def test_a_modifier_that_names_the_clusters_is_not_called_harmless(embedded):
    fit = embedded.fit(simulated(900).with_columns(site="site " + (ROW % 15).cast(pl.String)), clusters="site")
    job = embedded.effects(fit, modifiers=["site", "z"])
    assert "modifier_names_clusters" in codes(job["result"])
    assert job["result"]["projection"][0]["lower"] is None
    assert embedded.part(job, "finding").json()["headline"].startswith("In doubt")


def test_new_rows_unlike_any_in_the_study_are_marked(embedded):
    where = [{"column": "z", "min": -1}, {"column": "k", "levels": [1, 2]}]
    job = embedded.effects(
        embedded.fit(simulated(900).with_columns(k=ROW % 3), where=where, **KNOWN_MODELS), modifiers=["x", "g"]
    )
    usual = {"x": 0, "g": "F", "z": 0, "k": 1}
    rows = [usual | change for change in ({}, {"x": 9}, {"g": "X"}, {"z": -1.2}, {"k": 0}, {"x": None})]
    assert predicted(embedded, job, rows=rows)["extrapolated"] == [False, True, True, True, True, False]
