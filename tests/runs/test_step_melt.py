"""Whole runs on in-process simulators, judged by the simulator's truth."""

import itertools

import pytest

from daq.store import RunReader
from tests.support import VALVE, assert_accurate, events


def test_a_melt_goes_through_its_phases_and_is_analysed_after_each_step(short_rig):
    outcome = short_rig.run()
    assert (outcome.status, outcome.warnings) == ("completed", [])
    assert_accurate(outcome.results, outcome.truth)
    assert outcome.results["melt_duration"].value == pytest.approx(outcome.truth["melt_duration"], abs=10)

    segments = events(outcome.folder, "segment")
    phases = [phase for phase, _ in itertools.groupby(segment["phase"] for segment in segments)]
    assert phases == ["admit gas", "freeze", "warm", "pump gas", "settle", "drift", "melt", "liquid"]
    assert all(a["end_s"] == pytest.approx(b["start_s"]) for a, b in itertools.pairwise(segments))
    assert "Recalescence, after supercooling by 0." in events(outcome.folder, "note")[0]["text"]
    assert [prompt["text"].split()[0] for prompt in events(outcome.folder, "prompt")] == ["Admit", "Pump"]

    results = events(outcome.folder, "result")
    assert [result["step"] for result in results] == list(range(1, len(outcome.heatings) + 1))
    points = [result["details"]["fits"].get("C", {}).get("points", 0) for result in results]
    assert points[:7] == [0, 0, 0, 0, 3, 4, 5]
    assert set(results[-1]["details"]["fits"]) == {"A", "B", "C"}

    pulses = events(outcome.folder, "pulse")
    true_J = [heating.power_W * (heating.end_s - heating.start_s) for heating in outcome.heatings]
    assert [pulse["energy_J"] for pulse in pulses] == pytest.approx(true_J, rel=1e-4)
    assert events(outcome.folder, "safe_state") == [
        {"read_back": {"heater": "off", "bath": "held at -49.652 °C"}, "failed": []}
    ]


def test_the_store_holds_the_files_identities_and_raw_values(short_rig):
    short_rig.edit_protocol({"sample": "'); DROP TABLE readings; --"})
    outcome = short_rig.run()
    assert [path.name for path in outcome.folder.iterdir()] == ["run.sqlite"]
    with RunReader(outcome.folder) as run:
        assert run.file("rig")[1] == short_rig.rig.read_bytes()
        assert run.file("protocol")[1] == short_rig.protocol.read_bytes()
        assert run.meta["sample"] == "'); DROP TABLE readings; --"
        assert run.meta["simulated"] is True
        assert "MODEL 2400" in run.meta["identities"]["heater"]
        readings = run.readings()
    assert [reading.seq for reading in readings] == list(range(1, len(readings) + 1))
    assert all(20 < reading.raw < 21 for reading in readings if reading.channel in ("cell", "bath"))


def test_a_seed_gives_the_same_run_twice_and_another_seed_another(short_rig):
    first, again, other = short_rig.run(seed=3), short_rig.run(seed=3), short_rig.run(seed=4)
    assert first.results == again.results
    assert first.heatings == again.heatings
    assert first.results["t_half"] != other.results["t_half"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"t0": "223.5584 K"}, {"t_half": 223.5584 - 0.452e-3 * 2**0.6}),
        ({"c": "-2 mK"}, {"t_half": 223.556443 - 2e-3 * 2**0.6, "t_liquidus": 223.554443}),
        ({"c": "-12 mK"}, {"t_liquidus": 223.544443}),
        ({"supercooling": "5 mK", "gas_conductance": "0.15 W/K"}, {}),
        ({"enthalpy": "400 J"}, {"enthalpy_of_fusion": 400}),
        ({"parasitic_heat": "-320 µW"}, {"heat_leak": -400e-6}),
    ],
    ids=str,
)
def test_the_result_follows_the_true_cell(short_rig, change, expected):
    short_rig.edit_rig({f"simulation.cell.{key}": value for key, value in change.items()})
    outcome = short_rig.run()
    assert_accurate(outcome.results, outcome.truth | expected)


