"""Options that any `daq analyze` method may have, and the values that are typed into them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from analysis import units
from analysis.errors import InputError, located
from analysis.quantity import Quantity

_LARGEST = {
    units.TEMPERATURE_DIFFERENCE.name: 100.0,
    units.MASS.name: 1e-3,
    units.SHARE.name: 0.5,
    units.POWER.name: 1.0,
    units.HEAT_CAPACITY.name: 1.0,
}


def option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Sheet = Annotated[str | None, option("--sheet", "NAME|N", "One sheet of a workbook.")]
Column = Annotated[str | None, typer.Option(metavar="HEADING|N", help="Where the table's headings do not tell.")]


def parse_uncertainty(name: str, kind: units.Kind, text: str | None) -> float | None:
    with located(name):
        value = None if text is None else kind.parse(text)
    if value is not None and not 0 <= value <= _LARGEST[kind.name]:
        raise InputError(f'{name}: "{text}" is {"negative" if value < 0 else "far too large"}. Check it and its unit')
    return value


def parse_value(name: str, text: str, coverage_factor: float | None = None) -> Quantity:
    """With its standard uncertainty, as in "8.424(3) mg"."""
    from analysis.stated import parse_stated

    if coverage_factor is not None and not 1 <= coverage_factor <= 20:
        raise InputError(f"--k is {coverage_factor:g}. A coverage factor is 1 or more, and usually 2")
    with located(name):
        return parse_stated(text, coverage_factor)


def parse_measured(name: str, text: str, kind: units.Kind, unit: str) -> Quantity:
    """The same for a positive quantity of a known kind, in that unit."""
    from analysis.stated import in_unit

    value = parse_value(name, text)
    with located(name):
        value = in_unit(value, kind, unit)
    if value.value <= 0:
        raise InputError(f'{name}: "{text}" must be above zero')
    return value


def require_distinct(paths: Sequence[Path]) -> None:
    """A run that counts twice would pass for a perfect replicate."""
    seen = set()
    for path in paths:
        if (place := (path.parent if path.suffix == ".sqlite" else path).resolve()) in seen:
            raise InputError(f"{path}: is given twice. Each counts once")
        seen.add(place)


def given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
