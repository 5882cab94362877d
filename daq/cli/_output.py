"""Results, for programs and for people."""

import json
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
    "head_coefficient": "Head coefficient, dT/dz",
    "conductance": "Conductance",
    "self_heating": "Self-heating",
    "r_tpw": "R(TPW)",
    "shift": "Shift since the last value",
    "difference": "T(0.5) less the reference",
    "normalised_error": "The same, over U (k = 2)",
    "liquid": "Impurity in the liquid",
    "whole_cell": "Impurity in the whole cell",
}
_SMALL_UNITS = {"W": (1e6, "µW"), "K": (1e3, "mK"), "K/m": (1e3, "mK/m"), "mol/mol": (1e6, "µmol/mol")}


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
        "Melting curve, with all corrections",
    )
    print_table(
        ["Cell" if "cells" in report else "Fit", "Linear in", "T(0.5)", "T(1)", "S / µK", "Steps"],
        (
            [
                name,
                "F" if fit["exponent"] == -1 else f"F^-{fit['exponent']:g}",
                str(Quantity(**fit["t_half"])),
                str(Quantity(**fit["t_liquidus"])),
                f"{fit['scatter_K'] * 1e6:.1f}",
                str(fit["points"]),
            ]
            for name, fit in report.get("fits", report.get("cells", {})).items()
        ),
        "Fits, with statistical uncertainties",
    )
    if "t_half" in report["results"]:
        _print_budgets(report.get("budgets", {}))
    for listing in report.get("listings", []):
        print_table(listing["headings"], listing["rows"], listing["title"])
    print_table(
        ["Result", "Value", ""],
        (
            [_LABELS.get(name, name), *_shown(Quantity(**value))]
            for name, value in (report["results"] | report.get("impurity", {})).items()
        ),
        "Results, with standard uncertainties" if "t_half" in report["results"] else "",
    )
    print_warnings(report["warnings"])


def _print_budgets(budgets: Mapping[str, Any]) -> None:
    if not budgets:
        return
    half, liquidus = budgets["t_half"], budgets["t_liquidus"]
    at_half = {row["name"]: row for row in half["rows"]}

    def shown(row: Mapping[str, Any] | None) -> str:
        return "" if row is None else "missing" if row["u_K"] is None else f"{row['u_K'] * 1e3:.3f}"

    rows = [
        [row["name"], shown(at_half.get(row["name"])), shown(row), at_half.get(row["name"], row)["basis"]]
        for row in liquidus["rows"]
    ]
    bound = "a lower bound" if liquidus["missing"] else ""
    rows.append(["combined", *(f"{budget['combined_K'] * 1e3:.3f}" for budget in (half, liquidus)), bound])
    k = f"k = {half['coverage_factor']:.2f}, {liquidus['coverage_factor']:.2f}"
    rows.append(["expanded, 95 %", *(f"{budget['expanded_K'] * 1e3:.3f}" for budget in (half, liquidus)), k])
    print_table(["Component", "F = 0.5", "F = 1", "From"], rows, "Uncertainty budget / mK")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")


def _shown(quantity: Quantity) -> tuple[str, str]:
    """The quantity, and the same in the unit that the field thinks in."""
    if quantity.unit == "K" and quantity.value > 10:
        return str(quantity), str(replace(quantity, value=round(quantity.value - ZERO_CELSIUS_K, 7), unit="°C"))
    if quantity.unit in _SMALL_UNITS and abs(quantity.value) < 0.1:
        scale, unit = _SMALL_UNITS[quantity.unit]
        return str(Quantity(quantity.value * scale, quantity.u and quantity.u * scale, unit)), ""
    if quantity.unit == "s" and quantity.u is None:
        return f"{quantity.value:.0f} s", f"{quantity.value / 3600:.1f} h"
    return str(quantity), ""
