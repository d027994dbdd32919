"""Uploaded tables."""

from typing import Annotated, Literal

from pydantic import Field

from oddshift.schemas.common import Closed, Model, Notice, Resource

_Short = Annotated[str, Field(max_length=200)]


class ReadOptions(Closed):
    """Overrides of what is detected from the file."""

    separator: _Short | None = Field(None, description="The field separator of a text file, such as `;` or `tab`.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    encoding: _Short | None = Field(None, description="The text encoding, such as `cp1252`.")
    header_row: int | None = Field(None, ge=0, le=10_000, description="The row of names, from 1; 0 if there is none.")
    missing: list[_Short] | None = Field(None, max_length=100, description="What marks a missing value. Repeatable.")
    sheet: _Short | None = Field(None, description="A workbook's sheet, by name or by number from 1.")
    text_columns: list[_Short] | None = Field(
        None, max_length=200, description="Columns to keep as categories whatever they hold. Repeatable."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="How to read a date such as 01/02/2024.")


class UploadOptions(ReadOptions):
    name: _Short | None = Field(None, description="Defaults to the uploaded file's name.")


class DatasetColumn(Model):
    name: str
    type: Literal["number", "category", "boolean", "date"]
    missing: int = Field(description="How many rows have no value.")
    levels: list[str] | None = Field(description="A category's levels: the 200 most frequent at most.")
    distinct: int | None = Field(description="How many levels a category has in all.")
    codes: dict[str, int | float | str] | None = Field(description="The code behind each value label.")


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


class Dataset(Resource):
    name: str | None
    options: ReadOptions
    sha256: str = Field(description="Of the uploaded bytes.")
    rows: int
    columns: list[DatasetColumn]
    reading: Reading
    warnings: list[Notice]
