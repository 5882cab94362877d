"""The glass transition: the step in heat capacity, and the temperature at half its height."""

from analysis.dsc.glass._findings import analyse_glass_transition

__all__ = ["analyse_glass_transition"]
