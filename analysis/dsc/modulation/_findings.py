"""Demodulated cycles as tables and plots."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict

from analysis.dsc.modulation._cycles import Cycle
from analysis.findings import Findings, Listing, Plot, Series
from analysis.thinning import thinned
from analysis.units import ZERO_CELSIUS_K

_LISTED = 12
_RAMP_K = 1.0


def cycle_findings(cycles: Sequence[Cycle], mass_kg: float | None) -> Findings:
    """Against temperature where that changes, and else against time."""
    findings = Findings(details={"cycles": [asdict(cycle) for cycle in cycles]})
    temperatures_C = [cycle.temperature_K - ZERO_CELSIUS_K for cycle in cycles]
    if max(temperatures_C) - min(temperatures_C) > _RAMP_K:
        x_label, x = "Temperature / °C", temperatures_C
    else:
        x_label, x = "Time / min", [(cycle.time_s - cycles[0].time_s) / 60 for cycle in cycles]
    label, scale = ("Specific heat / (J/(g K))", 1e-3 / mass_kg) if mass_kg else ("Heat capacity / (mJ/K)", 1e3)

    def line(name: str, value: Callable[[Cycle], float]) -> Series:
        return thinned(name, x, [value(cycle) for cycle in cycles])

    flows = [
        line("total", lambda cycle: cycle.total_W * 1e3),
        line("reversing", lambda cycle: cycle.reversing_W * 1e3),
        line("non-reversing", lambda cycle: cycle.non_reversing_W * 1e3),
    ]
    capacities = [line("reversing", lambda cycle: cycle.heat_capacity_J_per_K * scale)]
    if cycles[0].phase_rad is not None:
        capacities += [
            line("in phase", lambda cycle: cycle.complex_J_per_K.real * scale),
            line("out of phase", lambda cycle: -cycle.complex_J_per_K.imag * scale),
        ]
    findings.plots += [
        Plot("Heat flow, endothermic up", x_label, "Heat flow / mW", flows),
        Plot("Heat capacity", x_label, label, capacities),
    ]
    rows = [
        [
            f"{cycle.temperature_K - ZERO_CELSIUS_K:.2f}",
            f"{cycle.temperature_amplitude_K:.4f}",
            f"{cycle.heat_flow_amplitude_W * 1e3:.4f}",
            "" if cycle.phase_rad is None else f"{math.degrees(cycle.phase_rad):.2f}",
            f"{cycle.total_W * 1e3:.4f}",
            f"{cycle.reversing_W * 1e3:.4f}",
            f"{cycle.heat_capacity_J_per_K * scale:.4f}",
        ]
        for cycle in cycles[:: math.ceil(len(cycles) / _LISTED)]
    ]
    headings = ["T / °C", "± K", "± mW", "Lag / °", "Total / mW", "Reversing / mW", label]
    findings.listings.append(Listing(f"{len(rows)} of {len(cycles)} cycles", headings, rows))
    return findings
