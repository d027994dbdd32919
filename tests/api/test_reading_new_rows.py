"""New rows are read as the study was. Trees give δ = 5 on the left and 0.2 on the right."""

import csv
import io
import json
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.support.client import codes, expect, message, refused, simulated
from tests.support.files import rds, saved, statistical, xlsx

ROWS = 120
LABELS = {
    "sex": {1: "Male", 2: "Female"},
    "kids": {1: "0", 2: "1", 3: "2", 4: "3+"},
    "dose": {1: "10", 2: "20", 3: "40"},
    "pills": {1: "2", 2: "4", 3: "8"},
    "health": {1: "Poor", 5: "Excellent"},
}
LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}, "folds": 2}


def study(**columns):
    cycled = {name: [values[row % len(values)] for row in range(ROWS)] for name, values in columns.items()}
    return simulated(ROWS).select("x", "a", "y").with_columns(**{k: pl.Series(v) for k, v in cycled.items()})


def tree(column, **test):
    return {
        "type": "incremental_tree",
        "root": {"column": column, **test, "left": {"delta": 5}, "right": {"delta": 0.2}},
    }


class Scorer:
    """Scores one column, given as inline values or as a file."""

    def __init__(self, api, content, covariates=("x",), categorical=(), **options):
        self.api = api
        self.fit = api.fit(api.upload(content, **options), covariates=covariates, categorical=categorical, **LINEAR)

    def ask(self, spec, source, **fields):
        if isinstance(source, list):
            fields["rows"] = [{"x": 0, spec["root"]["column"]: value} for value in source]
        else:
            fields["dataset_id"] = (source if isinstance(source, dict) else self.api.upload(source))["id"]
        return self.api.try_score(self.api.policy(spec)["id"], fit_id=self.fit["id"], **fields)

    def __call__(self, spec, source, **fields):
        return expect(self.ask(spec, source, **fields), 200)["odds_ratio"]


def file_of(column, values, separator=","):
    return pl.DataFrame({"x": [0] * len(values), column: values}).write_csv(separator=separator).encode()


@pytest.fixture(scope="module")
def labelled(embedded):
    table = study(sex=[1, 2], kids=[1, 2, 3, 4], dose=[1, 2, 3], pills=[1, 2, 3], health=[1, 2, 3, 4, 5, 9])
    return Scorer(embedded, statistical(table, "sav", variable_value_labels=LABELS, missing_ranges={"health": [9]}))


def test_codes_are_read_as_codes_and_labels_as_labels(labelled):
    childless = tree("kids", levels=["0"])
    for source in ([1, 2, 3, 4], ["0", "1", "2", "3+"]):
        assert labelled(childless, source) == labelled(childless, file_of("kids", source)) == [5, 0.2, 0.2, 0.2]
    alone = expect(labelled.ask(childless, [1]), 200)
    assert alone["odds_ratio"] == [5] and "code of '0'" in message(alone, "codes_assumed")
    low = tree("dose", threshold=15)
    assert (
        labelled(low, [1, 2, 3, 10, 20]) == labelled(low, file_of("dose", [1, 2, 3, 10, 20])) == [5, 0.2, 0.2, 5, 0.2]
    )
    assert labelled(tree("health", threshold=2), ["Poor", 1, "Excellent", 3]) == [5, 5, 0.2, 0.2]
    assert labelled(tree("health", threshold=2, missing="left"), file_of("health", [9, 5])) == [5, 0.2]


@pytest.mark.parametrize(
    ("spec", "source", "readings"),
    [
        (tree("kids", levels=["0"]), file_of("kids", [1, 2]), "the label '1' or the code of '0'"),
        (tree("kids", levels=["0"]), [0, 1], "the label '1' or the code of '0'"),
        (tree("pills", threshold=3), [1, 2], "the label '2' or the code of '4'"),
    ],
)
def test_a_value_that_could_be_code_or_label_is_refused_until_the_caller_says(labelled, spec, source, readings):
    detail = refused(labelled.ask(spec, source), "ambiguous_value")
    assert readings in detail and f"'{spec['root']['column']}'" in detail
    assert labelled(spec, source, labelled="codes") != labelled(spec, source, labelled="labels")


