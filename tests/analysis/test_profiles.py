"""Immersion profiles, and the adaptive wait's estimate, on curves whose truth is known."""

import math

import numpy as np
import pytest

from analysis.errors import InputError
from analysis.immersion import Profile, fit_head_coefficient, immersion_error_K
from analysis.immersion._profile import Slope, best_slope, mean_slope
from analysis.melt import settling_time_s

HEAD = -11.6e-3


def profile(errors_uK):
    return Profile(0, [(cm / 100, 223.557 + HEAD * cm / 100 + error * 1e-6) for cm, error in enumerate(errors_uK)])


def test_the_slope_leaves_out_heights_that_heat_has_bent():
    slope = best_slope(profile([1, -1, -1, 1, 0, 150, 400, 900]))
    assert (slope.K_per_m, slope.dof) == (pytest.approx(HEAD, rel=0.005), 3)


def test_the_slope_may_leave_out_the_bottom():
    assert best_slope(profile([90, 1, -1, 1, -1, 1, -1, 1]))[::2] == (pytest.approx(HEAD, rel=0.005), 5)


def test_slopes_are_weighted_by_degrees_of_freedom_not_by_their_uncertainty():
    assert mean_slope([Slope(-0.010, 1e-9, 1), Slope(-0.014, 1e-3, 3)]).value == pytest.approx(-0.013)


def test_the_head_coefficient_needs_three_heights():
    assert fit_head_coefficient([profile([1, -1, -1, 1])]).value == pytest.approx(HEAD, rel=0.005)
    with pytest.raises(InputError, match="three heights"):
        fit_head_coefficient([profile([1, -1])])


def test_equation_8_takes_the_lowest_five_centimetres():
    assert immersion_error_K(profile([0, 0, 30, 0, 0, 40, 999, 999]), HEAD) == pytest.approx(50e-6 / math.sqrt(5))


@pytest.mark.parametrize(
    ("fast_s", "slow_s", "slow_K"), [(60, 400, 1e-3), (180, 1200, 1e-3), (60, 1500, 1e-4), (90, 1, 0)]
)
def test_a_wait_ends_when_the_true_remainder_is_about_the_tolerance(fast_s, slow_s, slow_K):
    times = np.arange(2.0, 20_000, 2)
    excess = 0.2 * np.exp(-times / fast_s) + slow_K * np.exp(-times / slow_s)
    readings = np.column_stack([times, 223.5 + excess + np.random.default_rng(3).normal(0, 14e-6, len(times))])
    wait_s = 900
    while longer_s := settling_time_s(readings[times <= wait_s].tolist(), 0.0, 10e-6):
        wait_s += longer_s
    assert np.interp(wait_s, times, excess) < 16e-6
    assert wait_s < 1.4 * times[np.argmax(excess < 10e-6)]
