"""Files as Excel, SAS, Spark, Qualtrics, pandas and R export them."""

import gzip
import io
import json
import zipfile
from datetime import date, datetime, time

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from oddshift.tables import TableLimits
from tests.support.files import r_file, r_frame, r_pairs, r_vector, rds, saved, xlsx, zipped

TABLE = pl.DataFrame(
    {
        "id": range(1, 7),
        "dose": [0.5, 1.25, None, 4.0, 2.5, 3.0],
        "site": ["Zürich", "Bern", None, "Bern", "Chur", "Sion"],
        "day": [date(2024, 3, day) for day in range(1, 7)],
    }
)
EXTENSION = b'<extLst><ext xmlns:x15="urn:x15"><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst></workbook>'


@pytest.mark.parametrize("flag", [b"1", b"true"])
def test_a_workbook_dated_from_1904_as_excel_saves_it(read, flag):
    with zipfile.ZipFile(io.BytesIO(xlsx(TABLE.with_columns(at=time(9, 30)), {"at": "hh:mm"}, date_1904=True))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    workbook = parts["xl/workbook.xml"].replace(b'date1904="1"', b'date1904="%b"' % flag)
    stored = read(zipped(parts | {"xl/workbook.xml": workbook.replace(b"</workbook>", EXTENSION)}))
    assert stored["day"] == TABLE["day"].to_list() and set(stored["at"]) == {"09:30:00"}


def test_a_published_workbook_dated_from_1904(read, public_file):
    assert "2016-05-23" in str(read(public_file("formats/readxl_type-me.xlsx"), sheet="date_coercion").table.rows())


@pytest.mark.parametrize("cell", ["AD1000000", "XFD1500", "D1000000"])
def test_a_stray_cell_far_from_the_table_is_refused_unless_its_sheet_is_not_read(read, refusal, workbook, cell):
    stray = {"A1": "a", "B1": "b", "A2": 1, "B2": 2, cell: "x"}
    error = refusal(workbook(Data=stray))
    assert error.code == "stray_cell" and f"row {int(cell.lstrip('ADFX')):,}" in error.detail
    assert read(workbook(Data=[["a", "b"], [1, 2]], Notes=stray))["b"] == [2]


def test_a_sheets_percentages_stay_fractions_and_say_so(read):
    table = pl.DataFrame({"built_in": [0.095, 0.2], "custom": [0.5, 0.25], "printed": [9.5, 20]})
    stored = read(xlsx(table, {"built_in": 10, "custom": "0.0%;[Red]0%", "printed": '0.0"%"'}, corner=(2, 3)))
    assert_frame_equal(stored.table, table)
    assert [column.unit for column in stored.summary.columns] == ["fraction", "fraction", None]


def lab(values):
    return "id,crp\n" + "".join(f"{row},{value}\n" for row, value in enumerate(values))


def test_detection_limits_are_named_and_can_be_kept_as_numbers(read, refusal):
    whole, fractional = lab([*range(5, 20), "<5"] * 4), lab([*np.arange(5, 60, 0.5), "< 0.3", "≥200"])
    assert "`detection_limits`" in read(whole).warnings["detection_limits"]
    detail = refusal(fractional).detail
    assert "`detection_limits`" in detail and "`missing`" not in detail
    assert read(whole, detection_limits="limit")["crp"][15] == 5
    assert read(whole, detection_limits="sqrt2")["crp"][15] == pytest.approx(5 / 2**0.5)
    assert read(fractional, detection_limits="half")["crp"][-3:] == [59.5, 0.15, 200]
    assert not read(lab([0, 1, 2, ">2"] * 9)).warnings
    assert read(lab(["<18", "18-40", ">40"]), detection_limits="half")["crp"] == ["<18", "18-40", ">40"]


@pytest.mark.parametrize(
    "written", ["25FEB2024:10:30:00", "25feb24:10:30:00.000", "25FEB2024:10:30", "25feb2024 10:30:00"]
)
def test_sas_and_stata_timestamps(read, written):
    assert read(f"id,t\n1,{written}\n")["t"] == [datetime(2024, 2, 25, 10, 30)]


@pytest.mark.parametrize("late", [0, 300])
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"St \"Mary\", east"', 'St "Mary", east'),
        (r'"St \"Mary\""', 'St "Mary"'),
        (r'"5\" nail in C:\\tmp"', r'5" nail in C:\tmp'),
        ('"say \\"hi\\"\nthere"', 'say "hi"\nthere'),
        (r'"C:\data\"', "C:\\data\\"),
        (r'"{""a"": ""x\""y""}"', r'{"a": "x\"y"}'),
    ],
)
def test_quotes_escaped_with_a_backslash_and_backslashes_that_escape_nothing(read, written, meant, late):
    stored = read("id,site,note\n" + "1,North,x\n" * late + f"2,{written},\\N\n3,South,a\\b\n")
    assert stored["site"][-2:] == [meant, "South"] and stored["note"][-2:] == [None, "a\\b"]


