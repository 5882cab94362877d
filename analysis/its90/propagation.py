"""How uncertainties of the calibration and of the bridge show at another temperature."""

import math
from collections.abc import Mapping

from analysis.its90._calibration import SUBRANGES, Calibration
from analysis.its90.reference import FIXED_POINTS_K, WATER_K, reference_ratio

_NUDGE_K = 0.01


def from_fixed_points(subrange: int, uncertainties_K: Mapping[str, float], temperature_K: float) -> float:
    """Independent errors of the sub-range's fixed points, carried through its deviation function."""
    points = SUBRANGES[subrange].fixed_points
    shifts_K = []
    for wrong in points:
        ratios = {name: reference_ratio(FIXED_POINTS_K[name] + _NUDGE_K * (name == wrong)) for name in points}
        calibration = Calibration.from_fixed_points(subrange, 1.0, ratios, margin_K=10.0)
        sensitivity = (calibration.temperature_K(reference_ratio(temperature_K)) - temperature_K) / _NUDGE_K
        shifts_K.append(sensitivity * uncertainties_K[wrong])
    return math.hypot(*shifts_K)


def from_water_point(uncertainty_K: float, temperature_K: float) -> float:
    """An error of the user's own R(TPW), which scales every W."""
    return uncertainty_K * reference_ratio(temperature_K) * reference_slope(WATER_K) / reference_slope(temperature_K)


def from_bridge(ratio_uncertainty: float, temperature_K: float) -> float:
    """Independent errors in the two ratios that make W, for a reference resistor near R(TPW)."""
    return ratio_uncertainty * math.hypot(1, reference_ratio(temperature_K)) / reference_slope(temperature_K)


def reference_slope(temperature_K: float) -> float:
    """dWr/dT, per kelvin."""
    return reference_ratio(temperature_K + 0.5) - reference_ratio(temperature_K - 0.5)
