"""Bytes to a typed table."""

from oddshift.tables.model import Column, Reading, ReadOptions, TableLimits, TableSummary
from oddshift.tables.reader import read_table
from oddshift.tables.records import table_from_records

__all__ = ["Column", "ReadOptions", "Reading", "TableLimits", "TableSummary", "read_table", "table_from_records"]