def test_cell_302(simulated_rig):
    simulated_rig.edit_rig(
        {"simulation.cell.model": "302", "cell.enthalpy": "470 J", "cell.heat_capacity": "300 J/K", "cell.volume": None}
    )
    simulated_rig.edit_rig({"thermometers.cell.every": "10 s", "thermometers.bath.every": "30 s"})
    simulated_rig.edit_protocol({"melt.power": "1 W", "analysis.exponent": 0.8, "melt.period": "4000 s"})
    outcome = simulated_rig.run()
    assert_accurate(outcome.results, outcome.truth | {"t_half": 223.55584, "t_liquidus": 223.55606})  # Table 8


def test_a_wrong_certificate_gives_a_wrong_temperature_since_the_truth_is_hidden(short_rig):
    short_rig.edit_rig({"simulation.thermometers.cell.r_tpw": "25.527803 Ω"})  # 5 µΩ/Ω above the certificate
    outcome = short_rig.run()
    assert outcome.results["t_half"].value - outcome.truth["t_half"] == pytest.approx(0.99e-3, abs=0.03e-3)


def test_other_instruments_a_valve_and_a_sensor(short_rig):
    room = {"driver": "text-sensor", "address": "room", "query": "T?", "unit": "°C", "simulated_value": 21.5}
    short_rig.edit_rig(
        {
            "bridge": {"driver": "millik", "address": "bridge"},
            "bath": {"driver": "julabo", "address": "bath"},
            "exchange_gas": VALVE,
            "sensors.room": room,
            "cell.safe_bath": "-45 °C",
        }
    )
    outcome = short_rig.run()
    assert_accurate(outcome.results, outcome.truth)
    assert events(outcome.folder, "prompt") == []
    assert events(outcome.folder, "safe_state")[0]["read_back"]["bath"] == "held at -45.000 °C"
    with RunReader(outcome.folder) as run:
        assert run.latest("room")[0].value == 21.5


def test_a_cell_that_starts_frozen_needs_no_recalescence(short_rig):
    short_rig.edit_rig({"simulation.bath.start": "-50 °C"})
    outcome = short_rig.run()
    assert_accurate(outcome.results, outcome.truth)


@pytest.mark.parametrize(
    ("rig", "protocol", "reason", "pulses"),
    [
        ({"simulation.cell.supercooling": "3 K"}, {"freeze.timeout": "1 h"}, "No recalescence", 0),
        ({"simulation.cell.vacuum_conductance": "0.2 W/K"}, {}, "not adiabatic", 0),
        ({"simulation.cell.enthalpy": "900 J"}, {"melt.max_pulses": 13}, "has not ended after 11 pulses", 11),
        ({"simulation.cell.t0": "200 K", "simulation.bath.start": "-50 °C"}, {}, "without melting", 2),
        ({"simulation.heater_resistance": "300 Ω"}, {}, "reached its voltage limit", 1),
    ],
    ids=["never freezes", "gas left in", "never ends", "no plateau", "wrong heater"],
)
def test_a_melt_that_goes_wrong_fails_safely_and_says_why(short_rig, rig, protocol, reason, pulses):
    short_rig.edit_rig(rig)
    short_rig.edit_protocol(protocol)
    outcome = short_rig.run()
    assert outcome.status == "failed"
    assert reason in outcome.warnings[0]
    assert len(outcome.heatings) == pulses
    assert all(heating.end_s for heating in outcome.heatings)


def test_reading_at_another_current_than_the_certificates_is_flagged(short_rig):
    short_rig.edit_rig({"thermometers.cell.current": "2 mA"})
    outcome = short_rig.run()
    assert outcome.results["t_half"].value - outcome.truth["t_half"] == pytest.approx(1.5e-3, abs=0.05e-3)
    assert "self-heating is not corrected" in outcome.warnings[-1]
