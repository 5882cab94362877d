"""Modulated-temperature DSC: amplitudes, phase and heat capacity, cycle by cycle."""

from analysis.dsc.modulation._curves import DemodulationSettings, demodulate_curve
from analysis.dsc.modulation._cycles import Cycle, demodulate, latest_cycle, response
from analysis.dsc.modulation._findings import cycle_findings
from analysis.dsc.modulation._signals import Signal, aligned

__all__ = [
    "Cycle",
    "DemodulationSettings",
    "Signal",
    "aligned",
    "cycle_findings",
    "demodulate",
    "demodulate_curve",
    "latest_cycle",
    "response",
]
