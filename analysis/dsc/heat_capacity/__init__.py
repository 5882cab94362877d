"""Specific heat capacity from a blank, a sapphire and a sample run, after Luisi (2014)."""

from analysis.dsc.heat_capacity._analysis import analyse_heat_capacity
from analysis.dsc.heat_capacity._budget import Signal, specific_heat_budget
from analysis.dsc.heat_capacity._runs import HeatCapacityErrors

__all__ = ["HeatCapacityErrors", "Signal", "analyse_heat_capacity", "specific_heat_budget"]
