"""DSC curves whose truth is known."""

import itertools
from dataclasses import replace

import numpy as np

from analysis.dsc.curve import Curve

MASS_KG = 8e-6


def scan(flow, start_K=400.0, stop_K=460.0, rate=10.0, rows=3000, noise_W=0.0, seed=1, uneven=False):
    """`flow` gives the heat flow in W from the temperature and the rate in K/s."""
    random = np.random.default_rng(seed)
    steps = random.uniform(0.3, 1.7, rows) if uneven else np.ones(rows)
    share = (np.cumsum(steps) - steps[0]) / (steps.sum() - steps[0])
    temperature_K = start_K + (stop_K - start_K) * share
    rate_K_per_s = np.sign(stop_K - start_K) * rate / 60
    heat_flow_W = flow(temperature_K, rate_K_per_s) + random.normal(0, noise_W, rows)
    temperature_K = temperature_K + random.normal(0, 0.002 if noise_W else 0, rows)
    return Curve("scan", share * (stop_K - start_K) / rate_K_per_s, temperature_K, heat_flow_W, MASS_KG)


def filtered(curve, noise_W, rows, seed):
    """With noise that an instrument has smoothed over so many rows."""
    from scipy.ndimage import gaussian_filter1d

    noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=len(curve.time_s)), rows, mode="wrap")
    return replace(curve, heat_flow_W=curve.heat_flow_W + noise_W * noise / noise.std())


def sloping(temperature_K):
    return 1e-3 + 4e-6 * (temperature_K - 400)


def gaussian(centre_K=430.0, sigma_K=1.5, area_J=0.2, step_W=0.0):
    """Its tangents meet the baseline two standard deviations from the centre. The step follows the conversion."""
    from scipy.stats import norm

    shape = norm(centre_K, sigma_K)
    return lambda t, rate: sloping(t) + area_J * rate * shape.pdf(t) + step_W * shape.cdf(t)


def metal(melting_K=429.75, area_J=0.229, resistance_K_per_W=60.0, lag_s=3.0):
    """A pure melt behind a thermal resistance: a straight edge, then an exponential return."""

    def flow(temperature_K, rate):
        slope = rate / resistance_K_per_W
        melting_s = -lag_s + np.sqrt(lag_s**2 + 2 * area_J / slope)
        time_s = (temperature_K - melting_K) / rate
        tail = np.exp(-np.maximum(time_s - melting_s, 0) / lag_s)
        return sloping(temperature_K) + slope * np.clip(time_s, 0, melting_s) * tail

    return flow


def joined(*curves):
    """One curve, with each of these as a segment."""
    offsets_s = np.cumsum([0, *(curve.time_s[-1] + 0.5 for curve in curves)])
    return Curve(
        "scans",
        np.concatenate([curve.time_s + offset for curve, offset in zip(curves, offsets_s, strict=False)]),
        np.concatenate([curve.temperature_K for curve in curves]),
        np.concatenate([curve.heat_flow_W for curve in curves]),
        curves[0].mass_kg,
        tuple(np.cumsum([0, *(len(curve.time_s) for curve in curves[:-1])]).tolist()),
    )


def heat_capacity_run(specific_heat, mass_kg, offset_W=0.0, rate=10.0, stops_K=(320, 400), seed=1, noise_W=1e-6):
    """Holds and ramps. The instrument's gain falls with temperature, and each run has an offset that grows with it."""
    random, pieces = np.random.default_rng(seed), []

    def piece(start_K, stop_K, duration_s):
        time_s = np.arange(0, duration_s, 0.5)
        temperature_K = start_K + (stop_K - start_K) * time_s / duration_s
        capacity = 2e-3 + 1e3 * (mass_kg or 0) * np.array([specific_heat(t) for t in temperature_K])
        flow_W = capacity * (stop_K - start_K) / duration_s * (1 - np.exp(-time_s / 6)) * (1.3 - temperature_K / 1000)
        flow_W += offset_W * temperature_K / 300 + random.normal(0, noise_W, len(time_s))
        pieces.append(Curve("", time_s, temperature_K, flow_W, mass_kg))

    piece(stops_K[0], stops_K[0], 120)
    for start_K, stop_K in itertools.pairwise(stops_K):
        piece(start_K, stop_K, abs(stop_K - start_K) / rate * 60)
        piece(stop_K, stop_K, 120)
    return joined(*pieces)


def glass(midpoint_K=378.0, width_K=2.0, step_J_per_g_K=0.3):
    """A tanh step, whose tangent meets the baselines one width from its middle."""
    return lambda t, rate: (
        sloping(t) + rate * 1e3 * MASS_KG * step_J_per_g_K * (1 + np.tanh((t - midpoint_K) / width_K)) / 2
    )
