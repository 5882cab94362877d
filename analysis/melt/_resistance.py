"""The thermal resistance between the thermometer and the melting sample, through which the leak flows."""

import itertools
import statistics

import numpy as np

from analysis.melt._steps import Step

# Below this, the thermometer is shielded from the heater, and the overshoot says little of the leak's path.
_LEAST_EXPOSED_SHARE = 0.25


def thermal_resistances(steps: list[Step], capacity_J_per_K: float) -> list[float | None]:
    """At the end of each step on the plateau, in K/W.

    τ/C (Tew and Quelhas 2018, section 4.4.3) follows the resistance from step to step, but is too low where part
    of C is in the sample, and too high where the thermometer lags. The overshoot's area per joule has neither
    fault, but is a mean over the step. So the first is scaled to agree with the second.
    """
    from_time_constants = {}
    for step in steps:
        if (recovery := step.recovery) and recovery.seen_from_start and step.pulse and not step.pulse.u_energy_J:
            slow = recovery.slow_amplitude_K * (recovery.slow_time_s - recovery.fast_time_s) / step.pulse.energy_J
            from_time_constants[step.number] = recovery.fast_time_s / capacity_J_per_K + slow
    if not from_time_constants:
        return [None] * len(steps)

    scales = []
    for before, step in itertools.pairwise(steps):
        ends = [from_time_constants.get(number) for number in (step.number - 1, step.number)]
        if ends[0] and ends[1] and step.overshoot_K_s and step.recovery and step.pulse:
            # The plateau itself rose during the step, as the pulse's heat arrived.
            rise_K = step.temperature_K - before.temperature_K
            arrival_s = step.recovery.fast_time_s + (step.pulse.end_s - step.pulse.start_s) / 2
            latent_J = step.pulse.energy_J - capacity_J_per_K * rise_K
            scales.append((step.overshoot_K_s + rise_K * arrival_s) / latent_J / ((ends[0] + ends[1]) / 2))
    scale = statistics.median(scales) if scales else 1.0
    if scale < _LEAST_EXPOSED_SHARE:
        scale = 1.0
    numbers, values = list(from_time_constants), list(from_time_constants.values())
    return [scale * float(np.interp(step.number, numbers, values)) for step in steps]