def test_a_labelled_file_scores_under_a_study_of_plain_codes_or_plain_labels(embedded):
    new = statistical(pl.DataFrame({"x": [0, 0], "sex": [1, 2], "dose": [1, 3]}), variable_value_labels=LABELS)
    of_codes = Scorer(embedded, study(sex=[1, 2], dose=[1, 2, 3]))
    of_labels = Scorer(embedded, study(sex=["Male", "Female"], dose=[10, 20, 40]))
    assert of_codes(tree("sex", levels=[1]), new) == of_codes(tree("dose", threshold=2), new) == [5, 0.2]
    assert of_labels(tree("sex", levels=["Male"]), new) == of_labels(tree("dose", threshold=15), new) == [5, 0.2]


def test_codes_work_in_specs(labelled):
    def linear(term):
        return {"type": "incremental_linear", "coefficients": {term: 1}}

    by_code = [linear("sex=1"), linear("dose=3"), tree("kids", levels=[1, 4]), linear("health=Poor")]
    by_label = [linear("sex=Male"), linear("dose=40"), tree("kids", levels=["0", "3+"]), linear("health=1")]
    found, meant = (labelled.api.evaluate(labelled.fit, policies=specs)["results"] for specs in (by_code, by_label))
    assert [result["value"] for result in found] == [result["value"] for result in meant]
    assert not any("unknown_level" in codes(result) or result["difference"]["estimate"] == 0 for result in found)
    assert labelled(tree("sex", levels=[1]), ["Male", 2]) == [5, 0.2]
    both = expect(labelled.ask(tree("kids", levels=[1]), ["1", "0"]), 200)
    assert both["odds_ratio"] == [5, 0.2] and codes(both) == {"labels_assumed"}


def test_the_studys_markers_are_missing_and_its_levels_are_not(embedded):
    table = study(cigs=[0, 10, 40, 99], region=["NA", "EU", "refused"], crp=["<4", "5", "6", "7", "9"])
    score = Scorer(embedded, table, missing=["99", "refused", "-9"], detection_limits="half")
    light = tree("cigs", threshold=30, missing="left")
    for source in (
        [99, 40, -9],
        file_of("cigs", [99.0, 40, -9]),
        ["99", "40", "refused"],
        xlsx(study(cigs=[99, 40, -9])[:3]),
    ):
        assert score(light, source) == [5, 0.2, 5]
    american = tree("region", levels=["NA"])
    assert score(american, ["NA", "EU"]) == score(american, file_of("region", ["NA", "EU"])) == [5, 0.2]
    assert score(american, file_of("region", ["NA"])) == [5]
    assert score(tree("crp", threshold=3), ["<4", 4]) == score(tree("crp", threshold=3), file_of("crp", ["<4", "4"]))
    assert score(tree("crp", threshold=3), ["<4"]) == [5]


def test_percentages_are_in_the_studys_unit(embedded):
    points = Scorer(embedded, study(hba=["4.1%", "6.2%", "9.1%", "11%"]))
    fractions = Scorer(embedded, xlsx(study(hba=[0.041, 0.062, 0.091, 0.11]), {"hba": "0.0%"}))
    bare = Scorer(embedded, study(hba=[0.041, 0.062, 0.091, 0.11]))
    sheet = xlsx(pl.DataFrame({"x": [0, 0], "hba": [0.095, 0.07]}), {"hba": "0.0%"})
    for score, threshold in ((points, 7), (fractions, 0.07), (bare, 0.07)):
        for source in (sheet, ["9.5%", "7 %"], file_of("hba", ["9,5%", "7%"], ";")):
            assert score(tree("hba", threshold=threshold), source) == [0.2, 5]
    assert "0.095 or 9.5" in refused(points.ask(tree("hba", threshold=7), [0.095]), "ambiguous_value")
    assert "9.5 or 0.095" in refused(fractions.ask(tree("hba", threshold=0.07), [9.5]), "ambiguous_value")
    assert "in $" in refused(points.ask(tree("hba", threshold=7), ["$9"]), "ambiguous_value")


