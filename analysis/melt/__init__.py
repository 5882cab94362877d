"""The melting curve of a step-melted cell, after Tew and Quelhas (2018), sections 4.3 and 4.4.3."""

from analysis.melt._curve import CurvePoint, MeltResult, MeltSettings, analyse_melt, evaluate_steps, fit_curve
from analysis.melt._fits import Fit, fit_linear, fit_power_law
from analysis.melt._log import HeatPulse, MeltLog, Trace, read_melt_table
from analysis.melt._settling import settling_time_s
from analysis.melt._steps import Step, StepSeries

__all__ = [
    "CurvePoint",
    "Fit",
    "HeatPulse",
    "MeltLog",
    "MeltResult",
    "MeltSettings",
    "Step",
    "StepSeries",
    "Trace",
    "analyse_melt",
    "evaluate_steps",
    "fit_curve",
    "fit_linear",
    "fit_power_law",
    "read_melt_table",
    "settling_time_s",
]
