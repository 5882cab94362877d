"""The reference values of ASTM E1952-11, Tables 1 to 3.

Specific heats are by Gaur, Lau and Wunderlich (1982); polystyrene's conductivity by Ho et al. (1977), and PMMA's by
Salmon (1993).
"""

import bisect
from typing import NamedTuple


class Tabulated(NamedTuple):
    temperatures_K: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, temperature_K: float) -> float:
        """Linear between the entries, and beyond the ends."""
        right = min(max(bisect.bisect(self.temperatures_K, temperature_K), 1), len(self.values) - 1)
        (low_K, high_K), (low, high) = self.temperatures_K[right - 1 : right + 1], self.values[right - 1 : right + 1]
        return low + (high - low) * (temperature_K - low_K) / (high_K - low_K)

    def covers(self, temperature_K: float) -> bool:
        return self.temperatures_K[0] - 1 <= temperature_K <= self.temperatures_K[-1] + 1


class Polymer(NamedTuple):
    specific_heat_J_per_kg_K: Tabulated
    conductivity_W_per_m_K: Tabulated


_PMMA_K = (280, 290, 300, 310, 320)
POLYMERS = {
    "polystyrene": Polymer(
        Tabulated(
            (280, 290, 300, 310, 320, 323.2, 330, 340, 350, 360, 370),
            (1132.6, 1177.5, 1223.0, 1269.1, 1315.6, 1330.5, 1362.6, 1410.0, 1457.7, 1505.6, 1553.9),
        ),
        Tabulated(
            (260, 273, 280, 293, 300, 320, 340, 360, 370),
            (0.1480, 0.1506, 0.1514, 0.1529, 0.1539, 0.1562, 0.1582, 0.1605, 0.1616),
        ),
    ),
    "PMMA": Polymer(
        Tabulated(_PMMA_K, (1295.1, 1335.3, 1375.6, 1415.8, 1456.1)),
        Tabulated(_PMMA_K, (0.192, 0.193, 0.194, 0.196, 0.197)),
    ),
}
