"""Each mistake in a file gets one message, with the file, the line, the key, the cause and the mend."""

import re

import pytest

from analysis.errors import InputError
from daq.config import ConfigFile, load_protocol, load_rig
from daq.examples import example_files
from tests.support import refusal

RIG, PROTOCOL = (path.read_text("utf-8") for path in example_files("step-melt"))


def load(rig=RIG, protocol=PROTOCOL, encoding="utf-8"):
    loaded = load_rig(ConfigFile("rig.toml", rig.encode(encoding)))
    return loaded, load_protocol(ConfigFile("protocol.toml", protocol.encode(encoding)), loaded)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('period = "5600 s"', 'peroid = "5600 s"', 'melt.peroid: unknown key. Did you mean "period"?'),
        ('pulse = "50 s"', "pulse = 50", 'melt.pulse: 50 has no unit. Write the duration with one, like "40 s"'),
        ('pulse = "50 s"', 'pulse = "50 W"', 'melt.pulse: "W" is not a unit of duration'),
        ('pulse = "50 s"', 'pulse = "-50 s"', "must be above zero"),
        ('pulse = "50 s"', 'pulse = "500 s"', "past the rig's limits.pulse_length of 120 s"),
        ('power = "0.5 W"', 'power = "5 W"', "past the rig's limits.heater_power"),
        (
            'bath = "-52 °C"',
            'bath = "-72 °C"',
            "freeze.bath: takes the bath to -72.000 °C, past the rig's limits.bath_min",
        ),
        ('bath = "-52 °C"', 'bath = "-49 °C"', "too warm to freeze"),
        ("max_pulses = 26", "max_pulses = 10", "takes about 18 pulses"),
        ("max_pulses = 26", "max_pulses = 99", "limits.total_energy"),
        ("exponent = 0.6", "exponent = nan", "analysis.exponent"),
        ('protocol = "step-melt"', 'protocol = "stepmelt"', 'Use one of "step-melt"'),
        ('driver = "microk"', 'driver = "julabo"', 'bridge.driver: .* Use one of "microk", "millik"'),
        ("reference_channel = 3", "reference_chanel = 3", 'bridge.reference_chanel: .*"reference_channel"'),
        ("channel = 2", "channel = 1", "thermometers.bath.channel: is also that of thermometers.cell"),
        ('name = "sf6-401"', 'name = "a/+/#"', "goes into topics"),
        ('plateau = "223.556 K"', 'plateau = "223.556 °C"', "cell.plateau: must lie between"),
        ('serial = "1774096"', "serial = 1774096", "should be a valid string, but is 1774096"),
    ],
)
def test_a_mistake_is_pointed_at(old, new, message):
    name, text = ("protocol", PROTOCOL) if f"\n{old}" in PROTOCOL else ("rig", RIG)
    line = text[: text.index(f"\n{old}")].count("\n") + 2
    with pytest.raises(InputError, match=rf"^{name}\.toml, line {line}: .*{message}"):
        load(**{name: text.replace(f"\n{old}", f"\n{new}")})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"protocol": PROTOCOL.replace('"50 s"', "50 s")}, r"not valid TOML: .*line \d+"),
        ({"protocol": re.sub("power = .*", "", PROTOCOL)}, "melt.power: is missing"),
        ({"rig": RIG.replace("b = 2.550e-6", "")}, "thermometers.cell: sub-range 4 takes the coefficients a, b"),
        ({"rig": RIG.replace('"100 Ω"', '"0.1 Ω"')}, "the heater cannot give this pulse"),
        ({"rig": PROTOCOL, "protocol": RIG}, "The rig comes first"),
    ],
)
def test_other_mistakes(files, message):
    with pytest.raises(InputError, match=message):
        load(**files)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(encoding):
    rig, protocol = load(RIG.replace("Ω", "ohm").replace("\n", "\r\n"), PROTOCOL.replace("\n", "\r\n"), encoding)
    assert (rig.limits.bath_min, protocol.freeze.bath) == pytest.approx((213.15, 221.15))


def test_the_commented_out_settings_of_the_example_are_valid():
    def uncommented(text):
        return re.sub(r"(?m)^# (\w+ = [\"\d]|\[)", r"\1", text)

    rig, protocol = load(uncommented(RIG), uncommented(PROTOCOL))
    assert (rig.exchange_gas.on, rig.simulation.cell.enthalpy, protocol.sample) == ("RELAY1 ON", 330, "Batch Lb-12")


def test_the_command_line_shows_the_one_message_and_makes_no_run(simulated_rig, tmp_path):
    simulated_rig.edit_protocol({"freeze.bath": "-72 °C"})
    arguments = ("run", simulated_rig.rig, simulated_rig.protocol, "--sim", "--out", tmp_path / "run")
    assert "limits.bath_min" in refusal(*arguments)
    assert not (tmp_path / "run").exists()


def test_hardware_runs_only_on_the_real_clock(simulated_rig):
    assert "only in real time" in refusal("run", simulated_rig.rig, simulated_rig.protocol, "--speed", "200")
