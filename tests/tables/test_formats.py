import io
import json
from dataclasses import asdict
from datetime import date, datetime, time
from decimal import Decimal

import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal

from oddshift.tables import json_stream, records, statistical

TABLE = pl.DataFrame(
    {
        "id": [1, 2, 3],
        "dose": [1.234567890123, 1e-12, None],
        "zip": ["02134", "90210", "10001"],
        "city": ["Zürich", None, "None"],
        "insured": [True, False, None],
        "seen": [date(2024, 1, 31), None, date(1999, 2, 1)],
    }
)


def written(table, method):
    buffer = io.BytesIO()
    getattr(table, f"write_{method}")(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("method", ["csv", "json", "ndjson", "parquet", "excel"])
def test_every_format_gives_the_same_table(read, method):
    stored = read(written(TABLE, method))
    assert_frame_equal(stored.table, TABLE, check_exact=True)
    assert json.loads(json.dumps(asdict(stored.summary)))["rows"] == 3


def test_parquet_types_are_narrowed(read):
    table = pl.DataFrame(
        {
            "whole": [1.0, float("nan")],
            "huge": pl.Series([2**64 - 1, 1], dtype=pl.UInt64),
            "price": [Decimal("1.250"), Decimal("2.500")],
            "arm": pl.Series(["a", "b"], dtype=pl.Categorical),
            "at": pl.Series([datetime(2024, 1, 1, 12)] * 2).dt.replace_time_zone("Europe/Paris"),
            "clock": [time(9, 5), None],
            "tags": [[1], [2]],
        }
    )
    stored = read(written(table, "parquet"))
    assert stored.table.row(0) == (1, str(2**64 - 1), 1.25, "a", datetime(2024, 1, 1, 11), "09:05:00")
    assert stored["whole"] == [1, None]
    assert "'tags'" in stored.warnings["columns_skipped"]


@pytest.mark.parametrize(
    "content",
    [
        '// export\n[{"a": 1, "b": "x"}, {"b": "y", "a": "2"},]',
        '```json\n{"a": 1, "b": "x"}\n\n{"a": 2.0, "b": " y"}\n```',
        '{"count": 2, "data": [{"a": 1, "b": "x"}, {"a": 2, "b": "y"}]}',
        '{"a": [1, 2], "b": ["x", "y"]}',
        '{"a": {"0": 1, "1": 2}, "b": {"0": "x", "1": "y"}}',
    ],
)
@pytest.mark.parametrize("block", [3, 2**20])
def test_json_layouts(read, monkeypatch, content, block):
    monkeypatch.setattr(json_stream, "_BLOCK", block)
    assert read(content).table.to_dict(as_series=False) == {"a": [1, 2], "b": ["x", "y"]}


def test_json_keys_may_nest_and_come_late(read, monkeypatch):
    monkeypatch.setattr(records, "_BATCH_CELLS", 1)
    stored = read('{"a": 1}\n{"a": 2, "home": {"town": "Rome"}}\n')
    assert stored.table.to_dict(as_series=False) == {"a": [1, 2], "home.town": [None, "Rome"]}


@pytest.mark.parametrize(
    ("content", "code", "named"),
    [
        ('[{"a": 1}, {"a": 2}', "invalid_json", "cut short"),
        ('{"a": 1}\n{"a": 2,}\n', "invalid_json", "line 2"),
        ('[{"a": 1, "a": 2}]', "invalid_json", "same key twice"),
        ("[[1, 2], [3, 4]]", "json_not_records", "Record 1"),
        ("[]", "no_rows", "no data rows"),
    ],
)
def test_json_refusals(refusal, content, code, named):
    error = refusal(content)
    assert error.code == code
    assert named in error.detail


def test_sheets(read, refusal, workbook):
    content = workbook(About=[["Read me"], ["first"]], One=[[], ["a", "b"], [1, 2]], Two=[["c", "d"], [3, 4]])
    stored = read(content)
    assert (stored.summary.reading.sheet, stored.summary.reading.header_row) == ("One", 2)
    assert "'Two'" in stored.warnings["other_sheets"]
    assert read(content, sheet="Two")["c"] == read(content, sheet="3")["c"] == [3]
    assert "'One', 'Two'" in refusal(content, sheet="Three").detail


def test_units_and_totals_in_a_sheet(read, workbook):
    stored = read(workbook(S=[["id", "a", "b"], [None, "-", "-"], [1, 2, 3], [2, 4, 5], ["Total", 6, 8]]))
    assert stored.table.rows() == [(1, 2, 3), (2, 4, 5)]


def test_thousands_points_in_text_cells_are_not_read_as_fractions(read, refusal, workbook):
    content = workbook(S=[["income", "visits"], ["1.234,5", "3.286"], ["7,25", "1.090"]])
    assert refusal(content).code == "ambiguous_number"
    assert read(content, decimal=",").table.rows() == [(1234.5, 3286), (7.25, 1090)]


def test_value_labels(read, tmp_path, monkeypatch):
    monkeypatch.setattr(statistical, "_SLICE_CELLS", 6)
    table = pl.DataFrame({"arm": [1.0, 2.0, 1.0], "age": [50.0, 99.0, 61.0], "sex": [1.0, 2.0, None]})
    labels = {"arm": {1: "drug", 2: "N/A"}, "age": {99: "refused"}, "sex": {1: "0", 2: "1"}}
    pyreadstat.write_sav(table, tmp_path / "a.sav", variable_value_labels=labels)
    stored = read(tmp_path / "a.sav")
    assert stored.table.rows() == [("drug", 50, 0), ("N/A", 99, 1), ("drug", 61, None)]
    assert stored.column("arm").codes == {"drug": 1, "N/A": 2}
    assert "99 = 'refused'" in stored.warnings["partly_labelled"]
    assert read(tmp_path / "a.sav", missing=("99", "N/A")).table.row(1) == (None, None, 1)
