"""Results, for programs and for people."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.quantity import Quantity
from analysis.units import ZERO_CELSIUS_K

_LABELS = {
    "t_half": "T(F = 0.5)",
    "t_liquidus": "T(F = 1), liquidus",
    "enthalpy_of_fusion": "Enthalpy of fusion",
    "heat_leak": "Heat leak",
    "melt_duration": "Duration of the melt",
}


def print_json(report: Mapping[str, Any]) -> None:
    print(json.dumps(report, allow_nan=False), flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(*headings, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    if table.row_count:
        console = Console(markup=False, highlight=False, emoji=False)
        console.width = max(console.width, 120) if not console.is_terminal else console.width
        console.print(f"\n{title}".rstrip(), table, sep="\n")


def print_findings(report: Mapping[str, Any]) -> None:
    """The melting curve and fits if there are any, then the results and warnings."""
    print_table(
        ["Step", "F", "T / K", "Static offset / µK", "In the fit"],
        (
            [
                str(point["step"]),
                f"{point['fraction']:.4f}",
                f"{point['temperature_K']:.6f}",
                f"{point['static_offset_K'] * 1e6:.0f}",
                "yes" if point["fitted"] else "",
            ]
            for point in report.get("curve", [])
        ),
        "Melting curve, corrected for the offset",
    )
    print_table(
        ["Fit", "Linear in", "T(0.5)", "T(1)", "S / µK", "Steps"],
        (
            [
                name,
                "F" if fit["exponent"] == -1 else f"F^-{fit['exponent']:g}",
                str(Quantity(**fit["t_half"])),
                str(Quantity(**fit["t_liquidus"])),
                f"{fit['scatter_K'] * 1e6:.1f}",
                str(fit["points"]),
            ]
            for name, fit in report.get("fits", {}).items()
        ),
    )
    print_table(
        ["Result", "Value", ""],
        ([_LABELS.get(name, name), *_shown(Quantity(**value))] for name, value in report["results"].items()),
        "Results, with statistical uncertainties only" if "fits" in report else "",
    )
    print_warnings(report["warnings"])


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")


def _shown(quantity: Quantity) -> tuple[str, str]:
    """The quantity, and the same in the unit that the field thinks in."""
    if quantity.unit == "K" and quantity.value > 10:
        return str(quantity), str(replace(quantity, value=round(quantity.value - ZERO_CELSIUS_K, 7), unit="°C"))
    if quantity.unit == "W" and math.fabs(quantity.value) < 0.01:
        return str(Quantity(quantity.value * 1e6, quantity.u and quantity.u * 1e6, "µW")), ""
    if quantity.unit == "s" and quantity.u is None:
        return f"{quantity.value:.0f} s", f"{quantity.value / 3600:.1f} h"
    return str(quantity), ""
