"""Bytes to a typed table."""

from oddshift.tables.model import Column, Reading, ReadOptions, TableLimits, TableSummary
from oddshift.tables.reader import read_table

__all__ = ["Column", "ReadOptions", "Reading", "TableLimits", "TableSummary", "read_table"]
