"""Finds a table's separator, headings and units, and hands out its columns in SI."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.tables._cells import CellError, is_value, looks_like_timestamp, numbers, timestamps
from analysis.text import decode, read_bytes
from analysis.units import DURATION, Kind, normalise

_SEPARATORS = "\t;,| "
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(r"(.*?)\s*(?:/|_|,|\sin\s|\s)\s*([^\s/_,]+)")


@dataclass(frozen=True)
class Column:
    index: int
    heading: str

    @property
    def words(self) -> set[str]:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", self.heading)
        return set(re.findall(r"[a-z]+", spaced.lower()))

    @property
    def unit(self) -> str:
        """From "time (s)", "time [s]", "time/s" or "time_s"; empty where there is none."""
        match = _BRACKETED_UNIT.fullmatch(self.heading) or _TRAILING_UNIT.fullmatch(self.heading)
        return match[2] if match else ""

    def holds(self, kind: Kind) -> bool:
        try:
            kind.conversion(self.unit)
        except InputError:
            return False
        return True


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[Column]
    rows: list[list[str]]
    line_numbers: list[int]

    def choose(self, candidates: list[Column], what: str, option: str, named: str | None) -> Column:
        """The column that the user `named`, or else the only candidate."""
        headings = ", ".join(f'"{column.heading}"' for column in self.columns)
        if named is not None:
            wanted = normalise(named).casefold()
            candidates = [column for column in self.columns if column.heading.casefold() == wanted]
            if not candidates:
                raise InputError(f'{self.path}: no column is headed "{named}". The headings are {headings}')
        if not candidates:
            raise InputError(
                f"{self.path}: no column gives {what}. The headings are {headings}. "
                "Put the unit in the heading, in brackets"
            )
        if len(candidates) > 1:
            rivals = ", ".join(f'"{column.heading}"' for column in candidates)
            raise InputError(f"{self.path}: several columns could give {what}: {rivals}. Name one with {option}")
        return candidates[0]

    def holds_timestamps(self, column: Column) -> bool:
        return looks_like_timestamp(self.rows[0][column.index])

    def values(self, column: Column, kind: Kind) -> NDArray[np.float64]:
        """The column in SI, with NaN for empty cells. Timestamps become seconds since the first."""
        cells = [row[column.index] for row in self.rows]
        try:
            if kind is DURATION and self.holds_timestamps(column):
                return timestamps(cells)
            scale, zero = kind.conversion(column.unit)
            return numbers(cells) * scale + zero
        except CellError as error:
            raise InputError(f'{self.place(error.row)}, column "{column.heading}": {error}') from None
        except InputError as error:
            raise InputError(f'{self.path}, column "{column.heading}": {error}') from None

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.line_numbers[row]}"


def read_table(path: Path) -> Table:
    lines = decode(read_bytes(path), str(path)).split("\n")
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(_SEPARATORS + '"\xa0')]
    separator, first = _layout(path, [line for _, line in numbered[:300]])
    headings = _headings([_split(line, separator) for _, line in numbered[:first]])
    rows, line_numbers = [], []
    for number, line in numbered[first:]:
        cells = _split(line, separator)
        if line.lstrip().startswith("#") or cells == headings:
            continue
        if any(cells[len(headings) :]):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} cells under {len(headings)} headings. "
                "With decimal commas, separate the cells with semicolons or tabs"
            )
        rows.append(cells + [""] * (len(headings) - len(cells)))
        line_numbers.append(number)
    return Table(path, [Column(*heading) for heading in enumerate(headings)], rows, line_numbers)


def _split(line: str, separator: str) -> list[str]:
    if not line.isascii():
        line = normalise("." + line + ".")[1:-1]  # the dots keep empty cells at either end
    if separator == " ":
        return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
    if '"' in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(separator)]


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(map(is_value, filled)) > len(filled)


def _layout(path: Path, lines: list[str]) -> tuple[str, int]:
    """The separator, and the index of the first line of data below any title and the headings."""
    present = [s for s in _SEPARATORS if 2 * sum(s in line for line in lines) > len(lines)]
    for separator in [*present, "\t"]:
        marks = "".join("d" if _is_data(_split(line, separator)) else "-" for line in lines)
        blocks = [block for block in re.finditer(r"(?<=-)d+", marks) if len(block[0]) >= min(3, marks.count("d"))]
        if blocks and marks.startswith("ddd"):
            break
        if blocks:
            return separator, blocks[0].start()
    raise InputError(
        f"{path}: is not a table with a line of headings above rows of numbers. "
        'Head the columns like "time (s),temperature (K)"'
    )


def _headings(above: list[list[str]]) -> list[str]:
    """The line above the data, joined to the one before it where it holds only units."""
    last = above[-1]
    if len(above) > 1 and len(above[-2]) == len(last) and all(len(cell.strip("()[]")) <= 4 for cell in last):
        units = [cell.strip("()[]") for cell in last]
        if all(above[-2][index] for index, unit in enumerate(units) if unit) and not any(
            _TRAILING_UNIT.fullmatch(unit) for unit in units
        ):
            pairs = zip(above[-2], units, strict=True)
            return [f"{name} ({unit})" if unit and not name.endswith((")", "]")) else name for name, unit in pairs]
    return [last[0].lstrip("#% "), *last[1:]]
