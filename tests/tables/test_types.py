from datetime import date, datetime

import polars as pl
import pytest

from oddshift.tables import raw, storing


def column(values, name="x"):
    return f"n,{name}\n" + "".join(f'{number},"{value}"\n' for number, value in enumerate(values))


@pytest.mark.parametrize(
    ("written", "dtype", "expected"),
    [
        (["0", "1"], pl.Int64, [0, 1]),
        (["1.0", "2e3"], pl.Int64, [1, 2000]),
        (["9007199254740993", "9007199254740995.0"], pl.Int64, [9007199254740993, 9007199254740995]),
        (["12345678901234567890123", "1"], pl.String, ["12345678901234567890123", "1"]),
        (["02134", "90210"], pl.String, ["02134", "90210"]),
        (["1.5", "inf", "NaN"], pl.Float64, [1.5, None, None]),
        (["$1,200.50", "$3"], pl.Float64, [1200.5, 3.0]),
        (["$5", "€5"], pl.String, ["$5", "€5"]),
        (["yes", "no"], pl.String, ["yes", "no"]),
        (["None", "?", "Some"], pl.String, ["None", None, "Some"]),
        (["+", "-"], pl.String, ["+", "-"]),
        (["1", "2", "3+"] * 4, pl.String, ["1", "2", "3+"] * 4),
        (["9:05:00", "23:10:10.000"], pl.String, ["09:05:00", "23:10:10"]),
        (["31/01/2024", "1/2/2024"], pl.Date, [date(2024, 1, 31), date(2024, 2, 1)]),
        (["1/31/24", "1/2/99"], pl.Date, [date(2024, 1, 31), date(1999, 1, 2)]),
        (["01.02.2024"], pl.Date, [date(2024, 2, 1)]),
        (
            ["31 Jan 2024", "01FEB2024", "March 3, 2024"],
            pl.Date,
            [date(2024, 1, 31), date(2024, 2, 1), date(2024, 3, 3)],
        ),
        (["2024-01-31T10:00:00+02:00", "2024-01-31 10:00Z"], pl.Datetime, [datetime(2024, 1, 31, h) for h in (8, 10)]),
        (["1/31/2024 1:05 PM"], pl.Datetime, [datetime(2024, 1, 31, 13, 5)]),
        (["2024-02-30", "2024-02-01"], pl.String, ["2024-02-30", "2024-02-01"]),
    ],
)
def test_stored_types(read, written, dtype, expected):
    stored = read(column(written))
    assert (stored.table["x"].dtype, stored["x"]) == (dtype, expected)


@pytest.mark.parametrize("in_memory", [True, False])
def test_types_are_judged_on_the_whole_column(read, monkeypatch, in_memory):
    if not in_memory:
        monkeypatch.setattr(raw, "IN_MEMORY_CELLS", 0)
        monkeypatch.setattr(storing, "_HELD_BYTES", 0)
    rows = "".join(f"{n},{n},{n},{n}.5,a\n" for n in range(1, 1500))
    stored = read("plain,dose,zip,gap,label\n" + rows + "0,0.5,007,NA,b\n,,,,\nTotal,1,,,\n")
    assert stored.table.dtypes == [pl.Int64, pl.Float64, pl.String, pl.Float64, pl.String]
    assert stored.table.row(-1) == (0, 0.5, "007", None, "b")
    assert stored["plain"] == [*range(1, 1500), 0]


def test_a_stray_word_is_reported_by_row(read, refusal):
    content = column([*range(500), "about 12", *range(500)], "age")
    error = refusal(content)
    assert error.code == "stray_text"
    assert all(part in error.detail for part in ("'age'", "'about 12' in row 502", "`missing`", "`text_columns`"))
    assert read(content, missing=("about 12",)).column("age").missing == 1
    as_text = read(content, text_columns=("age",)).column("age")
    assert (as_text.type, as_text.distinct, len(as_text.levels)) == ("category", 501, 200)


def test_a_frequent_word_never_makes_a_thousand_categories(refusal):
    assert refusal(column([*range(1000), *["<5"] * 300])).code == "stray_text"


def test_diagnosis_codes_are_a_category(read):
    stored = read(column([*range(1, 400), "250.80", "V57", "V45", "E885"]))
    assert stored["x"][-4:] == ["250.80", "V57", "V45", "E885"]
    assert "mixed_column" in stored.warnings


@pytest.mark.parametrize("content", ['n,x\n1,"1,234"\n2,"5,678"\n', "n;x\n1;1.234\n2;5.678\n"])
def test_an_ambiguous_number_asks_for_decimal(read, refusal, content):
    error = refusal(content)
    assert error.code == "ambiguous_number"
    assert "`decimal`" in error.detail
    assert sorted(read(content, decimal=mark)["x"] for mark in ".,") == [[1.234, 5.678], [1234, 5678]]


def test_another_column_settles_the_decimal_mark(read):
    assert read("a;b\n0,5;1.234\n1,25;2.000\n")["b"] == [1234, 2000]
    assert read("a;b\n0.5;1.234\n1.25;2.000\n")["b"] == [1.234, 2.0]
    assert read('a,b\n0.5,"1,234"\n1.25,"2,000"\n')["b"] == [1234, 2000]


def test_ambiguous_dates_stay_text_until_told(read):
    content = column(["01/02/2024", "03/04/2024"])
    assert "`date_order`" in read(content).warnings["ambiguous_dates"]
    assert read(content)["x"] == ["01/02/2024", "03/04/2024"]
    assert read(content, date_order="mdy")["x"] == [date(2024, 1, 2), date(2024, 3, 4)]


def test_spreadsheet_day_counts_are_pointed_out(read):
    assert "dates_as_numbers" in read(column([45522, 45307], "visit_date")).warnings
    assert not read(column([45522, 45307], "income")).warnings


def test_na_can_be_a_level(read):
    content = column(["EU", "NA", ""], "region")
    assert "'NA' in 'region'" in read(content).warnings["labels_read_as_missing"]
    assert read(content, missing=())["region"] == ["EU", "NA", None]


def test_a_numeric_marker_matches_by_value(read):
    assert read(column(["1.5", "-999", "-999.0"]), missing=("-999",))["x"] == [1.5, None, None]


def test_spellings_merge_into_the_commonest(read):
    content = column(["new  york", "New York", "New York ", "NEW YORK"])
    assert read(content)["x"] == ["New York"] * 4
    assert read(content, text_columns=("x",)).column("x").distinct == 3


def test_identifiers_keep_their_case(read):
    identifiers = [f"{prefix}{number}" for number in range(40) for prefix in ("aB", "Ab")] * 3
    assert read(column(identifiers))["x"] == identifiers
