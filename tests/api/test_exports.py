"""The server, a bundle, an imported bundle and SQL give the same scores and the same draws."""

import hashlib
import warnings
from datetime import date, datetime

import duckdb
import numpy as np
import polars as pl
import psycopg
import pytest
import sqlglot
from sqlglot import exp

from oddshift import load_policy
from tests.support.client import codes, expect, refused, simulated
from tests.support.kinds import ROW
from tests.support.panels import LINEAR

NAME, LEVEL, ARM = "o\"dd'; DROP TABLE people; -- %s \\ `é", 'it\'s \\ "100%" --', "b'; --"
DAY = pl.lit(date(2024, 1, 1)) + pl.duration(days=ROW * 7 % 300)
LEVELS = ["north", "South", LEVEL, "Ünï"]


def people(rows, seed):
    random = np.random.default_rng(seed)
    table = simulated(rows, seed).with_columns(
        pl.Series(NAME, random.normal(size=rows).round(1)).set(pl.Series(random.random(rows) < 0.1), None),
        id=pl.format("{}é'{}", ROW, pl.col("g")),
        region=pl.Series(random.choice(LEVELS, rows)).set(pl.Series(random.random(rows) < 0.1), None),
        code=ROW % 4,
        day=DAY,
        moment=DAY.cast(pl.Datetime("us")) + pl.duration(hours=ROW % 24),
        flag=ROW % 3 == 0,
        pain=pl.when(ROW % 11 == 0).then(99).otherwise(ROW % 7),
        delta=pl.when(ROW % 5 > 0).then(pl.col("z").exp()),
        three=pl.Series(random.choice(["a", ARM, "c"], rows)),
    )
    return table.with_columns(q0=0.5 * (1 - pl.col("p")), q1=0.5 * pl.col("p"), q2=0.5, logged=0.5)


STUDY = people(900, 0)
NEW = people(300, 1).with_columns(
    region=pl.when(ROW % 10 == 1)
    .then(pl.Series(["unseen", " NORTH ", "NA", ""] * 75).shuffle(seed=0))
    .otherwise("region"),
    x=pl.when(ROW % 50 == 0).then(float("nan")).otherwise("x"),
)
COLUMNS = {"covariates": ["x", "g", NAME, "region", "code", "day"], "categorical": ["code"], "folds": 2}
THREE = {"treatment": "three", "arms": ["a", ARM, "c"]}
TREES = {"type": "xgboost", "n_estimators": 8, "early_stopping": False}
FITS = {
    "auto": {},
    "boosting": {"propensity_model": TREES},
    "forest": {"propensity_model": {"type": "forest", "n_estimators": 5, "min_leaf_rows": 3}},
    "no covariates": {"covariates": [], "categorical": []},
    "known": {"propensity_model": {"type": "known", "probability": 0.3}},
    "column": {"propensity_model": {"type": "column", "column": "p"}},
    "logged": {"propensity_model": {"type": "logged", "column": "logged"}},
    "survival": {"outcome": "flag", "survival": {"time": "p", "horizon": 0.5}}
    | {"propensity_model": {"type": "linear"}},
    "three, auto": THREE,
    "three, boosting": THREE | {"propensity_model": TREES},
    "three, known": THREE | {"propensity_model": {"type": "known", "probabilities": {"a": 0.5, ARM: 0.3, "c": 0.2}}},
    "three, columns": THREE
    | {"propensity_model": {"type": "arm_columns", "columns": {"a": "q0", ARM: "q1", "c": "q2"}}},
}
NEEDS_A_COLUMN = {"auto", "boosting", "forest", "logged", "survival", "three, auto", "three, boosting"}


def tree(*leaves):
    """It has values on every threshold, and blanks on either side."""
    leaf = iter(leaves * 8).__next__
    by_date = {"column": "day", "threshold": "2024-03-04", "left": leaf(), "right": leaf()}
    by_code = {"column": "code", "levels": [1, "3"], "left": by_date, "right": leaf()}
    by_hour = {"column": "moment", "threshold": "2024-01-22T03:00:00", "left": leaf(), "right": leaf()}
    by_pain = {"column": "pain", "threshold": 3, "missing": "left", "left": by_hour, "right": leaf()}
    by_level = {"column": "region", "levels": ["north", LEVEL], "missing": "left", "left": by_pain, "right": leaf()}
    return {"column": NAME, "threshold": 0.3, "left": by_level, "right": by_code}


