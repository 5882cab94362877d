"""Melts of immersion cells, after Tew and Quelhas (2018), sections 3.6, 4.2 and 4.4.4.

The names that are not in `__all__` serve the protocol's own analysis, and may change.
"""

from analysis.immersion._melt import ImmersionCell as ImmersionCell
from analysis.immersion._melt import Stage as Stage
from analysis.immersion._melt import evaluate_immersion_melt as evaluate_immersion_melt
from analysis.immersion._melt import summarise_stage as summarise_stage
from analysis.immersion._profile import Profile, fit_head_coefficient, immersion_error_K

__all__ = ["Profile", "fit_head_coefficient", "immersion_error_K"]
