"""The reports to sign, each one HTML file: of a run, from the store alone, or of an analysis."""

from daq.report._analysis import write_analysis_report
from daq.report._page import write_report

__all__ = ["write_analysis_report", "write_report"]