@pytest.mark.parametrize("width", [2, 4])
def test_qualtrics_has_its_names_in_the_first_of_three_rows(read, workbook, width):
    table = TABLE.select(TABLE.columns[:width])
    rows = [table.columns, [f"What is your\n{name}?" for name in table.columns]]
    rows += [[json.dumps({"ImportId": f"QID{index}"}) for index in range(width)], *table.cast(pl.String).rows()]
    for content in (pl.DataFrame(rows, orient="row").write_csv(include_header=False), workbook(Sheet=rows)):
        stored = read(content)
        assert_frame_equal(stored.table, table)
        assert "Row 2, 3" in stored.warnings["headers_skipped"]


@pytest.mark.parametrize("part", ["csv", "csv.gz", "parquet", "ndjson"])
def test_a_zip_of_parts_is_one_table(read, part):
    def written(table):
        return gzip.compress(saved(table, "csv")) if part == "csv.gz" else saved(table, part)

    files = {"out/_SUCCESS": b"", "out/.part-2.crc": b"crc"}
    pieces = {"out/part-10": TABLE[4:], "out/part-2": TABLE[:4], "out/part-3": TABLE[:0]}
    stored = read(zipped(files | {name: written(piece) for name, piece in pieces.items()}))
    assert_frame_equal(stored.table, TABLE)
    assert "parts_joined" in stored.warnings
    assert not read(zipped(files | {"out/part-0": written(TABLE)})).warnings


def test_partition_folders_are_a_column_and_unlike_files_are_refused(read, refusal):
    parts = {f"arm={arm}/part-0.csv": TABLE.write_csv() for arm in ("call", "home%20visit")}
    assert read(zipped(parts))["arm"] == ["call"] * 6 + ["home visit"] * 6
    assert "columns differ" in refusal(zipped({"a.csv": "a,b\n1,2\n", "b.csv": "a,c\n1,2\n"})).detail
    assert "In 'b.csv'" in refusal(zipped({"a.csv": "a,b\n1,2\n", "b.csv": "a,b\n1,2\n3,4\n5,6,7\n"})).detail


@pytest.mark.parametrize(("rows", "mark"), [(1, ""), (3, "\ufeff"), (400, "")])
def test_a_header_that_repeats_where_files_were_glued(read, rows, mark):
    part = pl.concat([TABLE] * 70).head(rows)
    stored = read(b"".join(gzip.compress((mark + part.write_csv()).encode()) for _ in range(3)))
    assert_frame_equal(stored.table, pl.concat([part] * 3))
    assert f"Row {rows + 2}, {2 * rows + 3} repeats" in stored.warnings["headers_skipped"]


def test_extension_types_are_converted_or_skipped(read, refusal):
    def extension(name, values, metadata=None):
        return values.ext.to(pl.Extension(name, values.dtype, metadata))

    columns = {
        "month": extension("pandas.period", pl.Series([648, -1]), '{"freq": "M"}'),
        "quarter": extension("pandas.period", pl.Series([217, 0]), '{"freq": "Q-DEC"}'),
        "week": extension("pandas.period", pl.Series([1, 2]), '{"freq": "W-SUN"}'),
        "note": extension("arrow.json", pl.Series(["{}", "[1]"])),
        "unknown": extension("other.units", pl.Series([1, 2])),
    }
    stored = read(saved(pl.DataFrame(columns), "parquet"))
    assert stored.table.rows() == [
        (date(2024, 1, 1), date(2024, 4, 1), "{}"),
        (date(1969, 12, 1), date(1970, 1, 1), "[1]"),
    ]
    assert "'week', 'unknown'" in stored.warnings["columns_skipped"]
    error = refusal(saved(pl.DataFrame({"s": [{"a": 1}]}), "parquet"))
    assert error.code == "no_plain_columns" and "'s'" in error.detail


