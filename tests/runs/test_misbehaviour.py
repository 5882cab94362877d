"""Faults of the host: a protocol, an analysis, the disk, the date and the console."""

import os
import re
import subprocess
import time

import pytest

from daq.store import RunReader
from drivers.clock import VirtualClock
from tests.support import ROOT, assert_accurate, daq_json, events, eventually, install_plugin, started


@pytest.fixture
def misbehaving(simulated_rig, tmp_path, monkeypatch):
    source = (ROOT / "tests/runs/lab_plugin.py").read_text()
    install_plugin(
        tmp_path, monkeypatch, "misbehaving_lab", source, "[thermodaq.protocols]\nbad = misbehaving_lab:Misbehaving"
    )

    def run(how):
        simulated_rig.protocol.write_text(f'protocol = "bad"\nhow = "{how}"')
        simulated_rig.edit_rig({"limits.analysis_time": "2 s" if "hangs" in how else "60 s"})
        outcome = simulated_rig.run()
        assert all(heating.end_s for heating in outcome.heatings)
        assert events(outcome.folder, "safe_state")[0]["failed"] == []
        return outcome

    return run


@pytest.mark.parametrize(
    ("how", "cause", "pulses"),
    [
        ("raises", "KeyError", 2),
        ("exits", "SystemExit", 2),
        ("too much power", "limits.heater_power", 2),
        ("too long", "limits.pulse_length", 2),
        ("too much energy", "limits.total_energy", 18),
        ("too hot", "limits.max_bath", 2),
    ],
)
def test_a_protocol_cannot_get_past_the_limits_or_the_safe_state(misbehaving, how, cause, pulses):
    outcome = misbehaving(how)
    assert (outcome.status, len(outcome.heatings)) == ("failed", pulses)
    assert cause in outcome.warnings[0]


@pytest.mark.parametrize(
    ("how", "cause"),
    [("analysis raises", "ZeroDivisionError"), ("analysis dies", "status 3"), ("analysis hangs", "no answer in 2 s")],
)
def test_a_failing_analysis_costs_only_its_result(misbehaving, how, cause):
    outcome = misbehaving(how)
    assert (outcome.status, outcome.results, len(outcome.heatings)) == ("completed", {}, 2)
    assert cause in outcome.warnings[0]


def test_an_analysis_that_prints_still_works(misbehaving):
    assert misbehaving("well").results["pulses"].value == 2


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_step_of_the_wall_clock_changes_no_duration(short_rig, monkeypatch, step_s):
    expected = short_rig.run()
    monkeypatch.setattr(VirtualClock, "utc", lambda clock: time.time() + step_s * (clock.now() > 6000))
    outcome = short_rig.run()
    assert (outcome.results, outcome.heatings) == (expected.results, expected.heatings)
    assert re.search(rf"date jumped by \{step_s:+d} s", outcome.warnings[0])


@pytest.mark.real_time
def test_a_full_disk_ends_safely_and_what_was_stored_opens(short_rig, tmp_path):
    resource = pytest.importorskip("resource", reason="needs a limit on file size")
    with short_rig.serve(speed=500) as served:
        arguments = ("run", served.rig, short_rig.protocol, "--out", tmp_path / "run", "--json")
        with started(*arguments, text=True) as process:
            eventually(lambda: len(events(tmp_path / "run", "pulse")) == 2)
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, 0))  # every write to a file now fails
            output, _ = process.communicate(timeout=60)
        assert (process.returncode, '"status": "failed"' in output, "Is the disk full?" in output) == (1, True, True)
        assert all(heating.end_s for heating in served.heatings())
        assert len(events(tmp_path / "run", "intent")) == len(served.heatings())
        with RunReader(tmp_path / "run") as run:
            assert len(run.readings()) == run.last_row("readings")[0] > 100

        report = daq_json("resume", tmp_path / "run")
        assert report["results"]["t_half"]["value"] == pytest.approx(served.truth()["t_half"], abs=0.05e-3)


def test_blocked_output_does_not_hold_up_the_run(short_rig, tmp_path):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with pytest.raises(BlockingIOError):  # noqa: PT012
        while True:
            os.write(writing, b"x")
    os.set_blocking(writing, True)
    arguments = ("run", short_rig.rig, short_rig.protocol, "--sim", "--out", tmp_path / "run")
    try:
        with started(*arguments, stdout=writing, stderr=subprocess.STDOUT):
            (ending,) = eventually(lambda: events(tmp_path / "run", "ended"), every_s=0.3)
    finally:
        os.close(reading)
        os.close(writing)
    assert ending["status"] == "completed"
    assert events(tmp_path / "run", "safe_state")[0]["read_back"]["heater"] == "off"
    truth = {"t_half": 223.555758, "t_liquidus": 223.555991, "enthalpy_of_fusion": 330, "heat_leak": 150e-6}
    assert_accurate(events(tmp_path / "run", "result")[-1]["results"], truth)
