"""The International Temperature Scale of 1990, for platinum resistance thermometers."""

from analysis.its90._calibration import SUBRANGES, Calibration, OutOfRangeError

__all__ = ["SUBRANGES", "Calibration", "OutOfRangeError"]