@pytest.mark.parametrize(
    "write",
    [lambda t: saved(t, "ipc"), lambda t: saved(t, "ipc", compression="zstd"), lambda t: saved(t, "ipc_stream"), rds],
    ids=["feather", "compressed", "stream", "rds"],
)
def test_arrow_and_r(read, write):
    table = TABLE.with_columns(flag=pl.col("dose") > 2)
    assert_frame_equal(read(write(table)).table, table)


def test_rs_classes_and_a_workspace_of_several_objects(read, refusal):
    labels = r_vector("double", [1, 2], names=["Male", "Female"])
    columns = {
        "arm": r_vector("integer", [2, None], levels=["none", "call"], class_=["ordered", "factor"]),
        "seen": r_vector("double", [86_400.5, None], class_=["POSIXct", "POSIXt"], tzone=["Asia/Tokyo"]),
        "sex": r_vector("double", [2, 1], labels=labels, class_=["haven_labelled", "double"]),
        "stay": r_vector("double", [1.5, 2], class_=["difftime"], units=["mins"]),
        "nested": r_vector("list", [r_vector("integer", [1])] * 2),
    }
    objects = {"seed": r_vector("integer", [1]), "trial": r_frame(columns, 2), "sex": r_frame({"s": columns["sex"]}, 2)}
    stored = read(workspace := r_file(r_pairs(objects), b"RDX3\n"))
    assert stored.table.rows() == [
        ("call", datetime(1970, 1, 2, 0, 0, 0, 500_000), "Female", 90),
        (None, None, "Male", 120),
    ]
    assert {"other_sheets", "columns_skipped"} <= set(stored.warnings) and stored.column("sex").codes["Male"] == 1
    assert read(workspace, sheet="sex").table.columns == ["s"]
    assert refusal(r_file(objects["seed"])).code == "no_data_frame"


def test_a_json_record_may_be_twice_as_long_as_a_line_wherever_it_starts(read, refusal):
    limits = TableLimits(max_record_bytes=1_500_000)
    for before in (0, 700_000):
        records = f'[{{"a": "{"x" * before}y"}}, {{"a": "%s"}}]'
        assert read(records % ("x" * 2_999_900), limits).summary.rows == 2
        assert "3,000,000" in refusal(records % ("x" * 3_000_100), limits).detail


def test_a_wide_table_is_typed_as_its_columns_are_alone(read):
    kinds = [
        ["1", "NA", "3"],
        ["1.5", "", "2.50"],
        ["7", "8", "007"],
        ["a", "b", "a"],
        ["2024-01-31"] * 3,
        ["1", "2", "2.5"],
    ]
    text = pl.DataFrame({f"v{index}": [*kinds[index % 6][:2] * 30, kinds[index % 6][2]] for index in range(1200)})
    wide, narrow = read(text.write_csv()), read(text.select(text.columns[:6]).write_csv())
    assert wide.table.rows() == [row * 200 for row in narrow.table.rows()]


def test_a_repeated_header_with_other_quotes_or_in_a_sheet(read, workbook):
    for content in ('a,b\n1,2\n3,4\n"a","b"\n5,6\n', workbook(S=[["a", "b"], [1, 2], [3, 4], ["a", "b"], [5, 6]])):
        assert read(content)["b"] == [2, 4, 6]


def test_codes_that_haven_declares_missing_and_dates_beyond_the_calendar(read):
    spss = r_vector("double", [5, 99, 20], class_=["haven_labelled_spss"], na_values=r_vector("double", [99]))
    assert read(r_file(r_frame({"n": spss}, 3)))["n"] == [5, None, 20]
    stored = read(saved(pl.DataFrame({"day": pl.Series([0, 2**31 - 1], dtype=pl.Int32).cast(pl.Date)}), "parquet"))
    assert stored["day"] == [date(1970, 1, 1), None] and "infinite_values" in stored.warnings
