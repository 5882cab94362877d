"""A real kill in each phase of the adaptive step-melt and of the quasi-adiabatic melt."""

import contextlib
from functools import partial

import pytest

from analysis.errors import InputError
from daq.daemon.home import command
from tests.support import adaptive, assert_accurate, daq_json, events, eventually, shorten_immersion, started

pytest.importorskip("tty", reason="needs pseudo-terminals")


def killed_in_each(phases, rig, served, folder):
    def phase():
        return next((event["phase"] for event in reversed(events(folder, "phase"))), None)

    def reached(wanted, verbs):
        if (now := phase()) != wanted:
            # For a rig whose operator is the test. Only a prompt of an earlier phase is confirmed.
            with contextlib.suppress(InputError):
                status = command(None, "status")
                if status["prompt"] and status["phase"] == now:
                    command(None, "confirm")
            return False
        return len(events(folder, "done")) > verbs and (wanted != "inner melt" or served.heatings())

    arguments, struck = ("run", served.rig, rig.protocol, "--out", folder), []
    for wanted in phases:
        verbs = len(events(folder, "done"))
        with started(*arguments):
            eventually(partial(reached, wanted, verbs), every_s=0.01)
        struck.append(phase())
        arguments = ("resume", folder)
    assert struck == phases
    report = daq_json(*arguments)
    assert len(events(folder, "pulse")) == len(served.heatings())
    return report


def test_adaptive_step_melt(short_rig, tmp_path):
    adaptive(short_rig).edit_rig({"simulation.cell.gas_conductance": "0.5 W/K", "simulation.operator": False})
    short_rig.edit_protocol({"settle.null_leak": True, "settle.time": "600 s", "settle.below_plateau": "1 K"})
    short_rig.edit_protocol({"self_heating.time": "300 s"})
    phases = [
        "admit gas",
        "freeze",
        "warm",
        "pump gas",
        "null leak",
        "settle",
        "drift",
        "melt",
        "self-heating",
        "liquid",
    ]
    with short_rig.serve(speed=400) as served:
        report = killed_in_each(phases, short_rig, served, tmp_path / "run")
        assert_accurate(report["results"], served.truth())
        assert abs(served.truth()["heat_leak"]) < 20e-6


def test_quasi_adiabatic_melt(simulated_rig, tmp_path):
    rig = shorten_immersion(simulated_rig)
    phases = ["freeze", "pre-melt", "approach", "inner melt", "hold", "melt", "profile", "self-heating"]
    rig.edit_protocol({"profiles.holds": [2], "profiles.height": "3 cm"})
    rig.edit_protocol({"inner_melt.power": "0.15 W", "inner_melt.time": "2400 s", "inner_melt.pulse": "300 s"})
    with rig.serve(speed=1000) as served:
        results = killed_in_each(phases, rig, served, tmp_path / "run")["results"]
        assert results["t_half"]["value"] == pytest.approx(served.truth()["t_half"], abs=0.15e-3)
    assert sum("immersion heater in the well" in prompt["text"] for prompt in events(tmp_path / "run", "prompt")) >= 2
    assert results["head_coefficient"]["value"] == pytest.approx(-0.0116, rel=0.15)
