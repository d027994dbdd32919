import gzip
import io

import polars as pl
import pytest

from oddshift.tables import TableLimits

TABLE = pl.DataFrame({"a": range(20), "b": range(20), "c": range(20)})


def written(table, method):
    buffer = io.BytesIO()
    getattr(table, f"write_{method}")(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("method", ["csv", "json", "ndjson", "parquet", "excel"])
def test_rows_and_columns(read, refusal, method):
    content = written(TABLE, method)
    assert read(content, TableLimits(max_rows=20, max_columns=3)).summary.rows == 20
    for limits, code in [(TableLimits(max_rows=19), "too_many_rows"), (TableLimits(max_columns=2), "too_many_columns")]:
        error = refusal(content, limits)
        assert (error.status, error.code) == (413, code)


def test_unpacked_bytes(refusal):
    error = refusal(gzip.compress(b"a,b\n" + b"1,2\n" * 10_000), TableLimits(max_unpacked_bytes=9_999))
    assert (error.status, error.code) == (413, "unpacked_too_large")
    assert "9,999" in error.detail


def test_a_gzip_bomb_stops_long_before_the_byte_limit(refusal):
    error = refusal(gzip.compress(b"0" * 2**22) * 32)
    assert (error.code, "500 times" in error.detail) == ("unpacked_too_large", True)


@pytest.mark.parametrize("values", [["x" * 10**6], ["x" * 1000] * 1000, [0] * 10**5], ids=["long", "repeated", "runs"])
def test_parquet_bombs(refusal, values):
    content = written(pl.DataFrame({"a": values}), "parquet")
    assert len(content) < 10**5
    assert refusal(content, TableLimits(max_unpacked_bytes=10**5)).code == "unpacked_too_large"


def test_workbook_bombs(refusal, workbook):
    assert refusal(workbook(S={"A1": "a", "XFD1048576": 1})).code == "workbook_too_large"
    assert refusal(workbook(S=[["a"], [1]]), TableLimits(max_workbook_bytes=1000)).code == "workbook_too_large"


@pytest.mark.parametrize("start", ["", "a,b\n" + "1,2\n" * 500, '[{"a": "'], ids=["header", "row", "json"])
def test_an_endless_line(refusal, start):
    error = refusal(start + "x" * 3_000_000, TableLimits(max_record_bytes=1000))
    assert (error.status, error.code) == (413, "record_too_large")


@pytest.mark.parametrize("depth", [17, 100_000])
@pytest.mark.parametrize("brackets", [('{"a":', "}"), ("[", "]")])
def test_deep_json(refusal, depth, brackets):
    assert refusal('[{"a":' + brackets[0] * depth + "1" + brackets[1] * depth + "}]").code == "json_too_deep"