SUM = {
    "intercept": -200.3,
    "coefficients": {
        "x": 1.5,
        NAME: -0.7,
        f"region={LEVEL}": 2,
        "region=ünï": -1,
        "day": 0.01,
        "flag": 1,
        "code=2": 0.4,
    },
    "impute": {NAME: 0.1},
}
BY_TREE = {"type": "incremental_tree", "root": tree({"delta": 0.1}, {"delta": 3}, {"delta": 40})}
BY_SUM = {"type": "incremental_linear", **SUM, "max_odds_ratio": 10}
FOR_ANY = [
    {"type": "incremental", "delta": 2.5},
    BY_SUM,
    BY_TREE,
    {"type": "incremental_column", "column": "delta"},
    {"type": "static", "treat": False},
    {"type": "uniform_arms"},
]
FOR_TWO = [
    {"type": "static", "treat": True},
    {"type": "linear_rule", **SUM},
    {"type": "linear_rule", "intercept": -0.3, "coefficients": {NAME: 1}},
    {"type": "probability_column", "column": "p"},
    {"type": "rule_tree", "root": tree({"treat": True}, {"treat": False})},
]
FOR_THREE = [
    {"type": "incremental_arms", "arms": {ARM: BY_TREE, "c": BY_SUM}},
    {"type": "static_arm", "arm": ARM},
    {"type": "arm_column", "column": "three"},
    {"type": "probability_columns", "columns": {ARM: "q1", "c": "q2"}},
    {"type": "rule_tree", "root": tree({"arm": "a"}, {"arm": ARM}, {"arm": "c"})},
]
DRAW = {"id_column": "id", "seed": 11, "holdout": 0.25}


def as_parquet(table, folder):
    table.write_parquet(path := folder / "rows.parquet")
    return path


@pytest.fixture(scope="module")
def uploaded(embedded, tmp_path_factory):
    study = embedded.upload(as_parquet(STUDY, tmp_path_factory.mktemp("study")), column_missing="pain=99")
    return study, embedded.upload(as_parquet(NEW, tmp_path_factory.mktemp("new")))


@pytest.fixture(scope="module")
def database(postgres):
    with psycopg.connect(postgres.new_database().replace("+psycopg", ""), autocommit=True) as connection:
        yield connection


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def by_column(cursor):
    return dict(zip((column[0] for column in cursor.description), zip(*cursor.fetchall(), strict=True), strict=True))


def on_postgres(connection, table, query):
    kinds = {pl.Float64: "float8", pl.Int64: "bigint", pl.String: "text", pl.Boolean: "boolean", pl.Date: "date"}
    columns = ", ".join(f"{quoted(name)} {kinds.get(kind, 'timestamp')}" for name, kind in table.schema.items())
    connection.execute(f"DROP TABLE IF EXISTS people; CREATE TABLE people ({columns})")
    with connection.cursor().copy("COPY people FROM STDIN") as copy:
        for row in table.iter_rows():
            copy.write_row(row)
    return by_column(connection.execute(query))


def on_duckdb(table, query):
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.register("people", table.to_arrow())
        return by_column(connection.execute(query))


def assert_same(found, scores):
    """`found` has the columns of a query."""
    assert list(found["probability"]) == pytest.approx(scores["probability"], abs=1e-9)
    if scores["odds_ratio"][0] is not None:
        assert list(found["odds_ratio"]) == pytest.approx(scores["odds_ratio"], rel=1e-9)
    for arm, chances in scores.get("probabilities", {}).items():
        assert list(found[f"probability_{arm}"]) == pytest.approx(chances, abs=1e-9)
    for name in {"treat", "arm", "held_out"} & set(scores):
        assert list(found[name]) == scores[name]


def offline(policy, rows, **fields):
    with warnings.catch_warnings(action="ignore"):
        return policy.score(rows, **fields).to_dict()


def without_warnings(scores):
    return scores | {"warnings": None}


