"""Zero rate and certification through the commands. Expected values: NIST SP 260-241, and the report on CRM 1504."""

import re
from types import SimpleNamespace

import pytest
from scipy import stats

from tests.analysis.published import DATA, NIST, departures
from tests.cli.in_process import analyze, refused, values

REPLICATES, CRM = DATA / "rm8103-replicates.csv", DATA / "crm1504-characterisation.csv"


@pytest.mark.parametrize(("column", "unit"), [("onset_degC", "°C"), ("enthalpy_J_per_g", "J/g")])
def test_nists_tables_4_and_5(column, unit):
    systematic, mean, scale = NIST[column][0]
    priors = ("--prior-mean", mean, "--prior-scale", scale)
    report = analyze(
        "zero-rate", REPLICATES, "--column", column, "--systematic", ",".join(map(str, systematic)), *priors
    )
    in_value, in_bounds = departures(column, SimpleNamespace(details=report))
    assert in_value <= 0.015
    assert in_bounds <= 0.03
    assert [row["rate_K_per_min"] for row in report["rates"]] == [0, 1, 3, 5, 10]
    assert (report["results"]["zero_rate"]["unit"], report["converged"]) == (unit, True)
    assert {"bottle deviation", "specimen deviation"} <= set(report["parameters"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--column", "peak"), '"peak".*"onset_degC"'),
        (("--column", "onset", "--systematic", "0.1,0.2"), "rates are 1, 3, 5, 10 K/min"),
        (("--column", "onset", "--systematic", "0.1 K"), "plain numbers"),
        (("--column", "onset", "--prior-mean", "208.6"), "in the values' unit"),
        (("--column", "onset", "--where", "nominal_rate_K_per_min=5.0"), "two rates or more"),
        (("--column", "onset", "--where", "bottle=Z"), 'no row has "Z"'),
        (("--column", "rate_K_per_min"), "is the rate"),
    ],
)
def test_zero_rate_refusals(options, cause):
    assert re.search(cause, refused("zero-rate", REPLICATES, *options))


def test_crm_1504s_homogeneity_and_means():
    qnmr, titration, bomb = (
        analyze("homogeneity", CRM, "--where", f"Method={method}")
        for method in ("qNMR", "titration", "bomb_calorimeter")
    )
    assert (qnmr["anova"]["ms_between"], qnmr["anova"]["ms_within"]) == pytest.approx((0.013533, 0.001997), abs=5e-7)
    assert (values(qnmr)["s_bb"], values(qnmr)["u_bb_hidden"]) == pytest.approx((0.0620, 0.0145), abs=5e-5)
    assert ("s_bb" in values(titration), values(titration)["u_bb"]) == (False, pytest.approx(0.0553, abs=5e-5))
    assert [values(own)["mean"] for own in (titration, qnmr)] == pytest.approx([99.994, 99.915], abs=5e-4)
    assert (values(bomb)["mean"], bomb["results"]["mean"]["unit"]) == (pytest.approx(26473.1, abs=0.05), "J/g")
    assert '--where "method=bomb_calorimeter"' in refused("homogeneity", CRM)


def test_replicates_side_by_side_as_a_spreadsheet_saves_them(tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text(
        "Bottle no.;Rep 1 (J/g);Rep 2 (J/g);Rep 3 (J/g)\n1;1,8;6,7;0,1\n32;2,2;-4,0;\n77;10,3;4,9;8,8\nMean;4,8;2,5;4,5"
    )
    report = analyze("homogeneity", path)
    assert re.search("sum up others are left out.*line 5", report["warnings"][0])
    anova = report["anova"]
    assert (anova["f"], anova["p"]) == pytest.approx(
        tuple(stats.f_oneway([1.8, 6.7, 0.1], [2.2, -4], [10.3, 4.9, 8.8]))
    )
    path.write_text("bottle,value\n1,1.8\n,1.7\n2,1.9\n2,1.6\n")
    assert re.search("line 3.*is empty", refused("homogeneity", path))


def test_each_storage_temperature_shares_the_reference_and_the_worst_is_taken(tmp_path):
    weeks, reference = [0, 0, 1, 2, 4], [99.98, 99.93]
    stored = {-20: [99.91, 100.02, 99.95], 50: [100.11, 99.79, 99.97]}
    rows = [f"18,0,{value}" for value in reference]
    rows += [f"{at},{week},{value}" for at, own in stored.items() for week, value in zip(weeks[2:], own, strict=True)]
    path = tmp_path / "transport.csv"
    path.write_text("\n".join(["temperature (°C),time (weeks),purity (%)", *rows]), "utf-8")
    report = analyze("stability", path, "--period", "28 days")
    expected = {f"{at} °C": 4 * stats.linregress(weeks, reference + own).stderr for at, own in stored.items()}
    assert {name: own["u_stability"] for name, own in report["storages"].items()} == pytest.approx(expected)
    assert values(report)["u_stability"] == pytest.approx(expected["50 °C"])
    assert 'like "4 weeks"' in refused("stability", path, "--period", "4")

    path.write_text("date,value\n2025-01-01,5.1\n2025-01-31,5.0\n2025-03-02,5.3")
    by_date = values(analyze("stability", path, "--period", "60 d"))["u_stability"]
    assert by_date == pytest.approx(60 * stats.linregress([0, 30, 60], [5.1, 5.0, 5.3]).stderr)


def test_crm_1504s_certified_values():
    both = analyze("certify", "--measured", "99.994(74) %", "--measured", "99.915(0.037) %")
    parts = (both["u_between_methods"], both["u_of_methods"], both["components"]["u_char"])
    assert parts == pytest.approx((0.0228, 0.0414, 0.0472), abs=5e-5)
    purity = analyze(
        "certify", "--measured", "99.96(7) %", "--u-bb", "0.06", "--u-sts", "0.09 %", "--u-lts", "0.04%rel"
    )
    assert values(purity)["expanded_uncertainty"] == pytest.approx(0.27, abs=0.005)
    heat = analyze("certify", "--measured", "26473(2.6) J/g", "--u-bb=0.02%", "--u-sts=0.04%", "--u-lts=0.03%")
    assert values(heat)["expanded_uncertainty"] == pytest.approx(29, abs=0.5)


@pytest.mark.parametrize(
    ("measured", "certified", "agrees"),
    [
        ("26512(12) J/g", "(26473 ± 32) J/g", True),
        ("26514(12) kJ/kg", "26473 +- 32 J/g", False),
        ("−64.35(6) °C", "adamantane", True),
        ("208.81(6) K", "adamantane", False),
        ("28.70(4) J/g", "In", True),
    ],
)
def test_a_comparison(measured, certified, agrees):
    assert analyze("compare", "--measured", measured, "--certified", certified, "--k", 2)["agrees"] is agrees


@pytest.mark.parametrize(
    ("measured", "cause"),
    [("26480 ± 9 J/g", "standard or an expanded"), ("26,480(9) J/g", "decimal point"), ("26480(9) K", "one unit")],
)
def test_a_value_that_could_be_misread_is_refused(measured, cause):
    assert cause in refused("compare", "--measured", measured, "--certified", "26473(16) J/g")
