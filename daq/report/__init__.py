"""The report to sign: one HTML file, made from the store alone."""

from daq.report._page import write_report

__all__ = ["write_report"]
