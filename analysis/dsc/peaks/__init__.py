"""A transition's peak: onset, peak, end and enthalpy, after NIST SP 260-241."""

from analysis.dsc.peaks._findings import analyse_peak
from analysis.dsc.peaks._monte_carlo import SignalErrors
from analysis.dsc.peaks._peak import Peak, PeakSettings, measure_peak
from analysis.dsc.smoothing import Smoothing

__all__ = ["Peak", "PeakSettings", "SignalErrors", "Smoothing", "analyse_peak", "measure_peak"]
