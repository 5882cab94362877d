"""Expected values: the ITS-90 text, Table 5 of Tew and Quelhas (2018), and outside vectors."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import InputError
from analysis.its90 import SUBRANGES, Calibration, OutOfRangeError
from analysis.its90.reference import FIXED_POINTS_K, reference_ratio, reference_temperature
from tests.support import shared_file

PUBLISHED_RATIOS = {
    83.8058: 0.21585975,
    223.55587: 0.80063051,
    234.3156: 0.84414211,
    273.16: 1.0,
    302.9146: 1.11813889,
    429.7485: 1.60980185,
    505.078: 1.89279768,
    692.677: 2.56891730,
    933.473: 3.37600860,
    1234.93: 4.28642053,
}
TABLE_5 = {
    "1774096": (0.21585420, 0.84414047, 1.099e-5, 2.550e-6),
    "1842385": (0.21589819, 0.84415016, -5.194e-5, -1.905e-6),
    "162D3363": (0.21618024, 0.84420321, -3.901e-4, 1.228e-5),
    "56860103": (0.21596604, 0.84416306, -1.343e-4, 8.506e-7),
    # The paper prints -3.590e-5 and -1.773e-5, which do not follow from its own W. These are recomputed.
    "1774092": (0.21587763, 0.84414790, -3.897e-5, -1.055e-5),
}


@pytest.mark.parametrize(("temperature", "ratio"), PUBLISHED_RATIOS.items())
def test_reference_function(temperature, ratio):
    assert reference_ratio(temperature) == pytest.approx(ratio, abs=0.51e-8)
    assert reference_temperature(ratio) == pytest.approx(temperature, abs=2e-6)


@pytest.mark.parametrize(("argon", "mercury", "a", "b"), TABLE_5.values(), ids=TABLE_5)
def test_table_5(argon, mercury, a, b):
    calibration = Calibration.from_fixed_points(4, 25.5, {"Ar": argon, "Hg": mercury})
    assert (calibration.a, calibration.b) == pytest.approx((a, b), abs=1e-7)


def test_outside_vectors():
    with shared_file("reference/its90-vectors.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 61
    for row in rows:
        temperature = float(row["t90_C"]) + 273.15
        if row["Wr"]:
            found = reference_temperature(float(row["Wr"]))
        else:
            coefficients = {name: float(row[name]) for name in "abcd" if row[name]}
            r_tpw = float(row["Rtpw_ohm"] or 1)
            ratio = row["W"] or row["R_ohm"] or reference_ratio(temperature) + float(row["W_minus_Wr"])
            resistance = float(ratio) * (r_tpw if row["W"] else 1)
            found = Calibration(int(row["subrange"]), r_tpw, **coefficients).temperature_K(resistance)
        # The file says how closely each can be met, to 1 µK.
        assert abs(found - temperature) * 1e3 <= abs(float(row["recomputed_residual_mK"])) + 0.002, row


@st.composite
def calibrations(draw):
    subrange = draw(st.sampled_from(list(SUBRANGES)))
    sizes = {"a": 2e-2, "b": 3e-4, "c": 2e-5, "d": 5e-5}
    coefficients = {name: draw(st.floats(-sizes[name], sizes[name])) for name in SUBRANGES[subrange].coefficients}
    return Calibration(subrange, draw(st.floats(0.25, 1000)), **coefficients)


@given(calibrations(), st.floats(0, 1))
def test_round_trip_is_within_a_microkelvin(calibration, share):
    low, high, _ = SUBRANGES[calibration.subrange]
    temperature = low + share * (high - low)
    assert calibration.temperature_K(calibration.resistance_ohm(temperature)) == pytest.approx(temperature, abs=1e-6)


@given(st.floats(273.15999, 273.16001))
def test_round_trip_across_the_join_of_the_two_reference_functions(temperature):
    calibration = Calibration(5, 25.5, -2e-4, 1e-5)
    assert calibration.temperature_K(calibration.resistance_ohm(temperature)) == pytest.approx(temperature, abs=1e-6)


@given(st.floats(13.8033, 1234.93))
def test_reference_function_inverts_everywhere(temperature):
    assert reference_temperature(reference_ratio(temperature)) == pytest.approx(temperature, abs=1e-6)


@pytest.mark.parametrize("subrange", SUBRANGES)
def test_a_calibration_passes_through_its_fixed_points(subrange):
    points = SUBRANGES[subrange].fixed_points
    ratios = {
        name: 1 + (PUBLISHED_RATIOS[FIXED_POINTS_K[name]] - 1) * (0.9998 + 1e-6 * n**2) for n, name in enumerate(points)
    }
    calibration = Calibration.from_fixed_points(subrange, 25.5, ratios)
    for name, ratio in ratios.items():
        assert calibration.temperature_K(25.5 * ratio) == pytest.approx(FIXED_POINTS_K[name], abs=1e-6)


@pytest.mark.parametrize("resistance", [0.0, -1.0, 5.0, 25.6, 9.9e37, float("nan")])
def test_refuses_a_resistance_outside_the_range(resistance):
    with pytest.raises(OutOfRangeError, match="sub-range 4"):
        Calibration(4, 25.5, 1e-5, 2e-6).temperature_K(resistance)


def test_refuses_a_temperature_outside_the_range():
    with pytest.raises(OutOfRangeError, match=r"234\.3156 to 302\.9146 K"):
        Calibration(5, 25.5, 1e-5, 2e-6).resistance_ohm(223.556)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((3, 25.5, 0), "4 to 11"), ((4, 25.5, 0), "takes the coefficients a, b"), ((11, 25.5, 1.099), "exponent")],
)
def test_refuses_a_bad_certificate(arguments, message):
    with pytest.raises(InputError, match=message):
        Calibration(*arguments)
