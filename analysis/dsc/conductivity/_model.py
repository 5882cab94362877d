"""A fit of heat conduction in the head and in the cylinder to every amplitude and phase that was measured.

The head's own properties are fitted with the specimen's, from wide priors; the calibrants are what fixes them.
"""

import cmath
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import least_squares

from analysis.dsc.conductivity._standard import POLYSTYRENE, UNIT
from analysis.dsc.curve import Array
from analysis.dsc.materials import sapphire_specific_heat
from analysis.dsc.mountings import ALUMINIUM_J_PER_KG_K, Calibrants, Mounted, Pair, Tolerances
from analysis.findings import Findings, Listing, Plot, Series
from analysis.quantity import Quantity

_FOIL_J_PER_K = 0.75e-3  # a disc of 6.3 mm by 0.01 mm
_MODEL_ERROR, _MODEL_FLOOR_J_PER_K = 1e-3, 5e-6
_WORST_MISFIT, _WORST_UNCERTAINTY = 5.0, 0.5
_WIDE, _UNKNOWN = 1.2, 5.0  # in logarithms: a factor of three, and anything
_CONTACT_SCATTER = 0.2

_Unknown = Callable[[str, float], float]
"""Gives an unknown by its name and the standard deviation of its prior, which is centred on zero."""


def cylinder_admittances(
    omega: float, thick: Mounted, specific_heat: float, conductivity: float, loss: float
) -> tuple[complex, complex]:
    """Y and G of the heat flow into the driven face, Y T_face − G T_gas. `loss` is for the side and the top."""
    area, side = math.pi * thick.diameter_m**2 / 4, 4 * loss / thick.diameter_m
    storage = 1j * omega * specific_heat * thick.mass_kg / (area * thick.length_m)
    wave = cmath.sqrt((storage + side) / conductivity)
    through, top = cmath.tanh(wave * thick.length_m), loss / (conductivity * wave)
    scale, follows = conductivity * area * wave / (1 + top * through), side / (storage + side)
    own = scale * (through + top)
    return own, own * follows + scale * top * (1 - follows) / cmath.cosh(wave * thick.length_m)


class _Model:
    def __init__(self, calibrants: Calibrants, pairs: Sequence[Pair], given: Tolerances, senses_specimen: bool) -> None:
        self._given, self._senses_specimen = given, senses_specimen
        self.loadings = [("", calibrants.empty), ("sapphire", calibrants.sapphire)]
        self.loadings += [("polystyrene", each) for each in calibrants.polystyrene]
        self.loadings += [("specimen", each) for pair in pairs for each in pair]
        sapphire = calibrants.sapphire
        self._sapphire_cp = sapphire_specific_heat(sapphire.temperature_K) * 1e3
        self._gain = abs(sapphire.responses[0].value) / (self._sapphire_cp * sapphire.mass_kg)
        self._cp = abs(pairs[0].thin.responses[0].value) / self._gain / pairs[0].thin.mass_kg
        self.names: dict[str, int] = {}
        self.misfits(np.zeros(1000))  # which meets every unknown

    def unknowns(self, deviates: Array) -> _Unknown:
        return lambda name, width: width * float(deviates[self.names.setdefault(name, len(self.names))])

    def properties(self, unknown: _Unknown, material: str, at_K: float) -> tuple[float, float]:
        if material == "sapphire":
            return self._sapphire_cp * (1 + unknown("sapphire", self._given.sapphire)), math.inf
        if material == "polystyrene":
            conductivity = POLYSTYRENE.conductivity_W_per_m_K.at(at_K) * (
                1 + unknown("reference", self._given.polystyrene)
            )
            return POLYSTYRENE.specific_heat_J_per_kg_K.at(at_K) * math.exp(unknown("its cp", 0.3)), conductivity
        return self._cp * math.exp(unknown("cp", 1.0)), 0.4 * math.exp(unknown("conductivity", _UNKNOWN))

    def head(self, unknown: _Unknown) -> dict[str, float]:
        return {
            "sensor_K_per_W": 60 * math.exp(unknown("sensor", _WIDE)),
            "platform_J_per_K": 0.015 * math.exp(unknown("platform", _WIDE)),
            "oil_contact_K_per_W": 15 * math.exp(unknown("oil", _WIDE)),
            "side_loss_W_per_m2_K": 20 * math.exp(unknown("loss", _WIDE)),
            "gas_lag_s": 60 * math.exp(unknown("gas", _WIDE)),
            "delay_s": unknown("delay", 2.0),
        }

    def predict(self, unknown: _Unknown, number: int, period_s: float) -> complex:
        (material, mounted), given, omega = self.loadings[number], self._given, math.tau / period_s
        sensor, platform, oil, loss, gas_lag, delay = self.head(unknown).values()
        cp, conductivity = self.properties(unknown, material, mounted.temperature_K)
        mass_kg = mounted.mass_kg and mounted.mass_kg + unknown(f"mass {number}", given.mass_kg)
        if mounted.length_m:
            length_m = mounted.length_m + unknown(f"length {number}", given.size_m)
            diameter_m = mounted.diameter_m + unknown(f"diameter {number}", given.size_m)
            cylinder = Mounted("", 0, [], mass_kg, length_m, diameter_m)
            load, from_gas = cylinder_admittances(omega, cylinder, cp, conductivity, loss)
            holder, contact = _FOIL_J_PER_K, oil
        else:
            inside = 15 * math.exp(unknown(f"inside {material}", _WIDE))
            load, from_gas = _through(inside, 1j * omega * cp * mass_kg), 0j
            load += 1j * omega * ALUMINIUM_J_PER_KG_K * unknown(f"pan {number}", given.pan_mass_kg)
            holder, contact = 0.025 * math.exp(unknown("pan", 0.7)), 30 * math.exp(unknown("air", _WIDE))
        own_contact, load = (
            contact * math.exp(unknown(f"contact {number}", _CONTACT_SCATTER)),
            1j * omega * holder + load,
        )
        sample = _through(own_contact, load) + 1j * omega * (platform + unknown("asymmetry", 2e-3))
        reference = 1j * omega * platform + _through(contact, 1j * omega * holder)
        # The platforms' swings, for a unit swing of the furnace, which the gas follows a little too.
        gained = from_gas / (1 + own_contact * load) / (1 + 1j * omega * gas_lag)
        under_sample, under_reference = (1 + sensor * gained) / (1 + sensor * sample), 1 / (1 + sensor * reference)
        flow = (under_reference - under_sample) / sensor / (under_sample if self._senses_specimen else 1)
        gain = self._gain * math.exp(unknown("gain", 0.5) + unknown(f"loading {number}", given.loading))
        return gain * cmath.exp(-1j * omega * delay) * flow / (1j * omega)

    def misfits(self, deviates: Array) -> Array:
        unknown, found = self.unknowns(deviates), []
        for number, (_, mounted) in enumerate(self.loadings):
            for response in mounted.responses:
                u = math.hypot(response.u, _MODEL_ERROR * abs(response.value), _MODEL_FLOOR_J_PER_K)
                found.append((self.predict(unknown, number, response.period_s) - response.value) / u)
        return np.concatenate([np.real(found), np.imag(found), deviates])


