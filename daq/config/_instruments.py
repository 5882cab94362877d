"""An instrument's table in the rig file, which also knows how to make its driver and its simulator."""

from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import Field

from analysis.errors import InputError
from drivers.links import Link
from drivers.roles import Bath, Bridge, Heater, Instrument, Sensor, Switch
from protocols.settings import Delay, Duration, Resistance, Settings
from simulators.instrument import SimulatedInstrument
from simulators.lab import Lab


class InstrumentSettings(Settings):
    """An `address` with "::" in it is a VISA resource. Any other is a serial port."""

    driver: str
    address: Annotated[str, Field(min_length=1)]
    identity: str | None = None
    baud: Annotated[int, Field(gt=0)] = 9600
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    rts_cts: bool = False
    pacing: Delay | None = None
    visa_library: str = "@py"

    @abstractmethod
    def build(self, link: Link) -> Instrument: ...

    def simulate(self, lab: Lab) -> SimulatedInstrument:
        raise InputError(f'the driver "{self.driver}" has no simulator')


class BridgeSettings(InstrumentSettings):
    @abstractmethod
    def build(self, link: Link) -> Bridge: ...

    def objection(self, channel: int, current_A: float, greatest_ohm: float) -> tuple[str, str] | None:
        """The key of a thermometer that this bridge cannot read, with the reason."""
        return None


class BathSettings(InstrumentSettings):
    @abstractmethod
    def build(self, link: Link) -> Bath: ...


class HeaterSettings(InstrumentSettings):
    resistance: Resistance

    @abstractmethod
    def build(self, link: Link) -> Heater: ...


class SensorSettings(InstrumentSettings):
    unit: str
    every: Duration = 30.0

    @abstractmethod
    def build(self, link: Link) -> Sensor: ...


class SwitchSettings(InstrumentSettings):
    @abstractmethod
    def build(self, link: Link) -> Switch: ...
