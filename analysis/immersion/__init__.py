"""Melts of immersion cells, after Tew and Quelhas (2018), sections 3.6, 4.2 and 4.4.4."""

from analysis.immersion._melt import ImmersionCell, Stage, evaluate_immersion_melt, summarise_stage
from analysis.immersion._profile import Profile, Slope, best_slope, immersion_error_K, mean_slope

__all__ = [
    "ImmersionCell",
    "Profile",
    "Slope",
    "Stage",
    "best_slope",
    "evaluate_immersion_melt",
    "immersion_error_K",
    "mean_slope",
    "summarise_stage",
]
