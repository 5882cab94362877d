"""PerkinElmer Pyris: a header, steps titled like "2) DSC 8500 Temperature Scan", and calibration tables.

The headings print no units. The CSV export has the headings alone.
"""

import re
from dataclasses import replace

from analysis.dsc.files import _header
from analysis.dsc.files._export import Block, Export
from analysis.dsc.files._header import GAP
from analysis.errors import InputError
from analysis.tables import Sheet, Table, is_numbers, parse_table

_SIGNS = r"Method Steps|Total Points in Run|Display Weight"
_HEADING_SIGNS = r".*(Unsubtracted|Uncorrected Heat Flow(?! ?[(\[])|Heat Flow Endo (Up|Down))"
_TITLE = re.compile(r'\s*"?\d{1,4}\)\s*\S')
_UNITS = {"time": "min", "temperature": "°C", "heat_flow": "mW"}


def read(sheet: Sheet) -> list[Export]:
    lines = _header.head(sheet)
    if _header.first_line(lines, f"{_SIGNS}|{_HEADING_SIGNS}") is None:
        return []
    steps = _steps(sheet)
    export = Export(
        "PerkinElmer Pyris text" if steps else "PerkinElmer Pyris CSV",
        steps or [Block(parse_table(sheet))],
        exotherm=_header.stated_exotherm(line for line in lines if "heat flow" in line.lower()),
        usual_exotherm="down",
        usual_units=_UNITS | ({"time": "s"} if _counts_seconds(steps, lines) else {}),
    )
    export.mass_kg = _header.stated_mass_kg(sheet, lines, _header.SAMPLE_MASS, export.assumed)
    totals = [int(m[1]) for line in lines if (m := re.match(rf"Total Points in Run{GAP}+(\d{{1,9}})", line, re.I))]
    if totals and (rows := sum(len(block.rows) for block in export.blocks)) < totals[0]:
        shortfall = f"has {rows} rows of the {totals[0]} that its header states"
        if is_numbers(next(line for line in reversed(sheet.lines) if line.strip())):
            raise InputError(f"{sheet.source}: {shortfall}, so it is cut short. Export it again")
        export.assumed.append(f"The file {shortfall}.")
    return [export]


def _counts_seconds(steps: list[Block], lines: list[str]) -> bool:
    """The programme's temperature moves at a rate of the method's only if the time is in seconds."""
    stated = {rate for line in lines if _TITLE.match(line) for rate in _header.stated_rates([line]).values()}
    for step in steps if stated else ():
        columns = [c for name in ("time", "program temperature") for c in step.columns if c.heading.lower() == name]
        if len(columns) == 2 and isinstance(table := step.rows, Table):
            ends = replace(table, lines=[table.lines[0], table.lines[-1]], indices=table.indices[[0, -1]])
            elapsed, rise_K = (abs(float(values[1] - values[0])) for values in ends.read(columns))
            if rise_K > 1 and elapsed > 0:
                fits = [any(abs(rise_K / elapsed / s - rate) < 0.05 * rate for rate in stated) for s in (1, 60)]
                return fits == [True, False]
    return False


def _steps(sheet: Sheet) -> list[Block]:
    """The method's list of steps is numbered likewise, but has no rows. Headings need not be repeated."""
    lines = sheet.lines
    titles = [n for n, line in enumerate(lines) if ")" in line and _TITLE.match(line)]
    blocks: list[Block] = []
    for title, stop in zip(titles, [*titles[1:], len(lines)], strict=False):
        if not any(map(is_numbers, lines[title + 1 : min(title + 8, stop)])):
            continue
        part = sheet.part(title + 1, _header.end_of_rows(lines, title + 1, stop))
        headed = re.search("[A-Za-z]{4}", next(filter(str.strip, part.lines)))
        headings = [column.heading for column in blocks[-1].columns] if blocks and not headed else None
        blocks.append(Block(parse_table(part, headings)))
    return blocks