def test_decimal_marks_are_the_studys_unless_the_file_shows_its_own(embedded):
    table = study(cost=["1.758", "791", "4.724"]).write_csv(separator=";", decimal_comma=True).encode()
    german, cheap = Scorer(embedded, table), tree("cost", threshold=1000)
    assert german(cheap, ["2.184", "2,184", 2.184, "2.180"]) == [0.2, 5, 5, 0.2]
    assert german(cheap, file_of("cost", ["2.184", "0.5"])) == german(cheap, xlsx(study(cost=[2.184])[:2])) == [5, 5]
    assert "2.180 or 2180" in refused(german.ask(cheap, file_of("cost", ["2.180"])), "ambiguous_value")
    assert german(cheap, embedded.upload(file_of("cost", ["2.180"]), decimal=",")) == [0.2]
    whole = Scorer(embedded, saved(study(cost=[1758, 791]), "parquet"))
    assert "2184 or 2.184" in refused(whole.ask(cheap, ["2,184"]), "ambiguous_value")


def test_dates_are_in_the_studys_order_and_thresholds_may_be_dates(embedded):
    day_first = Scorer(embedded, study(seen=["30/08/2023", "06/08/2024", "01/02/2024"]))
    early = tree("seen", threshold="2024-03-01")
    assert embedded.policy(early)["spec"]["root"]["threshold"] == (date(2024, 3, 1) - date(1970, 1, 1)).days
    for values in (["25/02/2024", "02/04/2024"], ["04/02/2024", "02/04/2024"], ["2024-03-01", "2 Mar 2024"]):
        assert day_first(early, values) == day_first(early, file_of("seen", values)) == [5, 0.2]
    assert "2024-04-02 or 2024-02-04" in refused(day_first.ask(early, ["02/25/2024", "02/04/2024"]), "ambiguous_value")
    iso = Scorer(embedded, study(seen=["2023-08-30", "2024-08-06"]))
    refused(iso.ask(early, ["02/04/2024"]), "ambiguous_value")
    refused(embedded.post("/v1/policies", json={"spec": tree("seen", threshold="2024-13-45")}), "invalid_request")


def test_markers_that_a_file_types_as_dates_or_numbers_are_still_missing(embedded):
    table = study(seen=["1990-05-05", "2010-05-05", "1900-01-01"], level=["1,5", "2,5", "999,9"])
    score = Scorer(
        embedded, table.write_csv(separator=";", decimal_comma=True).encode(), missing=["1900-01-01", "999,9"]
    )
    for spec, cell in ((tree("seen", threshold="2000-01-01"), "1900-01-01"), (tree("level", threshold=1e4), "999,9")):
        assert score(spec, [cell]) == score(spec, file_of(spec["root"]["column"], [cell], ";")) == [0.2]
    refused(score.ask(tree("seen", threshold="2000-01-01"), [45307]), "not_numeric")


def test_neighbouring_cells_never_turn_one_reading_into_another(embedded):
    table = study(cost=["1.758", "791,5"], seen=["08/30/2023", "06/08/2024"], change=[-20, -12, 5], share=[20, 80])
    score = Scorer(embedded, table.write_csv(separator=";", decimal_comma=True).encode())
    cheap, early = tree("cost", threshold=1000), tree("seen", threshold="2024-03-01")
    for source in (b"x;icd;cost\n0;250.1;2.184\n", ["2.184", "3.5"], b'[{"x":0,"cost":"2.184"},{"x":0,"cost":5}]'):
        refused(score.ask(cheap, source), "ambiguous_value")
    refused(score.ask(early, b"x,born,seen\n0,25/12/1980,02/04/2024\n"), "ambiguous_value")
    assert score(early, ["02.04.2024"]) == score(early, file_of("seen", ["02.04.2024"])) == [0.2]
    assert score(tree("change", threshold=-5), ["-12%"]) == [5]
    sheet = xlsx(pl.DataFrame({"x": [0], "nudge": [1.5]}), {"nudge": "0%"})
    assert score({"type": "incremental_column", "column": "nudge"}, sheet) == [1.5]


