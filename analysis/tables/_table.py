"""Rows under headings, handed out as columns of numbers."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError, located
from analysis.tables._cells import has_decimal_comma, numbers, split
from analysis.tables._columns import Column
from analysis.tables._sheets import Sheet, pick
from analysis.tables._times import CellError, elapsed_s, looks_like_time
from analysis.units import DURATION, Kind, normalise

_BATCH_ROWS = 5000


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` are the rows' text, and `indices` their places in the sheet. `above` is all the text before them."""

    sheet: Sheet
    columns: list[Column]
    separator: str
    lines: list[str]
    indices: NDArray[np.intp]
    above: list[str]

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def path(self) -> Path:
        return self.sheet.path

    @property
    def ends_in_a_row(self) -> bool:
        """With no line end after it, as a file that was cut does."""
        return int(self.indices[-1]) == len(self.sheet.lines) - 1

    @cached_property
    def rows(self) -> list[list[str]]:
        return [self._cells_of(line) for line in self.lines]

    def choose(self, candidates: list[Column], what: str, option: str, named: str | None) -> Column:
        """The column that the user `named`, or else the only candidate."""
        if named is not None:
            return self.columns[pick([c.heading for c in self.columns], normalise(named), "column", self.sheet.source)]
        if not candidates:
            headings = ", ".join(f'"{column.heading}"' for column in self.columns)
            raise InputError(
                f"{self.sheet.source}: no column gives {what}. The headings are {headings}. "
                "Put the unit in the heading, in brackets"
            )
        if len(candidates) > 1:
            rivals = ", ".join(f'"{column.heading}"' for column in candidates)
            raise InputError(
                f"{self.sheet.source}: several columns could give {what}: {rivals}. Name one with {option}"
            )
        return candidates[0]

    def holds_timestamps(self, column: Column) -> bool:
        return looks_like_time(self._cells_of(self.lines[0])[column.index])

    def values(self, column: Column, kind: Kind) -> NDArray[np.float64]:
        """The column in SI, with NaN for empty cells."""
        if kind is DURATION and self.holds_timestamps(column):
            return self.numbers(column)
        with located(f'{self.sheet.source}, column "{column.heading}"'):
            scale, zero = kind.conversion(column.unit)
        return self.numbers(column) * scale + zero

    def numbers(self, column: Column) -> NDArray[np.float64]:
        """The column as it stands, with NaN for empty cells. Clock times become seconds since the first."""
        return self.read([column])[0]

    def read(self, columns: Sequence[Column]) -> list[NDArray[np.float64]]:
        """The `numbers` of several columns, in one pass."""
        plain = [c for c in columns if self._plain_mark and not self.holds_timestamps(c)]
        batches = []
        for start in range(0, len(self) if plain else 0, _BATCH_ROWS):
            lines = self.lines[start : start + _BATCH_ROWS]
            if (batch := self._quickly(plain, lines)) is None:
                batch = np.array([self._carefully(column, lines, start) for column in plain])
            batches.append(batch)
        found = dict(zip(plain, np.hstack(batches), strict=True)) if plain else {}
        return [found[column] if column in found else self._carefully(column, self.lines, 0) for column in columns]

    def place(self, row: int) -> str:
        return self.sheet.place(int(self.indices[row]))

    def _cells_of(self, line: str) -> list[str]:
        cells = split(line, self.separator)
        return cells + [""] * (len(self.columns) - len(cells))

    def _carefully(self, column: Column, lines: list[str], start: int) -> NDArray[np.float64]:
        cells = [self._cells_of(line)[column.index] for line in lines]
        try:
            if self.holds_timestamps(column):
                return elapsed_s(cells, column.heading)
            return numbers(cells, self._decimal_comma)
        except CellError as error:
            raise InputError(f'{self.place(start + error.row)}, column "{column.heading}": {error}') from None

    def _quickly(self, columns: list[Column], lines: list[str]) -> NDArray[np.float64] | None:
        """None unless every cell is a plain number or empty."""
        if self._plain_mark == ",":
            lines = [line.replace(",", ".") for line in lines]
        delimiter = None if self.separator == " " else self.separator
        wanted = [column.index for column in columns]
        for fill in (False, True) if delimiter else (False,):
            if fill:
                lines = re.sub(rf"(?<![^{delimiter}\n]) *(?![^{delimiter}\n])", "nan", "\n".join(lines)).split("\n")
            with contextlib.suppress(ValueError):
                values = np.loadtxt(lines, delimiter=delimiter, comments=None, usecols=wanted, ndmin=2)
                if len(values) == len(lines) and not np.isinf(values).any():
                    return values.T
        return None

    @cached_property
    def _decimal_comma(self) -> bool:
        if self.separator != ",":
            return has_decimal_comma("\n".join(self.lines))
        return any(has_decimal_comma(" ".join(split(line, ","))) for line in self.lines if '"' in line)

    @cached_property
    def _plain_mark(self) -> str:
        """The decimal mark; empty where quotes or mixed marks call for a look at each cell."""
        text = "\n".join(self.lines)
        if '"' in text or (self.separator == " " and ":" in text):
            return ""
        if self.separator == "," or "," not in text:
            return "."
        return "," if "." not in text and has_decimal_comma(text) else ""
