from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal


def with_codes(stored):
    labelled = [column for column in stored.summary.columns if column.codes]
    return stored.table.with_columns(pl.col(column.name).replace_strict(column.codes) for column in labelled)


@pytest.mark.parametrize("ending", [".dta", ".sav", ".zsav", ".sas7bdat", "_bincompressed.sas7bdat", ".xpt"])
def test_the_sample_reads_as_its_csv(read, public_file, ending):
    table = with_codes(read(public_file(f"formats/pyreadstat_sample{ending}")))
    assert_frame_equal(table.rename(str.lower), read(public_file("formats/pyreadstat_sample.csv")).table)


def test_user_defined_missing_codes(read, public_file):
    table = with_codes(read(public_file("formats/pyreadstat_sample_missing.sav")))
    assert_frame_equal(table, read(public_file("formats/pyreadstat_sample_missing.csv")).table)


@pytest.mark.parametrize("extension", ["dta", "sas7bdat"])
def test_special_missing_codes(read, public_file, extension):
    assert read(public_file(f"formats/pyreadstat_missing_test.{extension}")).table.rows() == [(*[None] * 8, 1)]


@pytest.mark.parametrize("extension", ["dta", "sav", "sas7bdat"])
def test_iris(read, public_file, extension):
    table = read(public_file(f"formats/haven_iris.{extension}")).table
    assert (table.height, table.row(0)) == (150, (5.1, 3.5, 1.4, 0.2, "setosa"))


@pytest.mark.parametrize(("sheet", "shape"), [(None, (32, 11)), ("chickwts", (71, 2)), ("quakes", (1000, 5))])
def test_xls_and_xlsx_agree(read, public_file, sheet, shape):
    old, new = (read(public_file(f"formats/readxl_datasets.{kind}"), sheet=sheet).table for kind in ("xls", "xlsx"))
    assert_frame_equal(old, new)
    assert new.shape == shape


@pytest.mark.parametrize("sheet", ["arts", "other"])
def test_notes_around_a_table(read, public_file, sheet):
    stored = read(public_file("formats/readxl_deaths.xlsx"), sheet=sheet)
    assert stored.table.columns == ["Name", "Profession", "Age", "Has kids", "Date of birth", "Date of death"]
    assert [column.type for column in stored.summary.columns][2:] == ["number", "boolean", "date", "date"]
    assert stored.summary.rows == 10
    assert max(stored["Date of death"]) < date(2018, 1, 1)


@pytest.mark.parametrize("sheet", "1234")
def test_cells_of_every_type_in_one_column_are_text(read, public_file, sheet):
    assert "cabbage" in read(public_file("formats/readxl_type-me.xlsx"), sheet=sheet).summary.columns[0].levels


def test_nhefs_is_the_same_from_stata(read, public_file):
    csv, stata = (read(public_file(f"nhefs.{extension}")).table for extension in ("csv", "dta"))
    assert_frame_equal(stata.select(csv.columns), csv)


def test_diabetes_loads_as_it_stands(read, public_file):
    stored = read(public_file("diabetes130.csv.gz"))
    assert stored.table.shape == (101_766, 50)
    assert {stored.column(f"diag_{number}").type for number in (1, 2, 3)} == {"category"}
    assert "None" in stored.column("A1Cresult").levels
    assert stored.column("race").missing == 2273
