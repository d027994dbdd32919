"""Bytes to a typed table, in the steps that the folders name; and new rows, read as that table was."""

# The modules keep the names by which the first release knew them.
from oddshift.tables import raw_table as raw
from oddshift.tables.formats import json_records as records
from oddshift.tables.formats import json_stream, statistical
from oddshift.tables.reader import read_table
from oddshift.tables.store import writing as storing
from oddshift.tables.summary import Column, Reading, ReadOptions, TableLimits, TableSummary

__all__ = [
    "Column",
    "ReadOptions",
    "Reading",
    "TableLimits",
    "TableSummary",
    "json_stream",
    "raw",
    "read_table",
    "records",
    "statistical",
    "storing",
]
