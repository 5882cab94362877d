"""ASTM E1952-11 from typed values. Expected values are those of its section 11.5, recomputed from its inputs."""

import pytest

from analysis.dsc.conductivity import Typed, check_performance, condition_warnings, from_typed
from tests.cli.in_process import analyze, refused, values

EXAMPLE = ["--length=3.45 mm", "--diameter=6.73 mm", "--mass=127.0 mg", "--specific-heat=1.20 J/(g K)"]


def typed(observed, diameter_m=6.3e-3):
    return Typed(3.45e-3, diameter_m, 127e-6, 1200.0, observed_W_per_m_K=observed)


def test_the_worked_example():
    command = ["conductivity", *EXAMPLE]
    report = analyze(*command, "--heat-capacity=61.65 mJ/K", "--calibrate", "--at=38.5C")
    assert values(report)["observed_conductivity"] == pytest.approx(0.18996, abs=5e-6)
    assert values(report)["reference_conductivity"] == pytest.approx(0.1552, abs=5e-5)
    assert values(report)["calibration_constant"] == pytest.approx(0.01650, abs=2e-5)
    assert any("6.73 mm, is outside" in warning for warning in report["warnings"])
    found = values(analyze(*command, "--observed=0.2821 W/(m K)", "--constant=0.0165 W/(m K)"))
    assert (found["conductivity"], found["diffusivity"]) == pytest.approx((0.24800, 0.1997), abs=5e-5)
    assert "either --constant" in refused(*command, "--observed=0.2821 W/(m K)")


def test_duplicates_give_their_mean_and_range():
    # With D = 0, Eq. 3 leaves the observed value as it is.
    results = from_typed([typed(0.20), typed(0.22)], 80, constant_W_per_m_K=0.0).results
    assert (results["conductivity"].value, results["conductivity_range"].value) == pytest.approx((0.21, 0.02))


def test_a_negative_root_is_a_message():
    findings = from_typed([typed(0.2), typed(0.06)], 80, constant_W_per_m_K=0.0165)
    assert "conductivity" not in findings.results
    assert "root in Eq. 3 is negative" in findings.warnings[0]


@pytest.mark.parametrize(("observed", "passed"), [(0.216, True), (0.218, False), (0.177, False)])
def test_the_performance_check(observed, passed):
    findings = from_typed([typed(observed)], 80, constant_W_per_m_K=0.0)
    check_performance(findings, findings.results["conductivity"], 0.197, "PMMA")
    assert findings.details["performance_check"]["passed"] == passed
    assert any("FAILED" in warning for warning in findings.warnings) != passed


def test_conditions_outside_the_standard():
    assert not list(condition_warnings(320.0, 80, 0.5, "nitrogen"))
    warnings = list(condition_warnings(380.0, 40, 1.0, "helium"))
    assert all(word in text for word, text in zip(("90 °C", "period", "amplitude", "helium"), warnings, strict=True))
    assert any("0.10 to 1.0" in text for text in from_typed([typed(1.4)], 80, constant_W_per_m_K=0.0).warnings)
