"""A value with its uncertainty, as papers and certificates state it."""

import math
import re
from decimal import Decimal

from analysis.errors import InputError
from analysis.quantity import Quantity
from analysis.units import Kind, normalise

_DIGITS = r"(?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})"
_STATED = re.compile(
    rf"(?P<value>[+-]?{_DIGITS})\s*(?:\((?P<concise>{_DIGITS})\)|(?:±|\+-|\+/-)\s*(?P<expanded>{_DIGITS}))?\s*(?P<unit>.*)"
)
_BRACKETED = re.compile(r"\(([^()]*(?:±|\+-|\+/-)[^()]*)\)(.*)")
_CELSIUS = {"C", "degC", "°C"}


def parse_stated(text: str, coverage_factor: float | None = None) -> Quantity:
    """From "8.424(3) mg" or "8.424(0.003) mg", which hold a standard uncertainty (GUM, 7.2.2), or from "8.424 mg".

    "8.424 ± 0.006 mg" holds an expanded one, and needs its `coverage_factor`.
    """
    plain = normalise(text)
    match = _STATED.fullmatch(bracketed[1] + bracketed[2] if (bracketed := _BRACKETED.fullmatch(plain)) else plain)
    if (
        not match
        or re.match(r"[\d.,(+-]|[eE][+-]?\d", match["unit"])
        or re.search(r"±|\+/?-|\([\d.]+\)", match["unit"])
    ):
        raise InputError(
            f'"{text}" is not a value. Write it with a decimal point, and its standard uncertainty in brackets '
            'before the unit, like "8.424(3) mg"'
        )
    value, u = Decimal(match["value"]), None
    if concise := match["concise"]:
        u = float(concise if "." in concise else Decimal(concise).scaleb(int(value.as_tuple().exponent)))
    elif match["expanded"]:
        if coverage_factor is None:
            raise InputError(
                f'"{text}" does not say whether that is a standard or an expanded uncertainty. '
                'Put the standard one in brackets, like "8.424(3) mg"'
            )
        u = float(match["expanded"]) / coverage_factor
    return Quantity(float(value), u, "°C" if match["unit"] in _CELSIUS else match["unit"])


def in_unit(quantity: Quantity, kind: Kind, unit: str) -> Quantity:
    """The same in another of the kind's units."""
    if not quantity.unit:
        raise InputError(f'{quantity.value:g} has no unit. Write the {kind.name} with one, like "{kind.example}"')
    (scale, zero), (new_scale, new_zero) = kind.conversion(quantity.unit), kind.conversion(unit)
    factor = scale / new_scale
    return Quantity(quantity.value * factor + (zero - new_zero) / new_scale, quantity.u and quantity.u * factor, unit)


def parse_component(text: str, of: Quantity) -> float:
    """A standard uncertainty of a value, in that value's unit.

    A bare number is in that unit. "%" is relative, unless the value is itself in %; "%rel" always is.
    """
    own = parse_stated(text)
    unit = own.unit.replace(" ", "").rstrip(".")
    if own.u is not None or not 0 <= own.value < math.inf:
        raise InputError(f'"{text}" is not a standard uncertainty. Give one number of zero or more')
    if unit in ("", of.unit.replace(" ", "")) or {unit, of.unit} == {"K", "°C"}:
        return own.value
    if unit not in ("%", "%rel"):
        raise InputError(f'"{text}" is not in the value\'s unit. Give it in {of.unit or "that"}, or in %rel')
    if of.unit == "°C":
        raise InputError("a share of a temperature in °C means nothing. Give the uncertainty in K")
    return abs(of.value) * own.value / 100
