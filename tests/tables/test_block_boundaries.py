"""Every reader gives the same table wherever its blocks happen to end."""

import bz2
import gzip
import io
import json
import lzma
from datetime import date, timedelta
from types import SimpleNamespace

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

from oddshift.services.datasets import table as stored_table
from oddshift.tables import TableLimits, raw_table
from oddshift.tables.formats import arrow_types, csv_regularity, json_records, json_stream, xlsx_parts
from oddshift.tables.formats import statistical as statistical_reader
from oddshift.tables.store import staging, writing
from oddshift.tables.unpack import containers, decoding
from tests.support.files import saved, statistical, xlsx, zipped

BLOCKS = [1, 5, 64]
TABLE = pl.DataFrame(
    {
        "id": range(60),
        "share": [row / 64 for row in range(60)],
        "note": [None if row % 9 == 4 else f'café "{row % 5}", plain' for row in range(60)],
        "seen": [date(2024, 1, 1) + timedelta(row) for row in range(60)],
    }
)
RECORDS = [{"id": number, "y": number / 8, "note": "é" * (number % 7)} for number in range(200)]


@pytest.mark.parametrize("block", [1, 5, 37, 64])
@pytest.mark.parametrize("text", [json.dumps(RECORDS), "\n".join(map(json.dumps, RECORDS))], ids=["array", "lines"])
def test_json_keeps_every_row(read, monkeypatch, text, block):
    monkeypatch.setattr(json_stream, "_BLOCK", block)
    assert read(text)["id"] == list(range(200))


@pytest.mark.parametrize("block", range(1, 30))
def test_a_number_or_literal_cut_by_a_block_is_read_whole(monkeypatch, block):
    values = [123456789.25e-3, True, {"n": -1234567, "x": None, "s": "😀\\"}, 98765432109876, float("-inf")]
    monkeypatch.setattr(json_stream, "_BLOCK", block)
    for text in (json.dumps(values), " // a remark\n".join(map(json.dumps, values))):
        assert list(json_stream.JsonStream(io.StringIO(text), TableLimits())) == values


@pytest.mark.parametrize("cells", [1, 50])
def test_json_batches_keep_keys_that_come_late(read, monkeypatch, cells):
    monkeypatch.setattr(json_records, "_BATCH_CELLS", cells)
    records = [{}] * 3 + RECORDS[:30] + [{"late": 1}]
    stored = read(json.dumps(records))
    assert (stored["id"], stored["late"]) == ([None] * 3 + list(range(30)) + [None], [None] * 33 + [1])


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_csv_in_each_encoding(read, monkeypatch, block, line_end, encoding):
    monkeypatch.setattr(csv_regularity, "_BLOCK", block)
    monkeypatch.setattr(decoding, "_BLOCK", block)
    assert_frame_equal(read(TABLE.write_csv(line_terminator=line_end).encode(encoding)).table, TABLE)


@pytest.mark.parametrize("block", range(1, 14))
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_escaped_quote_is_seen_where_a_block_parts_it(read, monkeypatch, block, encoding):
    monkeypatch.setattr(decoding, "_BLOCK", block)
    assert read('id,note\n1,"a long one, 5\\" wide"\n2,b\n'.encode(encoding))["note"] == ['a long one, 5" wide', "b"]


@pytest.mark.parametrize("block", BLOCKS)
def test_a_short_row_is_refused_in_any_block(refusal, monkeypatch, block):
    monkeypatch.setattr(csv_regularity, "_BLOCK", block)
    assert "Row 42 " in refusal("a,b,c\n" + "1,2,3\n" * 40 + "1,2\n" + "1,2,3\n" * 40).detail


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda text: zipped({"t.csv": text})])
def test_unpacking(read, monkeypatch, block, pack):
    monkeypatch.setattr(containers, "_BLOCK", block)
    assert_frame_equal(read(pack(TABLE.write_csv().encode())).table, TABLE)


@pytest.mark.parametrize("block", BLOCKS)
def test_the_survey_of_a_sheet_counts_each_cell_once(read, monkeypatch, tmp_path, block):
    monkeypatch.setattr(xlsx_parts, "_BLOCK", block)
    (path := tmp_path / "book.xlsx").write_bytes(xlsx(TABLE, {"share": "0.0%"}))
    (survey,) = xlsx_parts.survey_sheets(path, TableLimits()).values()
    assert list(survey.filled.values()) == [1 + column.count() for column in TABLE]
    assert survey.percentages == {1: list(range(2, 62))}
    assert_frame_equal(read(path).table, TABLE)


@pytest.mark.parametrize("rows", [7, 20, 59, 60])
@pytest.mark.parametrize("ending", ["dta", "sav", "xport"])
def test_statistical_files_in_slices(read, monkeypatch, rows, ending):
    monkeypatch.setattr(statistical_reader, "_SLICE_CELLS", rows * TABLE.width)
    assert_frame_equal(read(statistical(TABLE, ending)).table, TABLE)


@pytest.mark.parametrize("rows", [1, 7, 60])
@pytest.mark.parametrize("is_converted", [False, True])
def test_parquet_in_row_groups_and_batches(read, monkeypatch, rows, is_converted):
    monkeypatch.setattr(arrow_types, "_BATCH_CELLS", 5 * TABLE.width)
    table, buffer = TABLE.to_arrow(), io.BytesIO()
    if is_converted:
        table = table.set_column(0, "id", table["id"].cast(pa.decimal256(40, 0)))
    pq.write_table(table, buffer, row_group_size=rows)
    assert_frame_equal(read(buffer.getvalue()).table, TABLE)


@pytest.mark.parametrize("method", ["csv", "ndjson", "parquet", "ipc"])
@pytest.mark.parametrize("is_on_disk", [False, True])
def test_staging_and_writing_in_parts(read, monkeypatch, method, is_on_disk):
    content = saved(TABLE.with_columns(copy=pl.col("id"), twice=2 * pl.col("id")), method)
    whole = read(content, also_missing=("59",))
    monkeypatch.setattr(raw_table, "IN_MEMORY_CELLS", 1 if is_on_disk else 10**6)
    monkeypatch.setattr(staging, "_STACKED_CELLS", 70)
    monkeypatch.setattr(writing, "_HELD_BYTES", 1)
    monkeypatch.setattr(writing, "_SAMPLE_ROWS", 3)
    in_parts = read(content, also_missing=("59",))
    assert in_parts["copy"] == [*range(59), None]
    assert_frame_equal(in_parts.table, whole.table)
    assert in_parts.summary.columns == whole.summary.columns


def test_stored_columns_are_read_a_few_at_a_time(read, monkeypatch):
    stored = read(TABLE.write_csv())
    store = SimpleNamespace(get_frame=lambda _, names: stored.table.select(names))
    dataset = SimpleNamespace(id="ds_1", rows=len(TABLE), columns=stored.summary.columns)
    monkeypatch.setattr(stored_table, "_READ_CELLS", 2 * len(TABLE))
    frame = stored_table.StoredTable(store, dataset).frame(["share", "note", "id"])
    assert (frame["id"].tolist(), frame["share"].tolist()) == (TABLE["id"].to_list(), TABLE["share"].to_list())
    assert frame["note"].levels == tuple(TABLE["note"].drop_nulls().unique().sort())
