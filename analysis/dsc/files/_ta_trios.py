"""TA Instruments' TRIOS: details, then for each step a title, a row of names, a row of units, and the data.

The steps follow one another in a text file or a sheet, stand side by side, or have a sheet each. An overlay lays out
the steps of several samples in the same ways.
"""

import contextlib
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.dsc.files import _header
from analysis.dsc.files._export import Block, Export
from analysis.dsc.files._signals import side_by_side
from analysis.errors import InputError
from analysis.tables import Column, NoTableError, Sheet, Table, is_unit_row, parse_table, pick
from analysis.units import DURATION, TEMPERATURE, Kind

_SIGNS = r"proceduresegments|\[step\]|Trios version"
_STEP_SIGNS = r"(Ramp|Isothermal|Equilibrate) -?\d|.*Heat Flow \(Normalized\)"
_NOT_A_HEADING = {"", *"0123456789-.,"}
_CLOCK_ROUNDING_S, _LARGEST_JUMP_K = 6.0, 15.0
_ROWS_LOOKED_AT = 2000


class _Step(NamedTuple):
    table: Table
    block: Block


def read(sheets: list[Sheet], named: str | None) -> list[Export]:
    heads = [_header.head(sheet) for sheet in sheets]
    detailed = next((n for n, lines in enumerate(heads) if _header.first_line(lines, _SIGNS) is not None), None)
    if detailed is None and not any(map(_starts_with_a_step, heads)):
        return []
    details, lines = sheets[detailed or 0], heads[detailed or 0]
    if len({_header.tidy(line) for sheet in sheets for line in sheet.lines if line.startswith("Filename")}) > 1:
        raise InputError(f"{details.path}: holds several TRIOS runs, each with its own details. Export each to a file")
    runs = _runs([step for sheet in sheets for step in _steps(sheet)])
    export = Export(
        "TA TRIOS workbook" if details.name else "TA TRIOS text",
        [],
        exotherm=_header.stated_exotherm(line for line in lines if line.lower().startswith("exo")),
        usual_exotherm="up",
    )
    export.period_s, export.amplitude_K = _header.stated_modulation(lines)
    if len(runs) > 1:
        export.assumed.append(
            f"The file's steps do not all follow one another, so they are taken as an overlay of {len(runs)} samples, "
            "to which no one mass applies."
        )
    else:
        export.mass_kg = _header.stated_mass_kg(details, lines, _header.SAMPLE_MASS, export.assumed)
    if named is not None:
        wanted = sheets[pick([sheet.name for sheet in sheets], named, "sheet", details.path)].name
        runs = [own for run in runs if (own := [step for step in run if step.table.sheet.name == wanted])]
    if not runs:
        raise InputError(
            f"{details.path}: has no TRIOS step with names, units and rows of numbers. Export it with all three"
        )
    return [replace(export, name=run[0].table.sheet.name, blocks=[step.block for step in run]) for run in runs]


def _runs(steps: list[_Step]) -> list[list[_Step]]:
    runs: list[list[_Step]] = []
    for step in steps:
        if not (runs and _carries_on(runs[-1][-1], step)):
            runs.append([])
        runs[-1].append(step)
    return runs


def _carries_on(before: _Step, after: _Step) -> bool:
    """By the run's clock. "Step time" always starts again, and then only the temperature tells."""
    earlier_s, later_s = (_values(step, DURATION) for step in (before, after))
    if earlier_s and later_s:
        return min(later_s) >= max(earlier_s) - _CLOCK_ROUNDING_S
    earlier_K, later_K = (_values(step, TEMPERATURE) for step in (before, after))
    return not (earlier_K and later_K) or abs(later_K[0] - earlier_K[-1]) < _LARGEST_JUMP_K


def _values(step: _Step, kind: Kind) -> list[float]:
    """Some of the run's times or of the temperatures, from first to last."""

    def is_wanted(column: Column) -> bool:
        return column.holds(kind) and not column.words & {"step", "period", "amplitude", "difference"}

    if not (column := next(filter(is_wanted, step.block.columns), None)):
        return []
    table = step.table
    rows = [*range(0, len(table), len(table) // _ROWS_LOOKED_AT + 1), len(table) - 1]
    values = replace(table, lines=[table.lines[row] for row in rows], indices=table.indices[rows]).values(column, kind)
    return list(values[~np.isnan(values)])


def _starts_with_a_step(lines: list[str]) -> bool:
    return _header.first_line(lines[:2], _STEP_SIGNS) is not None and any(map(is_unit_row, lines[1:3]))


def _steps(sheet: Sheet) -> list[_Step]:
    lines = sheet.lines
    worded = [n for n, line in enumerate(lines) if line.lstrip('\t; "')[:1] not in _NOT_A_HEADING]
    worded = [n for n in worded if not lines[n].startswith("Data point")]
    sections = [n for n in worded if re.match(r'"?\[[^\]]+\]\W*$', lines[n])]
    unit_rows = [n for n in worded if n and is_unit_row(lines[n]) and _has_names(lines[n - 1])]
    steps = []
    for units, following in zip(unit_rows, [*unit_rows[1:], None], strict=False):
        stop = len(lines) if following is None else following - 1
        if following is not None and following - 2 in worded and following - 2 > units:
            stop -= 1
        stop = min([stop, *(n for n in sections if n > units)])
        titles = [lines[n] for n in worded if units - 4 <= n < units - 1 and "proceduresegments" not in lines[n]]
        with contextlib.suppress(NoTableError):  # a step may have stored no data
            table = parse_table(sheet.part(units - 1, stop))
            rates = _header.stated_rates(titles)
            if any(column.holds(TEMPERATURE) for column in table.columns):
                steps += [_Step(table, Block(table, own, rates)) for own in side_by_side(table.columns)]
    return steps


def _has_names(line: str) -> bool:
    return len(re.findall(r"[^\W\d]{2,}[^\t;,]*", line)) > 1 and not re.search(r'(^|[\t;,])"?-?\d', line)
