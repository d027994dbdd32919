"""Frames as users have them, and markers through the client, the command and the console."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pandas as pd
import pytest

from oddshift.client import OddshiftError, OddshiftWarning, connect
from tests.support.client import KNOWN_MODELS, STUDY, simulated
from tests.support.console import Console

pytestmark = pytest.mark.filterwarnings("ignore::oddshift.client.OddshiftWarning")
FRAME = pd.DataFrame(simulated(300).to_dict(as_series=False))
LINEAR = {"propensity_model": {"type": "linear"}, "outcome_model": {"type": "linear"}}


@pytest.fixture(scope="module")
def client(sqlite_server):
    with connect(sqlite_server.url) as client:
        yield client


@pytest.fixture
def stored(client, embedded):
    def column(values):
        dataset = client.upload(pd.DataFrame({"v": values}))
        return [row["v"] for row in embedded.get(f"/v1/datasets/{dataset.id}/rows").json()["items"]]

    return column


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([Decimal(1) / 3, Decimal("25000000000"), None], [1 / 3, 25e9, None]),
        ([Decimal("1E+40"), Decimal("1E-40"), 2, 0.5], [1e40, 1e-40, 2, 0.5]),
        ([Decimal(2**53 + 1), Decimal("NaN"), 1], [2**53 + 1, None, 1]),
        ([1, 2**200], ["1", str(2**200)]),
        ([[1], "a"], ["[1]", "a"]),
        (
            [datetime(2024, 1, 1, 9, tzinfo=timezone(timedelta(hours=5.5))), datetime(2024, 1, 1, 9, tzinfo=UTC)],
            ["2024-01-01T03:30:00.000000", "2024-01-01T09:00:00.000000"],
        ),
    ],
)
def test_a_column_of_objects_keeps_every_value(stored, cells, expected):
    assert stored(pd.Series(cells, dtype=object)) == expected


def test_a_column_of_mixed_lists_is_left_out(client):
    with pytest.warns(OddshiftWarning, match="columns_skipped"):
        dataset = client.upload(pd.DataFrame({"id": [1, 2, 3], "tags": [[1, "a"], [2.5, [3]], None]}))
    assert [column.name for column in dataset.columns] == ["id"]


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [("M", ["2020-11", "2020-12"]), ("Q", ["2020Q4", "2021Q1"]), ("W", ["2020-10-26", "2020-11-02"])],
)
def test_periods(stored, frequency, expected):
    assert stored(pd.period_range("2020-11-01", periods=2, freq=frequency)) == expected


@pytest.mark.parametrize("order", [["before", "during", "after"], [10, 2, 1]])
def test_an_ordered_categorical_shows_its_order(client, stored, order):
    values = pd.Categorical([order[2], None, order[0], order[1]], order, ordered=True)
    (column,) = client.upload(pd.DataFrame({"v": values})).columns
    assert (column.ordered, column.levels) == (True, list(map(str, order)))
    assert stored(values) == [str(order[2]), None, str(order[0]), str(order[1])]


@pytest.mark.parametrize("names", [range(4), pd.MultiIndex.from_product([["u", "v"], [1, 2]])], ids=["int", "tuple"])
def test_columns_named_by_numbers_or_tuples(client, names):
    plain = FRAME[["x", "g", "a", "y"]]
    frame, (x, _, a, y) = plain.set_axis(names, axis=1), names
    fit = client.upload(frame).fit(treatment=a, outcome=y, covariates=frame.columns[:2], **LINEAR)
    same = client.upload(plain).fit(treatment="a", outcome="y", covariates=["x", "g"], **LINEAR)
    value = fit.evaluate([2], by=frame.columns[1]).results[0].value
    assert value.estimate == pytest.approx(same.evaluate([2]).results[0].value.estimate, abs=value.std_error / 2)
    learned = fit.learn("tree", features=[x], max_depth=1)
    assert learned.score(frame, id_column=y).probability == learned.score(frame.to_dict("records")).probability


def test_a_frame_as_the_population_and_an_optimization_as_a_policy(client):
    fit = client.upload(FRAME).fit(**STUDY, **KNOWN_MODELS)
    learned = fit.learn("tree", max_depth=1)
    direct, by_id = (fit.evaluate(policies=[policy], baseline=policy) for policy in (learned, learned.policy_id))
    assert direct.results[0].value == by_id.results[0].value
    target = FRAME[FRAME.x > -0.5]
    direct, uploaded = (fit.evaluate([2], population=rows) for rows in (target, client.upload(target)))
    assert direct.results[0].value == uploaded.results[0].value
    newest = next(client.list("datasets")).id
    with pytest.raises(OddshiftError, match="no column"):
        fit.evaluate([2], population=target[["y"]])
    assert next(client.list("datasets")).id == newest


def test_a_frame_to_score_may_hold_the_studys_markers(client):
    frame = FRAME.astype({"x": object, "y": object})
    frame.loc[:1, ["x", "y"]] = "refused"
    dataset = client.upload(frame, column_missing={"x": "refused", "y": ["refused", 99]})
    assert dataset.columns[0].markers == {"refused": 2}
    fit, policy = dataset.fit(**STUDY, **LINEAR), client.policy({"type": "incremental", "delta": 2})
    people = frame[["x", "z", "g"]]
    blank = people.replace("refused", None)
    assert policy.score(people, fit).probability == policy.score(blank, fit).probability


def test_markers_in_the_command(sqlite_server, tmp_path):
    FRAME.assign(x=FRAME.x.mask(FRAME.index < 3, 99), z=FRAME.z.mask(FRAME.index < 2, -9)).to_csv(
        tmp_path / "t.csv", index=False
    )
    options = "t.csv --treatment a --outcome y --covariates x,z --column-missing x=99 --also-missing -9 --json out.json"
    command = [sys.executable, "-m", "oddshift", "analyze", *options.split(), "--url", sqlite_server.url]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    columns = json.loads((tmp_path / "out.json").read_text())["dataset"]["columns"]
    assert [column["markers"] for column in columns[:3]] == [{"99": 3}, {"-9": 2}, None]


def test_markers_in_the_console(sqlite_server, browser):
    console = Console(browser, sqlite_server.url)
    console.page.goto(f"{sqlite_server.url}/app")
    console.page.get_by_text("How to read it").click()
    console.field("Marks for one column").fill("pain=99")
    (beside := console.field("More marks of a missing value")).fill("-99,9")
    console.drop("id;pain;dose\n98;99;1,5\n99;99;-99,9\n100;4;2,5\n")
    console.press("Upload")
    assert "one number or two" in console.error_beside(beside)
    console.look("markers-form")
    beside.fill("-99,9;")
    console.press("Upload")
    console.sees("2 as “99”")
    console.sees("1 as “-99,9”")
    console.look("markers-counted")
    console.page.context.close()


def test_floats_among_text_with_decimal_commas_stay_themselves(client):
    (column,) = client.upload(pd.DataFrame({"v": [12.102, "11,745", -0.001, 3]}), decimal=",").columns
    assert (column.minimum, column.maximum) == (-0.001, 12.102)


def test_a_marker_is_found_among_codes_that_are_floats_and_no_markers_can_be_asked_for(client):
    codes = pd.DataFrame({"k": pd.Series([1, 2, 99, None]).astype("category")})
    assert client.upload(codes, also_missing=[99]).columns[0].markers["99"] == 1
    assert client.upload(pd.DataFrame({"c": ["NA", "EU"]}), missing=[]).columns[0].levels == ["EU", "NA"]


def test_a_constraint_may_name_a_column_by_its_tuple(client):
    dataset = client.upload(FRAME.rename(columns={"g": ("group", 1)}))
    fit = dataset.fit(treatment="a", outcome="y", covariates=["x", ("group", 1)], **LINEAR)
    learned = fit.learn(constraints=[{"type": "demographic_parity", "column": ("group", 1), "max": 0.1}], holdout=False)
    assert len(learned.result.constraints[0].groups) == 2
