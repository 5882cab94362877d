"""Facts from the lines around a table, in any separator and with either decimal mark."""

import math
import re
from collections.abc import Iterable

from analysis.dsc.curve import Direction
from analysis.tables import Sheet, is_numbers
from analysis.units import MASS, normalise

NUMBER = r"(?<![\d.])(?:\d{1,9}(?:[.,]\d{1,20}){0,2}|[.,]\d{1,20})(?:[eE][+-]?\d{1,3})?"
SAMPLE_MASS = (
    r"Sample (Mass|Size|Weight)\b(?! pre)|Proben(masse|gewicht)|Einwaage"
    r"|Masse (de l'|d')?.chantillon|(Masa|Peso) de (la )?muestra"
)
GAP = r"""[\s:=;,"]"""

_HEAD_LINES, _LONGEST_LINE = 1500, 4000
_MASS_UNIT = r"[mµuk]?g\b"
_MASS_VALUE = re.compile(
    rf"{GAP}*(?:[(\[/] ?({_MASS_UNIT})[)\]]?)?{GAP}*?({NUMBER})(?![\d.]|,\d){GAP}*[(\[]?({_MASS_UNIT})?", re.I
)
_RATE = re.compile(rf"({NUMBER})[\s(]*(?:K|[^\s\d]{{0,3}} ?C) ?(?:/ ?min|min\^-1)", re.I)
_MODULATION = re.compile(rf"(?:modul[^\d;]{{0,30}}|±\s*)({NUMBER}) ?\S{{0,3}}[CK]\b[^\d;]{{1,20}}({NUMBER}) ?s", re.I)
_UP, _DOWN = "up|upwards?|positive?|oben|haut|arriba|↑", "down|downwards?|negative?|unten|bas|abajo|↓"
_FILLER = "direction|richtung|points?|is|heat flow|nach|vers le|hacia"
_DIRECTION = re.compile(
    rf"\b(exo|endo)[a-zé]*(?:[\W_]{{1,3}}(?:{_FILLER})){{0,3}}[\W_]{{0,6}}?(?:({_UP})|{_DOWN})(?![a-z])|\^(exo|endo)",
    re.I,
)


def head(sheet: Sheet) -> list[str]:
    """The sheet's first lines, in one spelling. Rows of numbers are left empty, so that the places hold."""
    return ["" if is_numbers(line) else tidy(line) for line in sheet.lines[:_HEAD_LINES]]


def tidy(line: str) -> str:
    return normalise(line[:_LONGEST_LINE]).lstrip('"').rstrip('\t;," ')


def first_line(lines: Iterable[str], pattern: str) -> int | None:
    return next((index for index, line in enumerate(lines) if re.match(pattern, line, re.I)), None)


def number(text: str) -> float:
    """The last mark is the decimal one."""
    value = float(re.sub(r"[.,](?=.*[.,])", "", text).replace(",", "."))
    return value if math.isfinite(value) else 0.0


def stated_mass_kg(sheet: Sheet, lines: list[str], key: str, assumed: list[str]) -> float | None:
    """From the first line that starts with `key`. Software writes 0 where no mass was entered."""
    for index, line in enumerate(lines):
        if match := re.match(key, line, re.I):
            return mass_kg(line[match.end() :], sheet.place(index), assumed)
    return None


def mass_kg(text: str, place: str, assumed: list[str]) -> float | None:
    """A unit is never guessed. The file is then as good as one without a mass."""
    if not re.search("[1-9]", text):
        return None
    match = _MASS_VALUE.match(text)
    if not match or not (unit := match[3] or match[1]):
        stated = " ".join(text.split()).lstrip(':=;," ')[:40]
        assumed.append(f'"{stated}" in {place.rpartition(", ")[2]} is not a mass with its unit, and is not used.')
        return None
    return number(match[2]) * MASS.conversion(unit.lower())[0] or None


def stated_rates(lines: Iterable[str]) -> dict[int, float]:
    """The rate in K/s as that of segment 1, if the lines name exactly one."""
    rates = {number(rate) / 60 for line in lines for rate in _RATE.findall(line)} - {0.0}
    return {1: rates.pop()} if len(rates) == 1 else {}


def stated_modulation(lines: Iterable[str]) -> tuple[float | None, float | None]:
    """The period and the amplitude, each if the programme has only one."""
    found = [(number(period), number(swing)) for line in lines for swing, period in _MODULATION.findall(line)]
    periods, swings = ({pair[side] for pair in found if all(pair)} for side in (0, 1))
    return periods.pop() if len(periods) == 1 else None, swings.pop() if len(swings) == 1 else None


def stated_exotherm(lines: Iterable[str]) -> Direction | None:
    """From "Exotherm Up", "Heat Flow Endo Down", "^exo" and the like."""
    for line in lines:
        if match := _DIRECTION.search(line):
            exothermic = (match[1] or match[3]).lower() == "exo"
            return "up" if exothermic == bool(match[2] or match[3]) else "down"
    return None


def end_of_rows(lines: list[str], start: int, stop: int) -> int:
    """Just past the last row like the first. Damage among the rows stays in, so that it is reported."""
    first = next((index for index in range(start, stop) if is_numbers(lines[index])), None)
    if first is None:
        return start
    width = _width(lines[first])
    last = next(i for i in range(stop - 1, start - 1, -1) if is_numbers(lines[i]) and _width(lines[i]) == width)
    while last + 1 < stop and is_numbers(lines[last + 1]):
        last += 1
    return last + 1


def _width(line: str) -> int:
    return len(re.findall(r"[^\s;]+" if re.search(r"\d[\s;]+[-\d]", line) else r"[^\s,]+", line))
