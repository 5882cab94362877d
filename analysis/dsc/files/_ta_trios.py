"""TA Instruments' TRIOS: details, then for each step a title, a row of names, a row of units, and the data.

The steps follow one another in a text file or a sheet, stand side by side, or have a sheet each.
"""

import contextlib
import re

from analysis.dsc.files import _header
from analysis.dsc.files._export import Block, Export
from analysis.dsc.files._signals import side_by_side
from analysis.errors import InputError
from analysis.tables import NoTableError, Sheet, is_unit_row, parse_table, pick
from analysis.units import TEMPERATURE

_SIGNS = r"proceduresegments|\[step\]|Trios version"
_STEP_SIGNS = r"(Ramp|Isothermal|Equilibrate) -?\d|.*Heat Flow \(Normalized\)"
_NOT_A_HEADING = {"", *"0123456789-.,"}


def read(sheets: list[Sheet], named: str | None) -> list[Export]:
    heads = [_header.head(sheet) for sheet in sheets]
    detailed = next((n for n, lines in enumerate(heads) if _header.first_line(lines, _SIGNS) is not None), None)
    if detailed is None and not any(map(_starts_with_a_step, heads)):
        return []
    details, lines = sheets[detailed or 0], heads[detailed or 0]
    if named is not None:
        sheets = [sheets[pick([sheet.name for sheet in sheets], named, "sheet", details.path)]]
    if len({_header.tidy(line) for sheet in sheets for line in sheet.lines if line.startswith("Filename")}) > 1:
        raise InputError(f"{details.path}: holds several TRIOS runs, each with its own details. Export each to a file")
    if not (blocks := [block for sheet in sheets for block in _steps(sheet)]):
        raise InputError(
            f"{details.path}: has no TRIOS step with names, units and rows of numbers. Export it with all three"
        )
    period_s, amplitude_K = _header.stated_modulation(lines)
    return [
        Export(
            "TA TRIOS workbook" if details.name else "TA TRIOS text",
            blocks,
            mass_kg=_header.stated_mass_kg(details, lines, _header.SAMPLE_MASS),
            exotherm=_header.stated_exotherm(line for line in lines if line.lower().startswith("exo")),
            usual_exotherm="up",
            period_s=period_s,
            amplitude_K=amplitude_K,
        )
    ]


def _starts_with_a_step(lines: list[str]) -> bool:
    return _header.first_line(lines[:2], _STEP_SIGNS) is not None and any(map(is_unit_row, lines[1:3]))


def _steps(sheet: Sheet) -> list[Block]:
    lines = sheet.lines
    worded = [n for n, line in enumerate(lines) if line.lstrip('\t; "')[:1] not in _NOT_A_HEADING]
    worded = [n for n in worded if not lines[n].startswith("Data point")]
    sections = [n for n in worded if re.match(r'"?\[[^\]]+\]\W*$', lines[n])]
    unit_rows = [n for n in worded if n and is_unit_row(lines[n]) and _has_names(lines[n - 1])]
    blocks = []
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
                blocks += [Block(table, own, rates) for own in side_by_side(table.columns)]
    return blocks


def _has_names(line: str) -> bool:
    return len(re.findall(r"[^\W\d]{2,}[^\t;,]*", line)) > 1 and not re.search(r'(^|[\t;,])"?-?\d', line)