def _through(resistance: float, admittance: complex) -> complex:
    return admittance / (1 + resistance * admittance)


def fit_model(calibrants: Calibrants, pairs: Sequence[Pair], given: Tolerances, *, senses_specimen: bool) -> Findings:
    model = _Model(calibrants, pairs, given, senses_specimen)
    try:
        fit = least_squares(model.misfits, np.zeros(len(model.names)), x_scale="jac", max_nfev=200)
    except (OverflowError, ZeroDivisionError, ValueError):
        return Findings(warnings=["No model fit: it does not converge on these responses."])
    unknown = model.unknowns(fit.x)
    misfit = math.sqrt(2 * fit.cost / (len(fit.fun) - len(fit.x)))
    index = model.names["conductivity"]
    jacobian = np.asarray(fit.jac, dtype=float)
    relative_u = _UNKNOWN * math.sqrt(np.linalg.inv(jacobian.T @ jacobian)[index, index]) * max(misfit, 1.0)
    if not fit.success or misfit > _WORST_MISFIT:
        cause = "the responses are not those of a cylinder in good contact with the sensor"
        return Findings(warnings=[f"No model fit: {cause} (they miss it by {misfit:.0f} standard deviations)."])
    if relative_u > _WORST_UNCERTAINTY:
        return Findings(warnings=["No model fit: the specimen conducts too well for its length and this period."])

    conductivity, head = model.properties(unknown, "specimen", pairs[0].thick.temperature_K)[1], model.head(unknown)
    findings = Findings({"conductivity_model_fit": Quantity(conductivity, conductivity * relative_u, UNIT)})
    findings.details["model_fit"] = head | {"misfit": misfit}
    rows = [
        ["Oiled contact", f"{head['oil_contact_K_per_W']:.1f} K/W"],
        ["Loss at the side", f"{head['side_loss_W_per_m2_K']:.0f} W/(m² K)"],
        ["Misfit, in standard deviations", f"{misfit:.2f}"],
    ]
    findings.listings.append(Listing("Model fit", ["Item", "Value"], rows))
    series = []
    for number, (_, mounted) in enumerate(model.loadings):
        if mounted.length_m:
            periods_s = [response.period_s for response in mounted.responses]
            curve = [
                model.predict(unknown, number, p) for p in np.geomspace(min(periods_s) / 2, max(periods_s) * 1.5, 25)
            ]
            series += [
                _locus(mounted.name, [response.value for response in mounted.responses], points=True),
                _locus(f"{mounted.name}, model", curve, points=False),
            ]
    findings.plots.append(
        Plot("Thick specimens against the model", "In phase / (mJ/K)", "Out of phase / (mJ/K)", series)
    )
    return findings


def _locus(name: str, values: list[complex], *, points: bool) -> Series:
    x, y = [float(value.real) * 1e3 for value in values], [float(-value.imag) * 1e3 for value in values]
    return Series(name, x, y, "points" if points else "line")
