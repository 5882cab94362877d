"""daq analyze info and demodulate, and batches."""

import re
import shlex

import numpy as np
import pytest

from analysis.dsc.files import read_curves
from analysis.dsc.modulation import DemodulationSettings, demodulate_curve
from analysis.errors import InputError
from tests.cli.in_process import analyze, refused, run
from tests.files import exports
from tests.files.exports import ENTHALPY_J_PER_G, MASS_MG, PEAK_C
from tests.support import ROOT

# 3 K/min from 20 °C, ±0.5 K every 40 s. The heat capacity grows with temperature, and 0.2 mW is not reversing.
TIME_S = np.arange(0, 1200, 0.5)
MEAN_C = 20 + TIME_S / 20
SWINGING_C = MEAN_C + 0.5 * np.sin(TIME_S * np.pi / 20)
MEAN_MW = (10 + 0.05 * MEAN_C) / 20 + 0.2
SWINGING_MW = MEAN_MW + (10 + 0.05 * MEAN_C) * 0.5 * np.pi / 20 * np.cos(TIME_S * np.pi / 20)
MEANS = {"Time (min)": TIME_S / 60, "Temperature (°C)": MEAN_C, "Heat Flow (mW)": -MEAN_MW}
MEANS["Rev Heat Flow (mW)"] = 0.2 - MEAN_MW
FLOW, TEMPERATURE = {"Modulated Heat Flow (mW)": -SWINGING_MW}, {"Modulated Temperature (°C)": SWINGING_C}
METHOD = ["Modulate ± 0.50 °C every 40 s", "Ramp 3.00 °C/min to 80.00 °C"]
PLAIN = exports.table(run=exports.Scan(TIME_S, SWINGING_C, SWINGING_MW, TIME_S)).encode()


def demodulated(tmp_path, content, **settings):
    (tmp_path / "export").write_bytes(content)
    return demodulate_curve(read_curves(tmp_path / "export")[0], DemodulationSettings(**settings))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (exports.q_binary(MEANS | FLOW | TEMPERATURE, METHOD), "No heat-capacity calibration"),
        (exports.q_binary(MEANS | FLOW, METHOD), "programmed ±0.5 K stands in"),
        (PLAIN, "states no single period"),
    ],
    ids=["both signals", "heat flow alone", "plain table"],
)
def test_demodulation(tmp_path, content, warning):
    findings = demodulated(tmp_path, content, at_K=313.15)
    wanted = {"period": 40, "temperature_amplitude": 0.5, "heat_capacity": 12, "reversing_heat_flow": 0.6}
    wanted |= {"non_reversing_heat_flow": 0.2, "temperature": 313.15}
    assert {name: findings.results[name].value for name in wanted} == pytest.approx(wanted, rel=2e-3)
    assert warning in findings.warnings[0]


@pytest.mark.parametrize(
    ("content", "settings", "cause"),
    [
        (exports.q_binary(MEANS, METHOD), {}, "only the signals that its software has demodulated"),
        (exports.q_binary(MEANS | FLOW), {}, "--amplitude"),
        (PLAIN, {"period_s": 45}, "oscillates every 40 s, not every 45 s"),
        (PLAIN, {"at_K": 400}, "no cycle at 126.9 °C"),
        (PLAIN, {"segment": 4}, "no segment 4"),
        (exports.ua_text().encode(), {}, "states no modulation, and shows none"),
        (exports.ua_text().encode(), {"period_s": 60, "amplitude_K": 1}, "no two periods"),
    ],
    ids=range(7),
)
def test_refused_demodulation(tmp_path, content, settings, cause):
    with pytest.raises(InputError, match=cause):
        demodulated(tmp_path, content, **settings)


