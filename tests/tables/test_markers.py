"""Markers of missing values: beside the usual ones, for one column, and counted."""

from datetime import date

import polars as pl
import pytest

from tests.support.files import rds, saved, statistical, xlsx

TABLE = pl.DataFrame(
    {
        "id": [98, 99, 100, 101],
        "pain": [3.0, 99.0, 99.0, 7.5],
        "town": ["Rome", "refused", "NA", "Oslo"],
        "seen": [date(2024, 1, 2), date(1900, 1, 1), date(2024, 3, 4), date(2024, 5, 6)],
    }
)
WRITERS = {
    **{name: lambda table, name=name: saved(table, name) for name in ("csv", "ndjson", "parquet", "ipc")},
    "xlsx": lambda table: xlsx(table.with_columns(pl.col("seen").cast(pl.String))),
    "stata": statistical,
    "spss": lambda table: statistical(table, "sav"),
    "rds": rds,
}


def counts(stored):
    return {column.name: column.markers for column in stored.summary.columns if column.markers}


@pytest.mark.parametrize("name", WRITERS)
def test_markers_hold_by_column_and_beside_the_usual_ones(read, name):
    stored = read(WRITERS[name](TABLE), also_missing=("refused",), column_missing=("pain=99", "seen=1900-01-01"))
    assert (stored["id"], stored["pain"]) == ([98, 99, 100, 101], [3, None, None, 7.5])
    assert (stored["town"], stored["seen"][1]) == (["Rome", None, None, "Oslo"], None)
    assert counts(stored) == {"pain": {"99": 2}, "town": {"NA": 1, "refused": 1}, "seen": {"1900-01-01": 1}}
    assert set(stored.warnings) == {"labels_read_as_missing"}
    assert "refused" not in stored.warnings["labels_read_as_missing"]


@pytest.mark.parametrize("name", WRITERS)
def test_a_marker_that_took_nothing_or_real_values_is_named(read, name):
    stored = read(WRITERS[name](TABLE), also_missing=("99", "-1"), column_missing=("id=refused",))
    assert "no '-1' in any column, 'refused' in 'id'" in stored.warnings["marker_unused"]
    assert "'99' took 1 from 'id'" in stored.warnings["marker_among_values"]
    assert "'pain'" not in stored.warnings["marker_among_values"]


def test_replacing_the_usual_markers_says_when_numbers_became_a_category(read):
    content = "a,pain\n" + "0,1\n1,99\nNA,2\n" * 4
    assert "`also_missing`" in read(content, missing=("99",)).warnings["marker_kept_as_level"]
    assert read(content, also_missing=("99",))["a"] == [0, 1, None] * 4


@pytest.mark.parametrize(
    ("marker", "written", "usual"),
    [("-99,9", "-99,9", "1,5"), ("-99,9", "-99,90", "1,5"), ("99", "99.0", "1.5"), ("1e30", "1E+30", "1.5")],
)
@pytest.mark.parametrize("row", [0, 300])
def test_a_numeric_marker_is_counted_once_wherever_it_first_comes(read, marker, written, usual, row):
    cells = [usual] * 400
    cells[row] = cells[-1] = written
    stored = read("id;x\n" + "".join(f"a;{cell}\n" for cell in cells), also_missing=(marker,))
    assert (counts(stored), stored.column("x").missing, stored.column("x").mean) == ({"x": {marker: 2}}, 2, 1.5)


def test_labelled_columns(read):
    table = pl.DataFrame({"arm": [1.0, 2.0, 9.0, 3.0], "age": [50.0, 99.0, 98.0, 61.0]})
    labels = {"arm": {1: "drug", 2: "N/A", 3: "unsure", 9: "refused"}, "age": {99: "refused", 98: "unsure"}}
    content = statistical(table, "sav", variable_value_labels=labels)
    stored = read(content, column_missing=("arm=9", "arm=unsure", "age=99"))
    assert stored.table.rows() == [("drug", 50), ("N/A", None), (None, 98), (None, 61)]
    assert counts(stored) == {"arm": {"9": 1, "unsure": 1}, "age": {"99": 1}}


def test_a_name_may_hold_an_equals_sign_and_must_be_a_column(read, refusal):
    assert read("a=b,c\n1,1\n2,2\n", column_missing=("a=b=1",)).table.rows() == [(None, 1), (2, 2)]
    assert "'a', 'b'" in refusal("a,b\n1,2\n", column_missing=("pian=9",)).detail
    assert "pain=99" in refusal("a,b\n1,2\n", column_missing=("99",)).detail
