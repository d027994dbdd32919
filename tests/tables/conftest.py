import io
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from oddshift.errors import InvalidInputError, TooLargeError
from oddshift.tables import ReadOptions, TableLimits, TableSummary, read_table


@dataclass
class Stored:
    table: pl.DataFrame
    summary: TableSummary

    @property
    def warnings(self):
        return {warning.code: warning.message for warning in self.summary.warnings}

    def column(self, name):
        return next(column for column in self.summary.columns if column.name == name)

    def __getitem__(self, name):
        return self.table.to_dict()[name].to_list()


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text, bytes or a file, and checks that nothing but the table is left behind."""
    folder = tmp_path_factory.mktemp("tables")
    source, destination = folder / "upload [1]", folder / "stored [1].parquet"

    def read(content, limits=None, **options):
        content = content.read_bytes() if isinstance(content, Path) else content
        source.write_bytes(content.encode() if isinstance(content, str) else content)
        destination.unlink(missing_ok=True)
        try:
            summary = read_table(source, destination, ReadOptions(**options), limits or TableLimits())
        finally:
            assert set(folder.iterdir()) <= {source, destination}
        return Stored(pl.read_parquet(destination.read_bytes()), summary)

    return read


@pytest.fixture(scope="session")
def refusal(read):
    def refusal(content, limits=None, **options):
        with pytest.raises((InvalidInputError, TooLargeError)) as caught:
            read(content, limits, **options)
        return caught.value

    return refusal


@pytest.fixture(scope="session")
def workbook():
    """Writes an xlsx file with one sheet for each keyword, from a list of rows or a dict of cells."""

    def workbook(**sheets):
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer, {"default_date_format": "yyyy-mm-dd", "in_memory": True}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                if isinstance(rows, dict):
                    for cell, value in rows.items():
                        sheet.write(cell, value)
                else:
                    for number, row in enumerate(rows):
                        sheet.write_row(number, 0, row)
        return buffer.getvalue()

    return workbook