def test_an_identifier_keeps_its_spelling(embedded):
    table = study(
        code=["250.1", "250.10", "401.9"], ward=["1.1", "1.10", "1.2", "1.20", "2.1"] * 1, pen=["a1", "A1", "b2", "B2"]
    )
    score = Scorer(embedded, table, covariates=["x", "code"], categorical=["code"])
    spec = tree("code", levels=["250.10"])
    assert score(spec, ["250.10", "250.1"]) == score(spec, file_of("code", ["250.10", "250.1"])) == [5, 0.2]
    (result,) = embedded.evaluate(score.fit, policies=[spec], by="code")["results"]
    assert [(group["level"], group["difference"]["estimate"] != 0) for group in result["groups"]][:2] == [
        ("250.1", True),
        ("250.10", True),
    ]
    for column, count in (("ward", 5), ("pen", 4)):
        fit = embedded.fit({"id": score.fit["dataset_id"]}, covariates=["x"], clusters=column, **LINEAR)
        assert fit["result"]["clusters"] == count


def test_scores_carry_identifiers_that_no_spreadsheet_runs(embedded):
    score, spec = Scorer(embedded, study()), tree("x", threshold=0)
    names = ["007", "=1+1", "+A1", "-2+3", "@SUM(A1)", "a;=1", "-5", None, "NA"]
    dataset = embedded.upload(file_of("who", names))
    assert expect(score.ask(spec, dataset, id_column="who"), 200)["id"] == names
    request = {"fit_id": score.fit["id"], "rows": [{"x": 0, "who": name} for name in names], "id_column": "who"}
    text = embedded.post(f"/v1/policies/{embedded.policy(spec)['id']}/scores?format=csv", json=request).text
    shown = [row["id"] for row in csv.DictReader(io.StringIO(text))]
    assert shown == ["007", "'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "a;'=1", "-5", "", "NA"]
    assert expect(score.ask(spec, file_of("who", ["1.10", "1.1", "2"]), id_column="who"), 200)["id"] == [
        "1.10",
        "1.1",
        "2",
    ]
    refused(score.ask(spec, dataset, id_column="whom"), "unknown_column")


def test_rows_and_ranges_show_how_a_file_was_understood(api):
    dataset = api.upload(b"cost;seen;ok;*\n1.758,5;31.01.2024;TRUE;a\n-;01.02.2024;false;\n41,5;;true;b\n")
    assert [dataset["columns"][0][name] for name in ("minimum", "maximum", "mean")] == [41.5, 1758.5, 900]
    first = expect(api.get(f"/v1/datasets/{dataset['id']}/rows", params={"limit": 2}), 200)
    assert first["items"] == [
        {"cost": 1758.5, "seen": "2024-01-31", "ok": True, "*": "a"},
        {"cost": None, "seen": "2024-02-01", "ok": False, "*": None},
    ]
    last = api.get(f"/v1/datasets/{dataset['id']}/rows", params={"offset": first["next"]}).json()
    assert (last["items"][0]["cost"], last["next"]) == (41.5, None)
    assert api.get(f"/v1/datasets/{dataset['id']}/rows?offset=9").json() == {"items": [], "next": None}


def people(count, seed):
    random = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "cost": pl.Series(random.integers(500, 500_000, count) / 100).scatter([0], 1234.5),
            "hba": random.integers(40, 120, count) / 10,
            "cigs": pl.Series(random.integers(0, 60, count)).scatter([1], None),
            "sex": random.choice(["Male", "Female"], count),
            "zip": random.choice(["007", "010", "700"], count),
            "seen": pl.Series(
                [date(2024, 1, 1) + timedelta(int(day)) for day in random.integers(0, 365, count)]
            ).scatter([0], date(2024, 1, 31)),
        }
    )


