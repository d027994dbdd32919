"""Uploaded tables."""

from typing import Annotated, Literal

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from oddshift.schemas.common import Closed, Model, Notice, Resource, ResourceId, optional

_Short = Annotated[str, Field(max_length=200)]


class ReadOptions(Closed):
    """Overrides of what is detected from the file."""

    separator: _Short | None = Field(None, description="The field separator of a text file, such as `;` or `tab`.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    encoding: _Short | None = Field(None, description="The text encoding, such as `cp1252`.")
    header_row: int | None = Field(None, ge=0, le=10_000, description="The row of names, from 1; 0 if there is none.")
    missing: list[_Short] | None = Field(None, max_length=100, description="What marks a missing value. Repeatable.")
    sheet: _Short | None = Field(None, description="A workbook's sheet, by name or number from 1; or R's data frame.")
    text_columns: list[_Short] | None = Field(
        None, max_length=200, description="Columns to keep as categories whatever they hold. Repeatable."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="How to read a date such as 01/02/2024.")
    detection_limits: Literal["limit", "half", "sqrt2"] | None = Field(
        None, description="Reads `<5` among numbers as 5, as 5 / 2, or as 5 / √2; and `>200` as 200."
    )
    also_missing: list[_Short] | None = optional(
        "What marks a missing value in every column, beside the usual markers. Repeatable.", max_length=100
    )
    column_missing: list[Annotated[str, Field(max_length=1200)]] | None = optional(
        "A marker for one column alone, as in `pain=99`. It is split at the last `=`. Repeatable.", max_length=1000
    )


class UploadOptions(ReadOptions):
    name: _Short | None = Field(None, description="Defaults to the uploaded file's name.")
    added_to: ResourceId | None = Field(
        None,
        description="The new dataset has this one's columns, read as they were, and then the file's, which must hold "
        "numbers. A column named `row` says which row each line is for, from 0. Otherwise they are matched in order.",
    )


class DatasetColumn(Model):
    name: str
    type: Literal["number", "category", "boolean", "date"]
    missing: int = Field(description="How many rows have no value.")
    levels: list[str] | None = Field(
        description="A category's levels, the 200 most frequent at most: in their own order if `ordered`, else sorted."
    )
    distinct: int | None = Field(description="How many levels a category has in all.")
    codes: dict[str, int | float | str] | None = Field(description="The code behind each value label.")
    minimum: float | None = Field(None, description="Of a column of numbers, as are `maximum` and `mean`.")
    maximum: float | None = None
    mean: float | None = None
    unit: str | None = Field(None, description="A sign that was taken off, or `fraction` for a sheet's percentages.")
    decimal: str | None = Field(None, description="The decimal mark, where the file or the user settled it.")
    date_order: str | None = None
    held_as: Literal["numbers", "text"] | None = Field(None, description="By a format that tells the two apart.")
    value_labels: dict[str, str] | None = Field(None, description="Every label that the file defines, by its code.")
    missing_codes: list[list[float | str]] | None = Field(None, description="Ranges that the file declares missing.")
    markers: dict[str, int] | None = Field(None, description="How many values each marker of a missing value took.")
    ordered: bool = Field(False, description="Whether the file gives a category's levels an order.")
    added: bool = Field(False, description="Whether it was joined to an earlier dataset, with `added_to`.")
    level_order: SkipJsonSchema[list[str] | None] = Field(None, exclude=True)


class Reading(Model):
    """How the file was read. `missing` holds the markers that were found and taken as missing."""

    format: str
    compression: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    thousands: str | None
    header_row: int | None
    missing: list[str] | None
    sheet: str | None
    date_order: str | None
    other_sheets: list[str] = Field([], description="Or R's other data frames. Empty for an earlier release's dataset.")


class Dataset(Resource):
    name: str | None
    options: ReadOptions
    sha256: str = Field(
        description="Of the uploaded bytes. For parts, of their own digests in hexadecimal, end to end."
    )
    rows: int
    columns: list[DatasetColumn]
    reading: Reading
    warnings: list[Notice]
    keeps_cells: bool = Field(False, description="Whether it can be read again as a study was. Older ones cannot.")
    parts: int | None = optional("How many parts it was uploaded in. Absent if it came as one file.")
    has_cell_file: SkipJsonSchema[bool] = Field(False, exclude=True)
    # The name of the list of its shards, if it is stored in several files.
    shard_index: SkipJsonSchema[str | None] = Field(None, exclude=True)


class RowPaging(Closed):
    offset: int = Field(0, ge=0, le=2**31, description="The first row, from 0: the `next` of the previous page.")
    limit: int = Field(50, ge=1, le=1000, description="A page also ends once it is a few megabytes.")


class DatasetRows(Model):
    items: list[dict[str, str | bool | int | float | None]] = Field(description="Dates are in ISO 8601.")
    next: int | None = Field(description="Pass as `offset` for the next page; null on the last.")


class ColumnProfile(Model):
    name: str
    values: list[str] | None = Field(description="Every value, as a fit spells levels, if there are at most 100.")
    ends: list[str] | None = Field(description="The least and the greatest of dates or of whole numbers, exactly.")
    is_unique: bool = Field(
        description="Whether it holds whole numbers or text, and no two rows have the same. Past 20 million rows, a "
        "rare repeat among numbers can be missed."
    )


class DatasetProfile(Model):
    columns: list[ColumnProfile]
