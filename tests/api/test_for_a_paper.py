"""Table 1, influence values, E-values and the methods paragraph."""

import csv
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

from oddshift import __version__
from oddshift.reports.methods.sources import Source
from tests.support.client import ALL_AGAINST_NONE, KNOWN_MODELS, NHEFS, NHEFS_STUDY, codes, expect, refused, simulated
from tests.support.influence import assert_reproduces
from tests.support.kinds import KINDS, ROW, THREE
from tests.support.processes import ROOT

TABLE = simulated(800).with_columns(w=1 + ROW % 3, c=ROW // 8, yes=(pl.col("y") > 0) * 1)


@pytest.fixture(scope="module")
def nhefs(embedded):
    labels = {"qsmk": "Quit smoking", "age": "Age, years"}
    return embedded.fit(NHEFS, **NHEFS_STUDY, categorical=["education"], labels=labels)


@pytest.mark.parametrize("weighting", ["overlap", "everyone", "treated"])
def test_table_1_equals_an_independent_calculation(embedded, nhefs, weighting):
    people = pd.read_csv(NHEFS).dropna(subset="wt82_71")
    chance, treated = embedded.nuisances(nhefs)["propensity"].to_numpy(), people["qsmk"].to_numpy() == 1
    target = {"overlap": chance * (1 - chance), "everyone": 1, "treated": chance}[weighting]
    weights = target / np.where(treated, chance, 1 - chance)
    found = embedded.part(nhefs, "characteristics", weighting=weighting).json()
    assert [(arm["arm"], arm["people"]) for arm in found["arms"]] == [("0", 1163), ("1", 403)]
    assert found["arms"][0]["effective_people"] == pytest.approx(
        weights[~treated].sum() ** 2 / (weights[~treated] ** 2).sum()
    )
    assert len(found["rows"]) == 8 + 5
    balance = {(row["column"], row["level"] or "1"): row for row in nhefs["result"]["diagnostics"]["balance"]}

    for row in found["rows"]:
        values = people[row["column"]] if row["level"] is None else 1.0 * (people[row["column"]] == int(row["level"]))
        arms = values[~treated], values[treated]
        variances = [arm.var() if row["level"] is None else arm.mean() * (1 - arm.mean()) for arm in arms]
        weighted = [np.average(values[rows], weights=weights[rows]) for rows in (~treated, treated)]
        assert [arm["mean"] for arm in row["arms"]] == pytest.approx([arm.mean() for arm in arms])
        assert [arm["count"] for arm in row["arms"]] == [
            len(arm) if row["level"] is None else arm.sum() for arm in arms
        ]
        assert row["arms"][1]["std_dev"] == (pytest.approx(arms[1].std()) if row["level"] is None else None)
        assert row["before"] == pytest.approx((arms[1].mean() - arms[0].mean()) / np.sqrt(np.mean(variances)))
        assert row["after"] == pytest.approx((weighted[1] - weighted[0]) / np.sqrt(np.mean(variances)))
        in_report = balance[row["column"], row["level"] or "1"]
        after = in_report["after" if weighting == "overlap" else f"after_{weighting}"]
        assert (in_report["before"], after) == pytest.approx((row["before"], row["after"]), rel=1 / 403)


def test_table_1_counts_blanks_and_its_csv_is_safe_in_a_spreadsheet(embedded):
    table = TABLE.with_columns(
        pl.when(ROW % 4 > 0).then("z").alias("=z"),
        g=pl.when(ROW % 5 > 0).then("@" + pl.col("g")),
        a=pl.col("a").replace_strict({0: "no;=1", 1: "+yes"}),
    )
    fit = embedded.fit(table, covariates=["=z", "g"], treated_level="+yes", labels={"g": "-g()"}, **KNOWN_MODELS)
    rows = {(row["column"], row["level"]): row for row in embedded.part(fit, "characteristics").json()["rows"]}
    assert sum(arm["missing"] for arm in rows["=z", None]["arms"]) == 200
    assert sum(arm["count"] for arm in rows["g", "(missing)"]["arms"]) == 160
    assert rows["g", "@F"]["arms"][0]["mean"] + rows["g", "@M"]["arms"][0]["mean"] == pytest.approx(1)

    header, people, *lines = csv.reader(embedded.part(fit, "characteristics", format="csv").text.splitlines())
    assert int(people[header.index("count_+yes")]) == TABLE["a"].sum()
    assert [float(line[header.index("before_+yes")]) for line in lines] == [row["before"] for row in rows.values()]
    texts = [part for cell in header + [cell for line in lines for cell in line[:4]] for part in cell.split(";")]
    assert "'-g()" in texts
    assert not [text for text in texts if text.startswith(tuple("=+-@"))]


def test_table_1_takes_other_columns_and_several_arms(embedded):
    fit = embedded.fit(THREE, arms=[0, 1, 2], covariates=["x"])
    x, z = embedded.part(fit, "characteristics", columns=["x", "z"], weighting="everyone").json()["rows"]
    assert (z["column"], x["before"]) == ("z", x["arms"][2]["before"])
    assert x["before"] > 0.5 > 0.15 > abs(x["after"])
    refused(embedded.try_part(fit, "characteristics", columns=["xx"]), "unknown_column")


def test_table_1_warns_where_the_weights_cannot_reach_everyone(embedded):
    table = TABLE.with_columns(p=pl.col("p") * (pl.col("z") < 1), a=pl.col("a") * (pl.col("z") < 1))
    fit = embedded.fit(table, **KNOWN_MODELS)
    warned = {
        each: codes(embedded.part(fit, "characteristics", weighting=each).json())
        for each in ("overlap", "everyone", "treated")
    }
    assert warned == {"overlap": set(), "everyone": {"weak_overlap"}, "treated": set()}


@pytest.mark.parametrize("design", [{}, {"weights": "w", "clusters": "c"}], ids=["plain", "weights and clusters"])
def test_influence_values_give_the_value_in_any_population(embedded, design):
    fit, target = embedded.fit(TABLE, **design), embedded.upload(simulated(300, 1).with_columns(pl.col("x") + 0.3))
    for asked in (
        {"deltas": [0.5, 2], "cost": 0.2},
        ALL_AGAINST_NONE | {"population": "treated"},
        {"deltas": [3], "population": {"dataset_id": target["id"]}},
    ):
        evaluation = embedded.succeeded(embedded.try_evaluate(fit, **asked).json())
        table = assert_reproduces(embedded, evaluation)
    assert table["sample"].value_counts(sort=True).rows() == [("study", 800), ("target", 300)]


def test_influence_values_are_the_papers_and_outlive_a_stored_policy(embedded):
    policy = embedded.policy({"type": "incremental", "delta": 2})
    evaluation = embedded.evaluate(embedded.fit(TABLE, **KNOWN_MODELS), deltas=[9], policies=[policy["id"]])
    embedded.delete(f"/v1/policies/{policy['id']}")
    table = embedded.table(evaluation, "influence", policy=2)
    y, a, p, m0, m1 = (TABLE[name].to_numpy() for name in ("y", "a", "p", "m0", "m1"))
    modelled = (2 * p * m1 + (1 - p) * m0) / (1 + p)
    assert table.columns == ["row", "weight", "baseline", "policy_2"]
    assert table["policy_2"].to_numpy() == pytest.approx(modelled + (1 + a) / (1 + p) * (y - modelled))
    assert table["baseline"].to_numpy() == pytest.approx(y)
    difference = (table["policy_2"] - table["baseline"]).std(ddof=0) / np.sqrt(800)
    assert difference == pytest.approx(evaluation["results"][1]["difference"]["std_error"])
    refused(embedded.try_part(evaluation, "influence", policy=3), "invalid_request")


def test_the_download_says_where_its_spread_is_not_the_whole_interval(embedded):
    kind = KINDS["rare codes"]
    fit = embedded.fit(kind.table, **kind.fields)
    evaluation = embedded.evaluate(fit, deltas=[4])
    assert "further_variance_policy_1" in assert_reproduces(embedded, evaluation).columns
    assert embedded.part(evaluation, "influence").headers["Oddshift-Warnings"] == "interval_has_further_term"
    assert "own correction" in embedded.part(evaluation, "methods").text
    plug_in = embedded.evaluate(fit, deltas=[4], estimator="ipw")
    assert embedded.part(plug_in, "influence").headers["Oddshift-Warnings"] == "no_interval"


def test_only_a_ratio_of_risks_has_e_values(embedded):
    fit = embedded.fit(TABLE.with_columns(never=1 - pl.col("yes")), outcome="never")
    evaluation = embedded.evaluate(fit, **ALL_AGAINST_NONE, by="x", bins=[0])
    for found in (result := evaluation["results"][0]), *result["groups"]:
        ratio = found["ratio"]
        nearest = 1 if ratio["lower"] < 1 < ratio["upper"] else ratio["lower" if ratio["estimate"] > 1 else "upper"]
        for field, value in (("e_value", ratio["estimate"]), ("e_value_of_limit", nearest)):
            # Its definition: the bias factor that two risk ratios of this size give is just the ratio seen.
            assert found[field] ** 2 / (2 * found[field] - 1) == pytest.approx(max(value, 1 / value))
    assert "E-values" in embedded.part(evaluation, "report").text
    assert "VanderWeele" in embedded.part(evaluation, "methods").text
    assert embedded.evaluate(fit, **ALL_AGAINST_NONE, cost=0.01)["results"][0]["e_value"] is None
    amounts = embedded.fit(TABLE.with_columns(pl.col("y") + 9))
    (of_means,) = embedded.evaluate(amounts, **ALL_AGAINST_NONE)["results"]
    assert of_means["ratio"]
    assert of_means["e_value"] is None


def test_the_methods_paragraph_says_what_was_done(embedded, nhefs):
    evaluation = embedded.evaluate(nhefs, deltas=[0.5, 2], by="sex", sensitivity={}, level=0.9)
    response = embedded.part(evaluation, "methods")
    paragraph, references = response.text.split("\n\nReferences\n")
    assert response.headers["content-type"].startswith("text/plain")
    assert "\n" not in paragraph
    said = ["1,566 rows", "63 with no outcome", "“Quit smoking”", "“Age, years”", "5 folds", "by 0.5 and 2", "90% conf"]
    said += [
        "2 groups by “sex”",
        "hidden confounder",
        f"Oddshift {__version__}, with the seed 0",
        "[missing_outcome_dropped]",
    ]
    assert [words for words in said if words not in paragraph] == []
    assert [words for words in ("cluster", "augmented", "E-value", "censor", "cost") if words in paragraph] == []
    cited = set(re.findall(r"([\w-]+)(?: et al\.| and \w+)?, (\d{4})[;)]", paragraph))
    assert cited == set(re.findall(r"^([\w-]+).*?\((\d{4})\)", references, re.MULTILINE))


def test_the_methods_paragraph_follows_the_design(embedded):
    fit = embedded.fit(TABLE, weights="w", clusters="c", where=[{"column": "z", "max": 2}], seed=5, **KNOWN_MODELS)
    constraints = [{"type": "budget", "max": 0.3}]
    search = embedded.optimize(fit, policy_class={"type": "rule_tree", "max_depth": 1}, constraints=constraints)
    text = embedded.part(search, "methods").text
    said = [
        "“z” at most 2",
        "weighted by “w”",
        "clustered by “c” (100 clusters)",
        "supplied",
        "share treated at most 30%",
    ]
    assert [words for words in (*said, "seed 5", "depth at most 1", "nested") if words not in text] == []
    assert "cross-fitted" not in text
    assert "R-learner" in embedded.part(embedded.effects(fit), "methods").text


def test_the_methods_paragraph_gives_each_policys_warning_and_the_events_by_the_horizon(embedded):
    kind = KINDS["a time to an event"]
    table = kind.table.with_columns(day=pl.date(2020, 1, 1) + pl.duration(days=ROW))
    asked = {"survival": kind.fields["survival"] | {"horizon": 1}, "where": [{"column": "day", "min": "2020-01-03"}]}
    fit = embedded.fit(table, **kind.fields | asked)
    policies = [{"type": "static", "treat": True}, {"type": "linear_rule", "intercept": 1, "coefficients": {"x2": 0.1}}]
    text = embedded.part(embedded.evaluate(fit, policies=policies), "methods").text
    assert f"there were {len(table[2:].filter(pl.col('time') <= 1, y=1))} events" in text
    assert "“day” no earlier than 2020-01-03" in text
    assert re.findall(r"(Treating everyone|Policy 2)[^.:]*: This policy gives", text) == [
        "Treating everyone",
        "Policy 2",
    ]


def test_table_1_has_no_difference_for_a_column_that_is_constant_within_each_arm(embedded):
    fit = embedded.fit(TABLE.with_columns(dose=5.1 * pl.col("a")), **KNOWN_MODELS)
    (row,) = embedded.part(fit, "characteristics", columns=["dose"]).json()["rows"]
    assert ([arm["std_dev"] for arm in row["arms"]], row["before"]) == ([0, 0], None)


def test_the_manual_cites_every_source_that_a_paragraph_can():
    manual = " ".join((ROOT / "docs" / "methods.md").read_text().replace("*", "").split())
    assert [source.name for source in Source if source.value.reference not in manual] == []


def test_labels_must_name_columns_and_tell_them_apart(embedded):
    dataset = embedded.upload(TABLE)
    assert expect(embedded.try_fit(dataset, labels={"xx": "X"}), 422)["errors"][0]["pointer"] == "/labels/xx"
    refused(embedded.try_fit(dataset, labels={"x": "z"}), "duplicate_label")
    refused(embedded.try_fit(dataset, labels={"x": "Age", "z": "Age"}), "duplicate_label")
    refused(embedded.try_fit(dataset, labels={"x": " "}), "invalid_request")
