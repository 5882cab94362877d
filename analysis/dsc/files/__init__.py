"""The files that DSC software exports, told apart by their content."""

from analysis.dsc.files._options import FileOptions
from analysis.dsc.files._reading import read_curves

__all__ = ["FileOptions", "read_curves"]
