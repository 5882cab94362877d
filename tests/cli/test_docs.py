"""The manual's examples, taken from its pages."""

import re
import shlex
import subprocess
import sys
import tomllib

import pytest

from daq.config import ConfigFile, load_protocol, load_rig
from daq.store import RunReader
from tests.support import ROOT, daq_json, install_plugin


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


def test_the_plug_in_example(simulated_rig, tmp_path, monkeypatch):
    project, sensor, protocol = blocks("extending.md", "toml")
    entry_points = "".join(
        f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in entries.items())
        for group, entries in tomllib.loads(project)["project"]["entry-points"].items()
    )
    install_plugin(tmp_path, monkeypatch, "my_lab", blocks("extending.md", "python")[0], entry_points)
    simulated_rig.edit_rig(tomllib.loads(sensor))
    simulated_rig.protocol.write_text(protocol)
    outcome = simulated_rig.run()
    assert outcome.results["heat_capacity"].value == pytest.approx(100, rel=0.01)
    with RunReader(outcome.folder) as run:
        assert run.latest("humidity")[0].value == 45.0


def test_the_fixture_example(tmp_path):
    (tmp_path / "test_mine.py").write_text(blocks("simulation.md", "python")[0])
    command = [sys.executable, "-m", "pytest", "--basetemp", tmp_path / "scratch"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "1 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("page", ["dsc.md", "modulated.md"])
def test_the_dsc_protocols_suit_the_example_rig(simulated_rig, page):
    simulated_rig.use_example("modulated")
    (text,) = blocks(page, "toml")
    protocol = load_protocol(ConfigFile(page, text.encode()), load_rig(ConfigFile.read(simulated_rig.rig)))
    assert protocol.specimen.mass > 0


def test_the_typed_conductivity_example():
    lines = blocks("modulated.md", "sh")[0].replace("\\\n", "").splitlines()
    calibration, specimen = (daq_json(*shlex.split(line)[1:])["results"] for line in lines)
    assert calibration["calibration_constant"]["value"] == pytest.approx(0.0165, abs=5e-5)
    assert specimen["conductivity"]["value"] == pytest.approx(0.248, abs=5e-4)


def test_every_link_between_the_pages_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    dead = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                dead.append(f"{page.name}: {path}#{anchor}")
    assert dead == []
