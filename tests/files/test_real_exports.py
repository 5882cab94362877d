"""Real instruments' files, against the figures that come with them in ../shared/exports/expected.json."""

import json

import pytest

from analysis.dsc.files import read_contents, read_curves
from analysis.dsc.modulation import DemodulationSettings, demodulate_curve
from analysis.errors import InputError
from tests.cli.in_process import analyze, values
from tests.support import shared_file


@pytest.fixture(scope="module")
def expected():
    return {entry["file"]: entry for entry in json.loads(shared_file("exports/expected.json").read_bytes())["files"]}


def answer(entry, origin):
    return next(known["values"] for known in entry["known_answers"] if known["origin"].startswith(origin))


def test_rows_mass_range_and_direction(expected):
    assert expected
    for name, entry in expected.items():
        if entry.get("must_refuse"):
            with pytest.raises(InputError, match=r"line 2.*spreadsheet"):
                read_contents(shared_file(f"exports/{name}"))
            continue
        (contents,) = read_contents(shared_file(f"exports/{name}"))
        assert (contents.rows, contents.exotherm) == (entry["data_rows"], entry["exotherm"]), name
        assert (contents.mass_kg or 0) * 1e6 == pytest.approx(entry["sample_mass_mg"] or 0, abs=5e-4), name
        range_C = [value - 273.15 for value in contents.temperature_range_K]
        assert range_C == pytest.approx(entry["temperature_range_C"], abs=6e-4), name


@pytest.mark.parametrize(
    "name", ["ta-ua/eicosane_2920_ansi.txt", "mettler/indium_tgadsc_10Kmin.txt", "netzsch/mpeg_dsc214_comma.csv"]
)
def test_peaks(expected, name):
    known = answer(expected[name], "own")
    low, high = known["limits_C"]
    found = values(analyze("peak", shared_file(f"exports/{name}"), "--from", f"{low}C", "--to", f"{high}C"))
    assert found["enthalpy"] == pytest.approx(known["enthalpy_abs_J_g"], rel=0.02)
    assert found["peak"] - 273.15 == pytest.approx(known["peak_C"], abs=0.5)
    if "onset_C" in known:
        assert found["onset"] - 273.15 == pytest.approx(known["onset_C"], abs=0.5)
    else:
        vendor = answer(expected[name], "vendor")
        assert found["enthalpy"] == pytest.approx(-vendor["area_J_g"], rel=0.03)
        assert found["peak"] - 273.15 == pytest.approx(vendor["peak_C"], abs=0.5)


def demodulated(expected, name):
    (curve,) = read_curves(shared_file(f"exports/{name}"))
    for point in answer(expected[name], "vendor")["points"]:
        yield point, demodulate_curve(curve, DemodulationSettings(at_K=point["T_C"] + 273.15)).results


def test_the_amplitudes_of_a_q100(expected):
    for point, results in demodulated(expected, "ta-ua/mdsc_q100_dry.002"):
        assert results["temperature_amplitude"].value == pytest.approx(point["vendor_T_amplitude_K"], rel=0.015)
        assert results["heat_flow_amplitude"].value == pytest.approx(point["vendor_hf_amplitude_mW"], rel=0.015)


def test_the_reversing_heat_flow_of_trios(expected):
    for point, results in demodulated(expected, "ta-trios/mdsc_ethylcellulose.xls"):
        assert results["specific_reversing_heat_flow"].value == pytest.approx(-point["vendor_rev_W_g"], rel=0.05)
