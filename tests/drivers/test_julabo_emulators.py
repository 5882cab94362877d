"""The Julabo driver against two emulators that others wrote. Both are copyleft, so they run as separate programs."""

import subprocess

import pytest

from drivers.clock import Clock
from drivers.errors import InstrumentError
from drivers.julabo import Julabo
from drivers.links import Link, SerialSettings, VisaTransport
from tests.support import ROOT, eventually, free_port, listening, missing

pytestmark = pytest.mark.real_time

PROGRAMS = ROOT / ".venv/emulators/bin"


def lewis(version):
    def command(port, _):
        return ["lewis", "julabo", "-p", f"julabo-version-{version}: {{bind_address: 127.0.0.1, port: {port}}}"]

    return command


def sinstruments(port, folder):
    (folder / "sim.yml").write_text(
        "devices:\n- {class: JulaboCF, name: bath, package: julabo.simulator, "
        f'transports: [{{type: tcp, url: "127.0.0.1:{port}"}}]}}'
    )
    return ["sinstruments-server", "-c", folder / "sim.yml"]


@pytest.mark.parametrize(
    ("emulator", "start_C", "refused_C"),
    [(lewis(1), 24.0, 150.0), (lewis(2), 24.0, 150.0), (sinstruments, 29.45, None)],
    ids=["lewis 1", "lewis 2", "sinstruments"],
)
def test_against_an_outside_emulator(tmp_path, emulator, start_C, refused_C):
    port, clock = free_port(), Clock()
    name, *arguments = emulator(port, tmp_path)
    if not (PROGRAMS / name).exists():
        missing(f"{name}; scripts/emulators installs it")
    bath = Julabo(Link(VisaTransport(f"TCPIP::127.0.0.1::{port}::SOCKET", clock, SerialSettings()), clock))

    async def scenario():
        await bath.link.open()
        try:
            assert "JULABO" in await bath.identify()
            assert await bath.temperature_K() == pytest.approx(273.15 + start_C, abs=0.5)
            await bath.set_temperature(303.65)
            assert (await bath.setpoint_K(), await bath.holds(303.65), await bath.alarm()) == (303.65, True, None)
            if refused_C:
                with pytest.raises(InstrumentError, match=r"holds 30\.50 °C"):
                    await bath.set_temperature(273.15 + refused_C)
        finally:
            await bath.link.close()

    with subprocess.Popen([PROGRAMS / name, *arguments], stderr=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: listening(port), 60)
            clock.run(scenario())
        finally:
            process.kill()
