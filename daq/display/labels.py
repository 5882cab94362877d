"""Results as people read them: their names in words, and the units that the field thinks in."""

from dataclasses import replace

from analysis.quantity import Quantity
from analysis.units import ZERO_CELSIUS_K

_LABELS = {
    "t_half": "T(F = 0.5)",
    "t_liquidus": "T(F = 1), liquidus",
    "melt_duration": "Duration of the melt",
    "head_coefficient": "Head coefficient, dT/dz",
    "self_heating": "Self-heating",
    "r_tpw": "R(TPW)",
    "shift": "Shift since the last value",
    "difference": "Measured less the reference",
    "normalised_error": "The same, over U (k = 2)",
    "specific_heat": "Specific heat capacity",
    "conductivity": "Thermal conductivity",
    "conductivity_model_fit": "Thermal conductivity, by model fit",
    "diffusivity": "Thermal diffusivity",
    "onset": "Extrapolated onset",
    "peak": "Peak temperature",
    "end": "Extrapolated end",
    "enthalpy": "Specific enthalpy",
    "non_reversing_heat_flow": "Non-reversing heat flow",
    "area": "Peak area",
    "midpoint": "Midpoint, at half height",
    "specific_heat_step": "Step in specific heat capacity",
    "heat_factor": "Heat factor, Kq",
    "s_wb": "Within bottles, s_wb",
    "s_bb": "Between bottles, s_bb",
    "u_bb_hidden": "Hidden by repeatability, u*_bb",
    "u_bb": "Homogeneity, u_bb",
    "u_stability": "Stability, u_sts or u_lts",
    "u_stability_with_drift": "The same, with the drift",
    "expanded_uncertainty": "U_CRM (k = 2)",
    "zero_rate": "Value at zero heating rate",
    "zero_rate_onset": "Onset at zero heating rate",
    "zero_rate_enthalpy": "Enthalpy at zero heating rate",
}
_CHANNELS = {"dsc_temperature": "Temperature", "cell_second_current": "Cell, second current"}
_SMALL_UNITS = {"W": (1e6, "µW"), "K": (1e3, "mK"), "K/m": (1e3, "mK/m"), "mol/mol": (1e6, "µmol/mol")}
_PRINTED_UNITS = {"ohm": "Ω", "mm2/s": "mm²/s"}
_LEAST_TEMPERATURE_K = 50.0
"""A result in K below this is more likely a difference than a temperature, and is not given in °C."""


def label(name: str) -> str:
    return _LABELS.get(name) or _spelt_out(name)


def channel_label(name: str) -> str:
    return _CHANNELS.get(name) or _spelt_out(name)


def printed_unit(unit: str) -> str:
    return _PRINTED_UNITS.get(unit, unit)


def friendly(quantity: Quantity) -> Quantity:
    if quantity.unit in _SMALL_UNITS and abs(quantity.value) < 0.1:
        return quantity.scaled(*_SMALL_UNITS[quantity.unit])
    return replace(quantity, unit=printed_unit(quantity.unit))


def in_celsius(quantity: Quantity) -> Quantity | None:
    """None unless it is a temperature."""
    if quantity.unit == "K" and quantity.value > _LEAST_TEMPERATURE_K:
        return replace(quantity, value=round(quantity.value - ZERO_CELSIUS_K, 9), unit="°C")
    return None


def shown(quantity: Quantity) -> tuple[str, str]:
    """The quantity, and the same in °C or hours where that helps."""
    if celsius := in_celsius(quantity):
        return str(quantity), str(celsius)
    if quantity.unit == "s" and quantity.u is None and quantity.value >= 1000:
        return f"{quantity.value:.0f} s", f"{quantity.value / 3600:.1f} h"
    return str(friendly(quantity)), ""


def _spelt_out(name: str) -> str:
    """A single letter is a symbol, and keeps its case."""
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:] if len(words.partition(" ")[0]) > 1 else words
