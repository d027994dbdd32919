"""Parquet, Arrow and R files with columns of rarer types: zones, decimals, views, periods and ordered categories."""

import io
import struct
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.files import r_file, r_frame, r_pairs, r_vector, saved

VISITS = ["screening", "baseline", "week 2", "week 10", "end"]


def written(table, file_format):
    buffer = io.BytesIO()
    if file_format == "parquet":
        pq.write_table(table, buffer, row_group_size=2)
    else:
        with getattr(pa.ipc, f"new_{file_format}")(buffer, table.schema) as writer:
            writer.write_table(table, max_chunksize=2)
    return buffer.getvalue()


def from_pandas(file_format, **columns):
    return written(pa.Table.from_pandas(pd.DataFrame(columns)), file_format)


@pytest.fixture(params=["parquet", "file", "stream"])
def file_format(request):
    return request.param


def test_rarer_types_are_read_or_left_out(read, file_format):
    columns = {
        "at": pa.array([3600, None], pa.timestamp("s", "+05:30")),
        "wide": pa.array([Decimal("1.25"), None], pa.decimal256(50, 2)),
        "text": pa.array(["a", None], pa.string_view()),
        "view": pa.array([[1], [2, 3]], pa.list_view(pa.int64())),
        "times": pa.array([[0], [1]], pa.list_(pa.timestamp("us", "+05:45"))),
    }
    if file_format != "parquet":
        columns["span"] = pa.array([(1, 2, 3), None], pa.month_day_nano_interval())
    stored = read(written(pa.table(columns), file_format))
    assert stored.table.rows() == [(datetime(1970, 1, 1, 1), 1.25, "a"), (None, None, None)]
    assert all(repr(name) in stored.warnings["columns_skipped"] for name in list(columns)[3:])


@pytest.mark.parametrize("frequency", ["D", "M", "Q", "Y", "W", "W-WED", "Q-MAR", "Y-JUN"])
def test_a_period_becomes_its_first_day(read, file_format, frequency):
    periods = pd.period_range("2020-11-01", periods=3, freq=frequency).insert(1, pd.NaT)
    order = pd.Categorical(["a"] * 4, ordered=True)
    expected = [None if period is pd.NaT else period.start_time.date() for period in periods]
    assert read(from_pandas(file_format, time=periods))["time"] == expected
    assert read(from_pandas(file_format, time=periods, order=order))["time"] == expected


def test_an_ordered_categorical_keeps_its_order_and_its_unused_levels(read, file_format):
    visits = ["end", "week 10", None, "screening", "baseline"]
    ordered = pd.Categorical(visits, VISITS, ordered=True)
    stored = read(from_pandas(file_format, visit=ordered, plain=pd.Categorical(visits, VISITS)))
    visit, plain = stored.summary.columns
    assert stored["visit"] == visits
    assert (visit.ordered, list(visit.level_order)) == (True, VISITS)
    assert visit.levels == ("screening", "baseline", "week 10", "end")
    assert (plain.ordered, plain.levels) == (False, ("baseline", "end", "screening", "week 10"))


def test_ordered_numerals_are_numbers_only_if_they_rise(read, file_format):
    def numerals(*order):
        return pd.Categorical(["1", "10", "2"], order, ordered=True)

    stored = read(from_pandas(file_format, up=numerals("1", "2", "10"), down=numerals("10", "2", "1")))
    assert (stored["up"], stored.column("down").levels) == ([1, 10, 2], ("10", "2", "1"))


@pytest.mark.parametrize("method", ["parquet", "ipc"])
@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_a_polars_enum_is_ordered_without_its_markers(read, method, zone):
    table = pl.DataFrame({"visit": pl.Series(["end", "baseline", "week 2"], dtype=pl.Enum(VISITS))})
    table = table.with_columns(at=pl.lit(date(2024, 1, 1)).cast(pl.Datetime("us", zone)))
    visit = read(saved(table, method), column_missing=("visit=week 2",)).column("visit")
    assert (visit.levels, visit.level_order) == (("baseline", "end"), ("screening", "baseline", "week 10", "end"))


def test_an_ordered_factor(read):
    factor = r_vector("integer", [5, 1], levels=VISITS, class_=["ordered", "factor"])
    assert read(r_file(r_frame({"visit": factor}, 2))).column("visit").levels == ("screening", "end")


def test_an_r_file_with_a_fitted_model_advises_saving_the_frame_alone(refusal):
    # A glm's functions refer to R's base namespace, whose mark the library does not know.
    model = r_vector("list", [struct.pack(">i", 252)], class_=["glm", "lm"])
    frame = r_frame({"x": r_vector("integer", [1, 2])}, 2)
    for content in (r_file(r_pairs({"data": frame, "model": model}), b"RDX3\n"), r_file(model)):
        error = refusal(content)
        assert error.code == "unsupported_format" and "saveRDS" in error.detail