@pytest.mark.parametrize("kind", FITS)
def test_every_door_gives_the_same_scores_and_draws(embedded, uploaded, database, tmp_path, kind):
    study, new = uploaded
    fit = embedded.fit(study, **COLUMNS | {"outcome_model": {"type": "linear"}} | FITS[kind])
    specs = FOR_ANY + (FOR_THREE if "three" in kind else FOR_TWO)
    # How a policy reads its columns does not depend on the fit, so the other fits take a few.
    for spec in specs if kind in ("known", "three, auto") else [specs[1], specs[6], specs[-1]]:
        policy_id, asked = embedded.policy(spec)["id"], DRAW | {"draw": "by_id"}
        scores = embedded.score(policy_id, dataset_id=new["id"], fit_id=fit["id"], **asked)
        (bundle := tmp_path / "policy.oddshift").write_bytes(embedded.export(policy_id, fit_id=fit["id"]))
        imported = expect(embedded.try_import(bundle.read_bytes()), 201)["id"]
        assert embedded.score(imported, dataset_id=new["id"], **asked) == scores
        assert without_warnings(offline(load_policy(bundle), NEW, **asked)) == without_warnings(scores)

        options, table = DRAW | {"format": "sql"}, NEW
        if kind in NEEDS_A_COLUMN:
            options["propensity_column"] = "before"
            by_arm = {f"before_{arm}": chances for arm, chances in scores.get("propensities", {}).items()}
            table = NEW.hstack(pl.DataFrame(by_arm | {"before": scores["propensity"]}))
        queries = {
            dialect: embedded.export(imported, dialect=dialect, **options).decode()
            for dialect in ("postgresql", "duckdb", "bigquery", "snowflake")
        }
        assert_same(on_postgres(database, table, queries["postgresql"]), scores)
        assert_same(on_duckdb(table, queries["duckdb"]), scores)
        for dialect in ("bigquery", "snowflake"):
            (parsed,) = sqlglot.parse(queries[dialect], dialect)
            assert {column.name for column in parsed.find_all(exp.Column)} <= set(table.columns)


@pytest.fixture(scope="module")
def learned(embedded, uploaded):
    fit = embedded.fit(uploaded[0], **COLUMNS)
    return embedded.optimize(fit, holdout=False, policy_class={"type": "incremental_linear"})["result"]["policy_id"]


def uniform(text):
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big") / 2**64


def test_a_persons_decision_follows_from_their_id_alone(embedded, uploaded, learned, tmp_path):
    asked = DRAW | {"draw": "by_id"}
    scores = embedded.score(learned, dataset_id=uploaded[1]["id"], **asked)
    assert scores["held_out"] == [uniform(f"11:holdout:{name}") < 0.25 for name in NEW["id"]]
    drawn = [uniform(f"11:{name}") < chance for name, chance in zip(NEW["id"], scores["probability"], strict=True)]
    assert scores["treat"] == [None if held else own for held, own in zip(scores["held_out"], drawn, strict=True)]

    (bundle := tmp_path / "policy.oddshift").write_bytes(embedded.export(learned))
    for place in (3, 11, 50):
        row = NEW.fill_nan(None).row(place, named=True)
        sent = {name: value.isoformat() if isinstance(value, date | datetime) else value for name, value in row.items()}
        alone = embedded.score(learned, rows=[sent], **asked)
        assert alone["treat"] == [scores["treat"][place]]
        assert alone["probability"] == pytest.approx([scores["probability"][place]], abs=1e-9)
        assert without_warnings(offline(load_policy(bundle), [row], **asked)) == without_warnings(alone)


def test_a_draw_that_could_not_be_found_again_is_refused(embedded, learned):
    row = {"x": 1, "g": "F", NAME: 0, "region": "north", "code": 1, "day": "2024-01-01", "id": None}
    refused(embedded.try_score(learned, rows=[row], draw="by_id", **DRAW), "missing_id")
    refused(embedded.try_score(learned, rows=[row], draw="by_id", seed=1), "invalid_request")
    refused(embedded.try_score(learned, rows=[row], **DRAW), "invalid_request")


def test_sql_says_what_it_cannot_do(embedded, learned):
    assert "format=bundle" in refused(embedded.try_export(learned, format="sql"), "needs_propensity_column")
    refused(embedded.try_export(learned, format="sql", propensity_column="p", seed=1), "invalid_request")
    refused(embedded.try_export(learned, format="bundle", table="people"), "invalid_request")
    refused(embedded.try_export(embedded.policy(FOR_ANY[0])["id"]), "fit_required")
    query = embedded.export(learned, format="sql", propensity_column="p", table='crm.x"; --').decode()
    assert query.endswith('FROM "crm"."x""; --"\n')


