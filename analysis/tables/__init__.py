"""Tables as loggers, instruments and spreadsheets save them: delimited text, or workbooks."""

from analysis.tables._cells import split
from analysis.tables._columns import Column, folded, tidy_unit
from analysis.tables._headings import is_unit_row
from analysis.tables._layout import NoTableError, is_numbers, parse_table, read_table, tables_in
from analysis.tables._sheets import Sheet, pick, sheets_of
from analysis.tables._table import Table

__all__ = [
    "Column",
    "NoTableError",
    "Sheet",
    "Table",
    "folded",
    "is_numbers",
    "is_unit_row",
    "parse_table",
    "pick",
    "read_table",
    "sheets_of",
    "split",
    "tables_in",
    "tidy_unit",
]
