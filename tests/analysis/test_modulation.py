"""Demodulation, on signals whose amplitudes and phases are put in by hand."""

import math

import numpy as np
import pytest

from analysis.dsc.modulation import Signal, aligned, demodulate

PERIOD_S, AMPLITUDE_K, CAPACITY_J_PER_K, LAG_RAD, RATE_K_PER_S = 60.0, 0.5, 0.02, 0.3, 2 / 60
OMEGA = math.tau / PERIOD_S


def times(random, gaps):
    time_s = np.arange(0, 1800, 0.5) + random.uniform(-0.24, 0.24, 3600)
    for start_s in random.uniform(0, 1800, gaps):
        time_s = time_s[(time_s < start_s) | (time_s > start_s + 14)]
    return time_s


def signals(seed, *, gaps=12, capacity=lambda t: CAPACITY_J_PER_K, overtone=0.0):
    random = np.random.default_rng(seed)
    t, u = times(random, gaps), times(random, gaps)
    temperature = 300 + RATE_K_PER_S * t + AMPLITUDE_K * (np.sin(OMEGA * t + 1) + overtone * np.sin(3 * OMEGA * t))
    flow = capacity(u) * (RATE_K_PER_S + AMPLITUDE_K * OMEGA * np.cos(OMEGA * u + 1 - LAG_RAD))
    drift = 2e-4 + 3e-7 * u - 2e-10 * u**2
    return (
        Signal(t, temperature + random.normal(0, 3e-4, len(t))),
        Signal(u, flow + drift + random.normal(0, 5e-7, len(u))),
    )


@pytest.mark.parametrize("seed", range(5))
def test_amplitudes_and_phase_with_a_ramp_drift_jitter_and_gaps(seed):
    cycles = demodulate(*signals(seed, overtone=0.04), PERIOD_S, 0, 1800)
    assert len(cycles) >= 28
    for cycle in cycles:
        assert cycle.temperature_amplitude_K == pytest.approx(AMPLITUDE_K, rel=1e-3)
        assert cycle.heat_flow_amplitude_W == pytest.approx(CAPACITY_J_PER_K * AMPLITUDE_K * OMEGA, rel=1e-3)
        assert cycle.phase_rad == pytest.approx(LAG_RAD, abs=math.radians(0.1))
        assert cycle.reversing_W == pytest.approx(CAPACITY_J_PER_K * RATE_K_PER_S, rel=2e-3)
        assert cycle.non_reversing_W == pytest.approx(2e-4 + 3e-7 * cycle.time_s - 2e-10 * cycle.time_s**2, abs=2e-6)
        assert cycle.distortion == pytest.approx(0.04, abs=0.002)


def test_a_response_is_steady_only_once_it_has_stopped_changing():
    cycles = demodulate(*signals(1, gaps=0, capacity=lambda t: 0.02 - 0.005 * np.exp(-t / 150)), PERIOD_S, 0, 1800)
    assert not any(cycle.steady for cycle in cycles if cycle.time_s < 700)
    assert all(cycle.steady for cycle in cycles if cycle.time_s > 1100)


def test_a_long_gap_or_a_wild_reading_falsifies_no_cycle():
    temperature, flow = signals(2, gaps=0)
    flow.value[500] += 0.05
    kept = (flow.time_s < 700) | (flow.time_s > 910)
    cycles = demodulate(temperature, Signal(flow.time_s[kept], flow.value[kept]), PERIOD_S, 0, 1800)
    assert 22 <= len(cycles) <= 27
    assert [cycle.heat_capacity_J_per_K for cycle in cycles] == pytest.approx([0.02] * len(cycles), rel=2e-3)


def test_no_sine_gives_no_cycle():
    temperature, flow = signals(3)
    assert demodulate(Signal(temperature.time_s, 300 + 0.1 * temperature.time_s), flow, PERIOD_S, 0, 1800) == []


def test_two_instruments_are_brought_onto_one_time_axis():
    curve = aligned("two", *signals(4, gaps=0), [0, 600], None)
    true_K = 300 + RATE_K_PER_S * curve.time_s + AMPLITUDE_K * np.sin(OMEGA * curve.time_s + 1)
    assert curve.temperature_K == pytest.approx(true_K, abs=2e-3)
    assert curve.time_s[curve.segment_starts[1]] == pytest.approx(600, abs=1)
