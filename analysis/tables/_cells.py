"""The text of a column's cells as numbers."""

import math
import re
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_TIMESTAMP = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}[ T]+\d{1,2}:\d\d.*")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}


class CellError(ValueError):
    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def looks_like_timestamp(cell: str) -> bool:
    return _TIMESTAMP.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None or looks_like_timestamp(cell) or cell.lower() in _MISSING


def numbers(cells: list[str]) -> NDArray[np.float64]:
    """NaN where a cell is empty. A comma is a decimal mark unless it could be grouping thousands."""
    commas = [row for row, cell in enumerate(cells) if "," in cell]
    if commas:
        small = any(re.fullmatch(r"[+-]?\d{1,3}", cell) for cell in cells)
        if any("." in cell for cell in cells) or (small and all(_GROUPED.fullmatch(cells[r]) for r in commas)):
            raise CellError(
                commas[0],
                f'the comma in "{cells[commas[0]]}" could be a decimal mark or group thousands. '
                "Save the table with one decimal mark and no grouping",
            )
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if _NUMBER.fullmatch(cell) and math.isfinite(value := float(cell.replace(",", "."))):
            values[row] = value
        elif cell.lower() not in _MISSING:
            raise CellError(row, f'"{cell}" is not a plain number. Correct it, or empty the cell')
    return values


def timestamps(cells: list[str]) -> NDArray[np.float64]:
    """Seconds since the first cell. Only ISO 8601 says which number is the day."""
    seconds = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            seconds[row] = (datetime.fromisoformat(cell) - datetime.fromisoformat(cells[0])).total_seconds()
        except (ValueError, TypeError):
            raise CellError(
                row, f'"{cell}" is not a time like 2026-03-01T18:00:00Z. Use ISO 8601 throughout, or seconds'
            ) from None
    return seconds
