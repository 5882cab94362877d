"""The rig file."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from analysis.errors import InputError
from analysis.its90 import SUBRANGES, Calibration
from analysis.units import celsius
from daq.config import _plugins
from daq.config._drivers import DRIVERS
from daq.config._instruments import (
    BathSettings,
    BridgeSettings,
    HeaterSettings,
    InstrumentSettings,
    SensorSettings,
    SwitchSettings,
)
from daq.config._mqtt import Mqtt
from daq.config._simulation import Simulation
from protocols import SECOND_CURRENT, Apparatus, Cell, Demand, ThermometerFacts, Uncertainties
from protocols.settings import (
    Current,
    CurrentOrZero,
    Delay,
    Duration,
    Energy,
    Power,
    Resistance,
    Settings,
    Temperature,
    TemperatureRate,
    TemperatureStep,
    setting_error,
)

BATH_DISPLAY = "bath_display"
_RESERVED = {BATH_DISPLAY, SECOND_CURRENT}
_ROOM_ABOUT_PLATEAU_K = 0.2


def _plain(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,63}", name, re.ASCII):
        raise InputError(f'"{name}" goes into topics and file names. Use up to 64 letters, digits, "-" and "_"')
    return name


Name = Annotated[str, AfterValidator(_plain)]


def _by_driver(role: type[InstrumentSettings]) -> PlainValidator:
    def validate(table: Any) -> InstrumentSettings:
        if not isinstance(table, dict):
            raise InputError("must be a table, with a driver and an address")
        try:
            settings = _plugins.find(table.get("driver"), role, DRIVERS, "thermodaq.drivers")
        except InputError as error:
            raise setting_error("driver", str(error)) from None
        return settings.model_validate(table)

    return PlainValidator(validate)


class WaterCheck(Settings):
    """Written by a water check, for the record."""

    utc: str
    before: Resistance
    after: Resistance
    run: str


class Thermometer(Settings):
    serial: str
    channel: Annotated[int, Field(ge=1)]
    subrange: int
    r_tpw: Resistance
    a: float
    b: float | None = None
    c: float | None = None
    d: float | None = None
    calibration_current: CurrentOrZero = 1e-3
    extrapolate: TemperatureStep = 1e-3
    current: Current = 1e-3
    every: Delay = 0.0
    r_tpw_history: list[WaterCheck] = Field(default_factory=list)

    @cached_property
    def calibration(self) -> Calibration:
        return Calibration(self.subrange, self.r_tpw, self.a, self.b, self.c, self.d, self.extrapolate)

    @cached_property
    def greatest_ohm(self) -> float:
        return self.calibration.resistance_ohm(SUBRANGES[self.subrange].high_K)

    @model_validator(mode="after")
    def _is_a_calibration(self) -> Self:
        _ = self.greatest_ohm
        return self


class Limits(Settings):
    bath_min: Temperature
    bath_max: Temperature
    heater_power: Power
    pulse_length: Duration
    total_energy: Energy
    temperature_rate: TemperatureRate = 5 / 60
    stale_after: Duration = 90.0
    fault_patience: Duration = 1800.0
    longest_gap: Duration = 12 * 3600.0
    analysis_time: Duration = 120.0


class Alerts(Settings):
    """The addresses hold secrets, so they stand in a file of their own, which is not stored with runs."""

    urls_file: str


class Rig(Settings):
    name: Name
    cell: Cell
    limits: Limits
    bridge: Annotated[BridgeSettings, _by_driver(BridgeSettings)]
    bath: Annotated[BathSettings, _by_driver(BathSettings)]
    heater: Annotated[HeaterSettings, _by_driver(HeaterSettings)]
    exchange_gas: Annotated[SwitchSettings, _by_driver(SwitchSettings)] | None = None
    thermometers: dict[Name, Thermometer]
    sensors: dict[Name, Annotated[SensorSettings, _by_driver(SensorSettings)]] = Field(default_factory=dict)
    uncertainty: Uncertainties = Uncertainties()
    mqtt: Mqtt = Mqtt()
    alerts: Alerts | None = None
    simulation: Simulation = Simulation()

    @property
    def instruments(self) -> dict[str, InstrumentSettings]:
        switches = {"exchange_gas": self.exchange_gas} if self.exchange_gas else {}
        return {"bridge": self.bridge, "bath": self.bath, "heater": self.heater, **switches, **self.sensors}

    @cached_property
    def apparatus(self) -> Apparatus:
        facts = {
            name: ThermometerFacts(each.serial, each.calibration, each.current, each.calibration_current)
            for name, each in self.thermometers.items()
        }
        return Apparatus(self.cell, facts, self.uncertainty, self.exchange_gas is not None)

    def table_of(self, instrument: str) -> str:
        return f"sensors.{instrument}" if instrument in self.sensors else instrument

    def excess(self, demand: Demand) -> str | None:
        """How a demand breaks the rig's limits, or None if it keeps them."""
        value, limits, cell = demand.value, self.limits, self.cell
        if demand.limit in ("bath", "cell"):
            bounds = [
                ("cell.min_temperature", cell.min_temperature),
                ("cell.max_temperature", cell.max_temperature),
            ]
            if demand.limit == "bath":
                bounds = [("limits.bath_min", limits.bath_min), ("limits.bath_max", limits.bath_max), *bounds]
            for key, bound in bounds:
                if not (value >= bound - 1e-9 if "min" in key else value <= bound + 1e-9):
                    return f"takes the {demand.limit} to {celsius(value)}, past the rig's {key} of {celsius(bound)}"
            return None
        if demand.limit == "current":
            sprt = self.thermometers["cell"]
            found = self.bridge.objection(sprt.channel, value, sprt.greatest_ohm)
            return found and f"asks for a sense current of {value * 1e3:g} mA, which {found[1]}"
        unit = {"heater_power": "W", "pulse_length": "s", "total_energy": "J"}[demand.limit]
        bound = getattr(limits, demand.limit)
        if not 0 < value <= bound * (1 + 1e-9):
            return f"asks for {value:g} {unit}, past the rig's limits.{demand.limit} of {bound:g} {unit}"
        return None

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        for key, reason in self._objections():
            raise setting_error(key, reason)
        return self

    def _objections(self) -> Iterator[tuple[str, str]]:
        if self.limits.bath_min >= self.limits.bath_max:
            yield "limits.bath_max", "must be above bath_min"
        if self.cell.safe_bath and (excess := self.excess(Demand("", "bath", self.cell.safe_bath))):
            yield "cell.safe_bath", excess
        for name in ("cell", "bath"):
            if name not in self.thermometers:
                yield f"thermometers.{name}", f"is missing. Add a table for the thermometer in the {name}"
        for name in self.sensors.keys() & {*self.thermometers, "bridge", "heater", "exchange_gas", *_RESERVED}:
            yield f"sensors.{name}", "has a name that is taken. Choose another"
        for name in self.thermometers.keys() & _RESERVED:
            yield f"thermometers.{name}", "has a name that is taken. Choose another"
        for name in self.simulation.thermometers.keys() - self.thermometers.keys():
            yield f"simulation.thermometers.{name}", "is not one of the rig's thermometers"

        channels: dict[int, str] = {}
        for name, thermometer in self.thermometers.items():
            table = f"thermometers.{name}"
            if (other := channels.setdefault(thermometer.channel, name)) != name:
                yield f"{table}.channel", f"is also that of thermometers.{other}. Give each its own"
            if found := self.bridge.objection(thermometer.channel, thermometer.current, thermometer.greatest_ohm):
                yield f"{table}.{found[0]}", found[1]
            if thermometer.every > self.limits.stale_after / 3:
                yield f"{table}.every", "is too seldom: it must be at most a third of limits.stale_after"
            low_K, high_K, _ = SUBRANGES[thermometer.subrange]
            room_K = thermometer.extrapolate + min(self.cell.plateau - low_K, high_K - self.cell.plateau)
            if name in ("cell", "bath") and room_K < _ROOM_ABOUT_PLATEAU_K:
                yield (
                    f"{table}.subrange",
                    f"runs from {low_K} to {high_K} K, which leaves no room around the cell's plateau. "
                    'If the plateau is its end point, add extrapolate = "3 K"',
                )

        addresses: dict[str, str] = {}
        for name, instrument in self.instruments.items():
            if (other := addresses.setdefault(instrument.address, name)) != name:
                yield f"{self.table_of(name)}.address", f"is also that of the {other}. Give each its own"
