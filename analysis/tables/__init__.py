"""Delimited text tables, as loggers and spreadsheets write them."""

from analysis.tables._table import Column, Table, read_table

__all__ = ["Column", "Table", "read_table"]
