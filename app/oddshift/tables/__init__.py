"""Bytes to a typed table."""

from oddshift.tables.reader import read_table
from oddshift.tables.summary import Column, Reading, ReadOptions, TableLimits, TableSummary

__all__ = ["Column", "ReadOptions", "Reading", "TableLimits", "TableSummary", "read_table"]
