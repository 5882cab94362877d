"""From the measured temperature and heat flow to the complex heat capacity."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from analysis.dsc.modulation._signals import Signal, fit_wave
from analysis.dsc.mountings import Response

_WINDOW_PERIODS = 2
_STEADY_CYCLES = 3
_STEADY_SHARE, _STEADY_FLOOR_J_PER_K = 1e-3, 1e-5
_STEADY_BEND_K = 0.02


@dataclass(frozen=True)
class Cycle:
    """Endothermic flow is positive. `phase_rad` is the heat flow's lag behind the heating rate.

    It is None where the temperature's own oscillation was not recorded. `u_J_per_K` is from noise alone.
    `distortion` is the temperature's overtones over its fundamental.
    """

    time_s: float
    period_s: float
    temperature_K: float
    rate_K_per_s: float
    temperature_amplitude_K: float
    heat_flow_amplitude_W: float
    phase_rad: float | None
    heat_capacity_J_per_K: float
    u_J_per_K: float
    total_W: float
    reversing_W: float
    non_reversing_W: float
    distortion: float
    steady: bool = False

    @property
    def complex_J_per_K(self) -> complex:
        """The part in phase, less i times the part that lags."""
        return cmath.rect(self.heat_capacity_J_per_K, -(self.phase_rad or 0.0))

    def corrected(self, complex_J_per_K: complex, total_W: float) -> "Cycle":
        capacity = abs(complex_J_per_K)
        return replace(
            self,
            heat_flow_amplitude_W=capacity * self.temperature_amplitude_K * math.tau / self.period_s,
            phase_rad=None if self.phase_rad is None else -cmath.phase(complex_J_per_K),
            heat_capacity_J_per_K=capacity,
            total_W=total_W,
            reversing_W=capacity * self.rate_K_per_s,
            non_reversing_W=total_W - capacity * self.rate_K_per_s,
        )

    def as_response(self) -> Response:
        return Response(self.period_s, self.complex_J_per_K.real, self.complex_J_per_K.imag, self.u_J_per_K)


def response(
    temperature: Signal,
    heat_flow: Signal,
    period_s: float,
    start_s: float,
    end_s: float,
    amplitude_K: float | None = None,
) -> Cycle | None:
    """Over one window. `amplitude_K` stands in for an oscillation that `temperature` does not hold."""
    heating, flow = (fit_wave(signal, period_s, start_s, end_s) for signal in (temperature, heat_flow))
    if not heating or not flow or not (amplitude_K or abs(heating.phasor) > 5 * heating.u + 1e-6):
        return None
    swing_K, omega = amplitude_K or abs(heating.phasor), math.tau / period_s
    capacity = abs(flow.phasor) / (omega * swing_K)
    return Cycle(
        time_s=(start_s + end_s) / 2,
        period_s=period_s,
        temperature_K=heating.mean,
        rate_K_per_s=heating.slope,
        temperature_amplitude_K=swing_K,
        heat_flow_amplitude_W=abs(flow.phasor),
        phase_rad=None if amplitude_K else -cmath.phase(flow.phasor / (1j * heating.phasor)),
        heat_capacity_J_per_K=capacity,
        u_J_per_K=math.hypot(flow.u / omega, capacity * heating.u) / swing_K,
        total_W=flow.mean,
        reversing_W=capacity * heating.slope,
        non_reversing_W=flow.mean - capacity * heating.slope,
        distortion=heating.overtones / swing_K,
    )


def demodulate(
    temperature: Signal,
    heat_flow: Signal,
    period_s: float,
    start_s: float,
    end_s: float,
    amplitude_K: float | None = None,
) -> list[Cycle]:
    """One cycle for each period up to `end_s`, from the two periods around it. One with too few points is left out."""
    cycles: list[Cycle] = []
    for back in reversed(range(int((end_s - start_s) / period_s + 1e-6) - _WINDOW_PERIODS + 1)):
        until_s = end_s - back * period_s
        if cycle := response(
            temperature, heat_flow, period_s, until_s - _WINDOW_PERIODS * period_s, until_s, amplitude_K
        ):
            cycles.append(replace(cycle, steady=_is_steady([*cycles[1 - _STEADY_CYCLES :], cycle])))
    return cycles


def latest_cycle(
    temperature: Sequence[Sequence[float]],
    heat_flow: Sequence[Sequence[float]],
    period_s: float,
    start_s: float,
    end_s: float,
) -> dict[str, Any] | None:
    """The same for the period that has just ended, from pairs of time and value, as JSON holds them."""
    signals = [Signal(*np.array(pairs, dtype=float).reshape(-1, 2).T) for pairs in (temperature, heat_flow)]
    cycles = demodulate(signals[0], signals[1], period_s, start_s, end_s)
    return asdict(cycles[-1]) if cycles and cycles[-1].time_s > end_s - 1.5 * period_s else None


def _is_steady(cycles: list[Cycle]) -> bool:
    """The response repeats, within its noise, and the mean temperature keeps to a straight line."""
    if len(cycles) < _STEADY_CYCLES:
        return False
    last = cycles[-1]
    allowed = _STEADY_SHARE * last.heat_capacity_J_per_K + 4 * last.u_J_per_K + _STEADY_FLOOR_J_PER_K
    return all(
        abs(cycle.complex_J_per_K - last.complex_J_per_K) < allowed
        and abs(cycle.rate_K_per_s - last.rate_K_per_s) * last.period_s < _STEADY_BEND_K
        for cycle in cycles
    )
