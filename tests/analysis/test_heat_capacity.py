import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from analysis.dsc.heat_capacity import HeatCapacityErrors, Signal, analyse_heat_capacity, specific_heat_budget
from analysis.dsc.materials import sapphire_specific_heat
from analysis.errors import InputError
from analysis.quantity import Quantity
from tests.analysis.scans import heat_capacity_run

# Luisi (2014), Tables 6 to 8: sapphire's cp; each signal with its temperature term; cp and u.
LUISI = {
    400: (1.13698, (-3.9214, 0.0002), (26.0212, 0.0026), (21.7370, 0.0109), 0.51065, 0.00528),
    800: (1.23562, (-4.8149, 0.0010), (15.2215, 0.0224), (14.7362, 0.0025), 0.63193, 0.00907),
    1200: (1.29048, (-4.5917, 0.0065), (7.1238, 0.0150), (7.6791, 0.0088), 0.7084, 0.0168),
}
SHARES_PERCENT = {
    400: (0, 0, 0.5, 0.7, 0, 41.8, 0, 56.9, 0.2),
    800: (0, 0, 0.2, 0, 0, 48.4, 0.6, 50.8, 0),
    1200: (0, 0, 0, 0, 0, 52.1, 0.3, 47.4, 0),
}


@pytest.mark.parametrize("celsius", LUISI)
def test_luisis_budgets(celsius):
    sapphire, blank, reference, sample, value, u = LUISI[celsius]
    findings = specific_heat_budget(
        blank=Signal(blank[0], 0.15, blank[1], unit="µV"),
        reference=Signal(reference[0], 0.2, reference[1], unit="µV"),
        sample=Signal(sample[0], 0.2, sample[1], unit="µV"),
        reference_mass=Quantity(83.286, 0.005, "mg"),  # the tables misprint it as 82.286
        sample_mass=Quantity(158.906, 0.009, "mg"),
        reference_specific_heat=Quantity(sapphire, 0.00087, "J/(g K)"),
    )
    result = findings.results["specific_heat"]
    assert (result.value, result.u) == pytest.approx((value, u), abs=5e-5 if celsius == 1200 else 1e-5)
    rows = findings.details["budgets"]["specific_heat"]["rows"]
    assert [100 * row["share"] for row in rows] == pytest.approx(SHARES_PERCENT[celsius], abs=0.1)


def truth(temperature_K):
    return 1.2 + 0.004 * (temperature_K - 300)


def three_runs(offsets_W=(0, 0, 0), seed=0, **program):
    specimens = ((truth, None), (sapphire_specific_heat, 25e-6), (truth, 15e-6))
    return [
        [heat_capacity_run(*specimen, offset_W, seed=seed + index, **program)]
        for index, (specimen, offset_W) in enumerate(zip(specimens, offsets_W, strict=True))
    ]


@pytest.mark.parametrize("stops_K", [(320, 400), (400, 320), (300, 335, 375, 400)])
def test_the_isothermal_correction_removes_offsets_that_spoil_the_ratio_method(stops_K):
    runs = three_runs((1e-4, -2e-4, 3e-4), stops_K=stops_K)
    findings = analyse_heat_capacity(*runs, [350, 370])
    assert findings.results["specific_heat"].value == pytest.approx(truth(350), rel=1e-3)
    for row in findings.details["at"] + findings.details["curve"]:
        assert row["specific_heat"] == pytest.approx(truth(row["temperature_K"]), rel=2e-3)
    assert json.dumps(asdict(findings), allow_nan=False)
    assert (
        abs(analyse_heat_capacity(*runs, [350], method="ratio").results["specific_heat"].value / truth(350) - 1) > 0.05
    )


def test_without_isotherms_the_ratio_method_is_used_and_says_so():
    rows = slice(240, -240)
    runs = [
        [
            replace(
                run,
                time_s=run.time_s[rows],
                temperature_K=run.temperature_K[rows],
                heat_flow_W=run.heat_flow_W[rows],
                segment_starts=(0,),
            )
        ]
        for (run,) in three_runs()
    ]
    findings = analyse_heat_capacity(*runs, [350])
    assert findings.results["specific_heat"].value == pytest.approx(truth(350), rel=1e-3)
    assert "no isotherm" in findings.warnings[0]
    with pytest.raises(InputError, match="no isotherm"):
        analyse_heat_capacity(*runs, method="isothermal")


def test_replicates_give_the_repeatability_and_a_known_one_stands_in_for_them():
    blanks, sapphires, (sample,) = three_runs(noise_W=0)
    samples = [replace(sample, heat_flow_W=sample.heat_flow_W * gain) for gain in (0.99, 1, 1.01)]
    findings = analyse_heat_capacity(blanks, sapphires, samples, [350], HeatCapacityErrors(sapphire_relative=0))
    with_pan = (truth(350) * 15e-3 + 2e-3) / 15e-3
    assert findings.results["specific_heat"].u == pytest.approx(0.01 * with_pan / np.sqrt(3), rel=0.01)
    assert findings.details["budgets"]["specific_heat"]["dof"] == pytest.approx(2, abs=0.01)
    assert "repeatability of the blank, sapphire," in findings.warnings[0]

    errors = HeatCapacityErrors(blank_repeatability_W=1e-5, repeatability_W=2e-5, relative={"pan": 0.003})
    findings = analyse_heat_capacity(blanks, sapphires, [sample], [350], errors)
    rows = {row["name"]: row["u"] for row in findings.details["budgets"]["specific_heat"]["rows"]}
    assert (rows["blank signal"], rows["sample signal"], rows["pan"]) == pytest.approx((0.01, 0.02, 0.003))
    assert not findings.warnings


def test_a_temperature_in_the_transient_is_left_out_and_no_other_takes_its_place():
    findings = analyse_heat_capacity(*three_runs(), [322, 350])
    assert not findings.results
    assert "steady ramps cover only" in findings.warnings[0]
    assert [row["temperature_K"] for row in findings.details["at"]] == [350]


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (heat_capacity_run(truth, 15e-6, rate=20), "do not match: the rate is 20 K/min"),
        (heat_capacity_run(truth, 15e-6, stops_K=(330, 400)), "do not match: the ramp starts at 56.9 °C"),
        (heat_capacity_run(truth, 15e-6, stops_K=(320, 360, 400)), "do not match: the number of ramps is 2"),
        (heat_capacity_run(truth, None), "sample's mass is missing"),
        (heat_capacity_run(lambda t: -1, 15e-6), "which run is which"),
    ],
)
def test_runs_that_do_not_belong_together_name_the_cause(sample, cause):
    with pytest.raises(InputError, match=cause):
        analyse_heat_capacity(*three_runs()[:2], [sample])


def test_the_ratio_method_says_that_it_passes_on_a_difference_in_rate():
    runs = (*three_runs()[:2], [heat_capacity_run(truth, 15e-6, rate=10.15)])
    assert "rates differ by 1.5%" in analyse_heat_capacity(*runs, [350], method="ratio").warnings[0]
    assert analyse_heat_capacity(*runs, [350]).results["specific_heat"].value == pytest.approx(truth(350), rel=1e-3)


def test_a_sapphire_whose_signal_does_not_fit_its_mass_gives_a_warning():
    blanks, (sapphire,), samples = three_runs()
    findings = analyse_heat_capacity(blanks, [replace(sapphire, mass_kg=50e-6)], samples, [350])
    assert "signal is 47% of what its mass calls for" in findings.warnings[0]  # half, at a gain of 0.935
