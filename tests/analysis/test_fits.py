"""Expected values: Tables 7 and 8 of Tew and Quelhas (2018), and example H.3 of the GUM."""

import pytest

from analysis.melt import fit_power_law
from analysis.quantity import Quantity, weighted_mean

FRACTIONS = [0.1, 0.2, 0.3, 0.45, 0.6, 0.8]
# Table 7's T0, c and y; then Table 8's T(0.5) and T(1), each with its uncertainty in units of 10 µK.
FIT_C = {
    "302": (223.556363, -3.00e-4, 0.8, 223.55584, 2, 223.55606, 3),
    "401": (223.556443, -4.52e-4, 0.6, 223.55576, 1, 223.55599, 1),
    "801": (223.556447, -2.86e-4, 0.8, 223.55595, 1, 223.55616, 1),
    "1202": (223.556466, -3.88e-4, 0.8, 223.55579, 2, 223.55608, 3),
}
FIT_B = {
    "302": (223.556199, -1.80e-4, 1.0, 223.55584, 3, 223.55602, 3),
    "401": (223.556069, -1.54e-4, 1.0, 223.55576, 1, 223.55591, 2),
    "801": (223.556330, -1.89e-4, 1.0, 223.55595, 1, 223.55614, 1),
    "1202": (223.556252, -2.33e-4, 1.0, 223.55579, 2, 223.55602, 3),
}


def fit_of(t0, c, y):
    return fit_power_law(FRACTIONS, [t0 + c * f**-y for f in FRACTIONS], y)


@pytest.mark.parametrize("row", [*FIT_C.values(), *FIT_B.values()])
def test_table_7_gives_table_8(row):
    t0, c, y, half, _, liquidus, _ = row
    fit = fit_of(t0, c, y)
    assert (fit.t0.value, fit.c.value) == pytest.approx((t0, c), abs=1e-9)
    assert (fit.t_half.value, fit.t_liquidus.value) == pytest.approx((half, liquidus), abs=5.1e-6)


def test_cell_401_to_the_microkelvin():
    fit = fit_of(*FIT_C["401"][:3])
    assert (fit.t_half.value, fit.t_liquidus.value) == pytest.approx((223.555758, 223.555991), abs=0.5e-6)


def test_table_8_weighted_means():
    half = weighted_mean([Quantity(row[3], row[4] * 1e-5, "K") for row in FIT_C.values()])
    liquidus = weighted_mean([Quantity(row[5], row[6] * 1e-5, "K") for row in FIT_C.values()])
    # The printed 223.55587 K needs uncertainties that the table has rounded away.
    assert half.value == pytest.approx(223.55585, abs=5e-6)
    assert liquidus.value == pytest.approx(223.55607, abs=5e-6)
    assert round(half.u, 5) == round(liquidus.u, 5) == 1e-5


def test_uncertainties_follow_the_gum_example_of_a_straight_line():
    readings = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    corrections = [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160]
    fit = fit_power_law([(reading - 20) / 10 for reading in readings], corrections, -1)  # F = 1 is its 30 °C
    assert (fit.t0.value, fit.t0.u) == pytest.approx((-0.1712, 0.0029), abs=0.5e-4)
    assert (fit.t_liquidus.value, fit.t_liquidus.u) == pytest.approx((-0.1494, 0.0041), abs=0.5e-4)
    assert fit.scatter_K == pytest.approx(0.0035, abs=0.5e-4)


@pytest.mark.parametrize(
    ("quantity", "text"),
    [
        (Quantity(223.5557583, 1.23e-5, "K"), "223.555758(12) K"),
        (Quantity(330.04, 0.0996, "J"), "330.04(10) J"),
        (Quantity(12345.0, 234.0, "J"), "12340(230) J"),
        (Quantity(1.5, None, "s"), "1.5 s"),
    ],
)
def test_concise_form(quantity, text):
    assert str(quantity) == text
