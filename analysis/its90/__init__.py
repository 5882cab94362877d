"""The International Temperature Scale of 1990, for platinum resistance thermometers."""

from analysis.its90._calibration import SUBRANGES as SUBRANGES
from analysis.its90._calibration import Calibration, OutOfRangeError

__all__ = ["Calibration", "OutOfRangeError"]
