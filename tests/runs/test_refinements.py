"""Adaptive waits, leak nulling, self-heating, the water point, and pooling."""

import pytest

from daq.config import ConfigFile, load_rig
from tests.support import adaptive, assert_accurate, daq_json, events, refusal


def waits_s(outcome):
    return [segment["end_s"] - segment["start_s"] for segment in events(outcome.folder, "segment") if segment["step"]]


def test_the_adaptive_example_halves_the_melt_and_waits_longer_for_a_slower_cell(simulated_rig):
    simulated_rig.use_example("step-melt-adaptive")
    simulated_rig.edit_rig({"thermometers.cell.every": "5 s", "thermometers.bath.every": "20 s"})
    quick = simulated_rig.run()
    assert (quick.status, quick.warnings) == ("completed", [])
    assert_accurate(quick.results, quick.truth)
    assert quick.results["melt_duration"].value <= len(quick.heatings) * 5600 / 2
    assert waits_s(quick)[11] > 1.6 * waits_s(quick)[5]  # F = 0.78 against 0.32

    simulated_rig.edit_rig({"simulation.cell.thermal_resistance": "1.8 K/W", "simulation.cell.slow_recovery": "1200 s"})
    slow = simulated_rig.run()
    assert_accurate(slow.results, slow.truth)
    assert waits_s(slow)[5] > 2.5 * waits_s(quick)[5]


def test_an_adaptive_wait_keeps_to_its_bounds(short_rig):
    adaptive(short_rig).edit_protocol({"melt.adaptive.min_wait": "450 s", "melt.adaptive.max_wait": "600 s"})
    waits = waits_s(short_rig.run())
    assert (min(waits), max(waits)) == pytest.approx((450 + 40, 600 + 40), abs=10)


@pytest.mark.parametrize("parasitic", ["480 µW", "-320 µW"], ids=["+400 µW", "-400 µW"])
def test_nulling(short_rig, parasitic):
    short_rig.edit_rig({"simulation.cell.parasitic_heat": parasitic})
    assert abs(short_rig.run().truth["heat_leak"]) == pytest.approx(400e-6, abs=10e-6)
    short_rig.edit_protocol({"settle.null_leak": True, "settle.time": "600 s"})
    outcome = short_rig.run()
    assert abs(outcome.truth["heat_leak"]) < 20e-6
    assert_accurate(outcome.results, outcome.truth)


def test_self_heating_is_measured_and_can_be_extrapolated_away(short_rig):
    short_rig.edit_rig({"simulation.thermometers.cell.self_heating": "0.8 mK"})
    short_rig.edit_protocol({"self_heating": {"current": "2 mA", "time": "300 s", "zero_power": True}})
    assert "zero-power certificate" in refusal("run", short_rig.rig, short_rig.protocol, "--sim")

    short_rig.edit_rig({"thermometers.cell.calibration_current": "0 mA"})
    outcome = short_rig.run()
    assert outcome.results["self_heating"].value == pytest.approx(0.8e-3, abs=0.02e-3)
    assert outcome.warnings == []
    assert_accurate(outcome.results, outcome.truth)


@pytest.mark.real_time
def test_a_water_check_updates_the_rig_file_and_keeps_its_history(simulated_rig, tmp_path):
    simulated_rig.use_example("water-check")
    simulated_rig.edit_protocol({"settle": "5 min", "time": "10 min"})
    simulated_rig.edit_rig({"simulation.thermometers.cell.r_tpw": "25.527725 Ω"})  # 0.49 mK above the certificate
    before = simulated_rig.rig.read_bytes()
    report = daq_json("run", simulated_rig.rig, simulated_rig.protocol, "--sim", "--out", tmp_path / "in-memory")
    assert report["results"]["shift"]["value"] == pytest.approx(0.491e-3, abs=0.006e-3)
    assert ("simulated check must not" in report["warnings"][0], simulated_rig.rig.read_bytes()) == (True, before)

    with simulated_rig.serve(speed=300) as served:
        for name in ("first", "second"):
            report = daq_json("run", served.rig, simulated_rig.protocol, "--out", tmp_path / name)
        assert abs(report["results"]["shift"]["value"]) < 0.01e-3
        assert served.rig.read_text("utf-8").startswith("# Written by")
        thermometer = load_rig(ConfigFile.read(served.rig)).thermometers["cell"]
    assert thermometer.r_tpw == pytest.approx(25.527725, abs=1e-6)
    first, second = thermometer.r_tpw_history
    assert (first.run, first.before, second.run, second.before) == ("first", 25.527675, "second", first.after)


def test_a_thermometer_that_has_jumped_is_reported_not_taken_up(simulated_rig):
    simulated_rig.use_example("water-check")
    simulated_rig.edit_rig({"simulation.thermometers.cell.r_tpw": "25.528675 Ω"})
    outcome = simulated_rig.run()
    assert "has moved by +9.8" in outcome.warnings[0]
    assert events(outcome.folder, "result")[-1]["details"] == {}


def test_pooling_runs_of_two_cells(short_rig):
    runs = [short_rig.run(seed=seed).folder for seed in (1, 2)]
    short_rig.edit_rig({"cell.name": "another", "simulation.cell.t0": "223.556643 K"})
    runs.append(short_rig.run().folder)
    report = daq_json("analyze", "pool", *runs, short_rig.folder / "idle", "--reference", "223.5580(3) K")
    halves = {name: fit["t_half"]["value"] for name, fit in report["cells"].items()}
    assert halves == pytest.approx({"SF6 cell 401": 223.555758, "another": 223.555958}, abs=1e-5)
    assert report["cells"]["SF6 cell 401"]["points"] >= 10
    assert min(halves.values()) < report["results"]["t_half"]["value"] < max(halves.values())
    assert report["results"]["normalised_error"]["value"] < -2
    assert [warning.split()[1] for warning in report["warnings"]] == ["cells", "differs"]
    assert "given twice" in refusal("analyze", "pool", runs[0], runs[0])