def test_each_segment_has_its_own_period(tmp_path):
    omega = np.where(TIME_S < 960, np.pi / 40, np.pi / 20)
    columns = TIME_S, 47 + 0.5 * np.sin(omega * TIME_S), 12 * 0.5 * omega * np.cos(omega * TIME_S), 1 + (TIME_S >= 960)
    rows = (",".join(f"{value:.6g}" for value in row) for row in zip(*columns, strict=True))
    content = exports.text("t (s),T (°C),heat flow (mW),segment", rows).encode()
    cycles = demodulated(tmp_path, content).details["cycles"]
    assert {round(cycle["period_s"]) for cycle in cycles} == {80, 40}
    assert [cycle["heat_capacity_J_per_K"] for cycle in cycles] == pytest.approx([0.012] * len(cycles), rel=2e-3)
    assert "every 80 s are left out" in demodulated(tmp_path, content, period_s=40).warnings[0]


def test_the_demodulate_command(tmp_path):
    (tmp_path / "run.002").write_bytes(exports.q_binary(MEANS | FLOW | TEMPERATURE, METHOD))
    report = analyze("demodulate", tmp_path / "run.002", "--at", "60C")
    assert report["results"]["specific_heat"]["value"] == pytest.approx(13 / MASS_MG, rel=2e-3)
    assert len(report["cycles"]) == 28


def test_info(tmp_path):
    (path := tmp_path / "wax.txt").write_text(exports.proteus(), "cp1252", newline="")
    report = analyze("info", path, "--plot", tmp_path / "wax.svg")
    assert (report["format"], report["rows"], report["sample_mass_mg"]) == ("NETZSCH Proteus ASCII", 390, MASS_MG)
    assert report["temperature_range_K"] == [293.15, 373.15]
    assert [segment["rate_K_per_min"] for segment in report["segments"]] == pytest.approx([0, 10, -20], abs=1e-3)
    assert report["signals"][2] == report["columns"]["heat_flow"] == "DSC/(mW/mg)"
    assert "<svg" in (tmp_path / "wax.svg").read_text("utf-8")
    assert "Name the files in it" in refused("info", tmp_path)
    assert "no curve" in refused("info", path, "--curve", "2")


def test_a_batch_goes_on_past_a_bad_file(tmp_path):
    for name, content in {"a": exports.stare_report(), "b": "nothing", "c": exports.trios_text()}.items():
        (tmp_path / name).write_bytes(content.encode())
    paths = [tmp_path / name for name in "abc"]
    first, bad, last = analyze("peak", *paths, "--from", "48C", "--to", "72C", status=2)["curves"]
    assert "not a table" in bad["error"]
    for entry in (first, last):
        assert entry["results"]["enthalpy"]["value"] == pytest.approx(ENTHALPY_J_PER_G, rel=2e-3)
        assert entry["results"]["peak"]["value"] == pytest.approx(PEAK_C + 273.15, abs=0.05)
    status, out, err = run("info", *paths)
    assert (status, len(err.splitlines())) == (2, 1)
    assert "Mettler STARe report" in out
    assert "TA TRIOS text" in out


def test_the_manuals_commands_run_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wax = exports.SCAN._replace(C=exports.SCAN.C - PEAK_C + 36.5)
    (tmp_path / "exports").mkdir()
    for name, content in {
        "wax.txt": exports.ua_text(wax).encode(),
        "bare.txt": exports.ua_text(wax).partition("StartOfData")[2].encode(),
        "exports/a.txt": exports.proteus(wax).encode(),
        "exports/b.txt": exports.trios_text(wax).encode(),
        "modulated.002": exports.q_binary(MEANS | FLOW | TEMPERATURE, METHOD),
    }.items():
        (tmp_path / name).write_bytes(content)
    commands = re.findall(r"^daq analyze (.*)", (ROOT / "docs" / "files.md").read_text("utf-8"), re.MULTILINE)
    assert len(commands) > 4
    for command in commands:
        status, _, errors = run(
            *shlex.split(command.replace("exports/*", "exports/a.txt exports/b.txt"), comments=True)
        )
        assert status == 0, (command, errors)