def test_a_policy_that_is_kept_open_goes_with_its_row(api):
    fit, row = api.fit(simulated(200), **LINEAR), {"x": 0, "z": 0, "g": "F"}
    written = api.policy(FOR_ANY[0])["id"]
    imported = expect(api.try_import(api.export(written, fit_id=fit["id"]), name="Copy"), 201)
    assert (imported["name"], imported["imported"], imported["fit_id"]) == ("Copy", True, None)
    scores = api.score(written, rows=[row], fit_id=fit["id"])
    assert api.delete(f"/v1/fits/{fit['id']}").status_code == 204
    refused(api.try_score(written, rows=[row], fit_id=fit["id"]), "not_found", 404)
    assert api.score(imported["id"], rows=[row]) == scores
    assert api.delete(f"/v1/policies/{imported['id']}").status_code == 204
    refused(api.try_score(imported["id"], rows=[row]), "not_found", 404)


def test_spaces_around_an_id_and_impossible_propensities(embedded, learned):
    table = NEW.head(60).with_columns(p=pl.when(ROW == 0).then(35).otherwise("p"))
    query = embedded.export(learned, format="sql", dialect="duckdb", propensity_column="p", **DRAW).decode()
    plain, padded = (on_duckdb(rows, query) for rows in (table, table.with_columns(id=pl.format(" {} \t", "id"))))
    assert padded["treat"] == plain["treat"] and padded["held_out"] == plain["held_out"]
    assert (plain["probability"][0], plain["treat"][0]) == (None, None)

    row = {"x": 1, "g": "F", NAME: 0, "region": "north", "code": 1, "day": "2024-01-01"}
    scores = embedded.score(learned, rows=[row | {"id": f"{name}  "} for name in table["id"]], draw="by_id", **DRAW)
    assert (scores["id"], scores["held_out"]) == (table["id"].to_list(), list(plain["held_out"]))


def test_scores_warn_of_decimal_ids_and_of_a_column_gone_blank(embedded, learned):
    row = {"x": None, "g": "F", NAME: 0, "region": "north", "code": 1, "day": "2024-01-01"}
    scores = embedded.score(learned, rows=[row | {"id": f"{n}.0"} for n in range(60)], draw="by_id", **DRAW)
    assert codes(scores) == {"ids_as_decimals", "often_blank"}


def test_a_query_can_keep_clear_of_the_tables_own_columns(api):
    table = simulated(200).rename({"a": "treat"}).with_columns(id=ROW)
    fit, policy_id = api.fit(table, treatment="treat", **LINEAR), api.policy(FOR_TWO[0])["id"]
    options = {"format": "sql", "dialect": "duckdb", "fit_id": fit["id"], "id_column": "id", "seed": 1}
    assert api.try_export(policy_id, **options).headers["Oddshift-Warnings"] == "column_name_taken"
    response = api.try_export(policy_id, prefix="new_", **options)
    assert "Oddshift-Warnings" not in response.headers and all(on_duckdb(table, response.text)["new_treat"])


def test_a_policy_is_not_turned_round_by_a_fit_with_the_other_reference(api):
    dataset = api.upload(simulated(400))
    fit, swapped = (api.fit(dataset, treated_level=level, **LINEAR) for level in (1, 0))
    policy_id = api.optimize(fit, holdout=False, policy_class={"type": "rule_tree"})["result"]["policy_id"]
    imported = expect(api.try_import(api.export(policy_id)), 201)["id"]
    for each in (policy_id, imported):
        refused(api.try_evaluate(swapped, policies=[each]), "arms_swapped")
        refused(api.try_score(each, dataset_id=dataset["id"], fit_id=swapped["id"]), "arms_swapped")
    (own,) = api.evaluate(fit, policies=[policy_id])["results"]
    (scored,) = api.evaluate(swapped, policies=[{"type": "as_scored", "policy_id": policy_id}])["results"]
    assert scored["value"]["estimate"] == pytest.approx(own["value"]["estimate"], abs=0.02)

    again = api.optimize(fit, baseline=policy_id, policy_class={"type": "rule_tree"})["result"]
    assert "learned_on_this_data" in codes(again)