def as_text(table, mark, day):
    def money(value):
        return f"{value:,.2f}".translate(str.maketrans(",.", ".,") if mark == "," else {})

    return table.with_columns(
        pl.col("cost").map_elements(money, pl.String),
        pl.col("hba").cast(pl.String).str.replace(".", mark, literal=True) + "%",
        pl.col("cigs").fill_null(99),
        pl.col("seen").dt.to_string(day),
    )


def coded(table):
    return table.with_columns(pl.col("sex").replace_strict({"Male": 1, "Female": 2}), pl.col("cigs").fill_null(99))


def stata(table):
    return statistical(coded(table), variable_value_labels={"sex": LABELS["sex"]})


DRESSES = {
    "plain": lambda table: saved(table, "csv"),
    "american": lambda table: saved(as_text(table, ".", "%m/%d/%Y"), "csv"),
    "german": lambda table: as_text(table, ",", "%d.%m.%Y").write_csv(separator=";").encode("utf-16"),
    "json": lambda table: json.dumps(table.to_dicts(), default=str).encode(),
    "parquet": lambda table: saved(table, "parquet"),
    "feather": lambda table: saved(table, "ipc"),
    "excel": lambda table: xlsx(table.with_columns(pl.col("hba") / 100), {"hba": "0.0%"}),
    "stata": stata,
    "spss": lambda table: statistical(coded(table), "sav", variable_value_labels={"sex": LABELS["sex"]}),
    "r": rds,
}


@pytest.mark.parametrize("dress", ["american", "german", "stata"])
def test_a_rows_score_is_the_same_alone_in_any_batch_inline_and_as_a_file_of_any_dress(embedded, dress):
    new, random = people(6, 1), np.random.default_rng(2)
    table = people(ROWS, 0).hstack(simulated(ROWS).select("a", "y"))
    score = Scorer(embedded, DRESSES[dress](table), covariates=new.columns, missing="99")
    weights = {"cost": 1e-4, "hba": 0.1, "cigs": 0.01, "sex=Female": 0.3, "zip=007": -0.2, "seen": 1e-3}
    spec = {"type": "incremental_linear", "intercept": -20, "coefficients": weights, "impute": {"cigs": -7}}
    policy = embedded.policy(spec)["id"]

    def scores(**source):
        found = embedded.score(policy, fit_id=score.fit["id"], **source)
        return np.column_stack([found["propensity"], np.log(found["odds_ratio"])])

    expected = scores(rows=json.loads(DRESSES["json"](new)))
    by_hand = new.select(
        pl.col("cost") * 1e-4 + pl.col("hba") * 0.1 + pl.col("cigs").fill_null(-7) * 0.01 - 20
        + (pl.col("sex") == "Female") * 0.3 - (pl.col("zip") == "007") * 0.2 + pl.col("seen").cast(pl.Int32) * 1e-3
    )  # fmt: skip
    assert expected[:, 1] == pytest.approx(by_hand.to_series().to_numpy())
    own = {"american": as_text(new, ".", "%m/%d/%Y"), "german": as_text(new, ",", "%d.%m.%Y"), "stata": coded(new)}
    inline = json.loads(DRESSES["json"](own[dress]))
    for batch in [[row] for row in range(6)] + [random.permutation(6)[:4].tolist()]:
        assert scores(rows=[inline[row] for row in batch]) == pytest.approx(expected[batch], abs=1e-6)
    for name, write in DRESSES.items():
        # A date such as 02/03/2024 alone is read in the study's order, which only its own dress is sure to share.
        alone = [[int(random.integers(6))]] if name != "american" else [[row] for row in range(6)] * (dress == name)
        for batch in [random.permutation(6).tolist(), *alone]:
            found = scores(dataset_id=embedded.upload(write(new[batch]))["id"])
            assert found == pytest.approx(expected[batch], abs=1e-6), (name, batch)
